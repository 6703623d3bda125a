package cluster

import (
	"slices"
	"sync"
	"time"

	"github.com/asynkron/protoactor-go/actor"
	"google.golang.org/protobuf/proto"
)

const (
	// LinkLimit bounds the messages that one member has yet to acknowledge.
	LinkLimit = 65_536
	// LinkSizeLimit bounds their octets. New work is refused at half of either, and its reserve.
	LinkSizeLimit = 64 << 20

	probeAfter = 200 * time.Millisecond
	// redialAfter is how long a connection may bring no acknowledgement. TCP's own
	// back-off would leave it idle for as long again as the network was down.
	redialAfter = 1500 * time.Millisecond
)

// link is the way to one run of another member. It keeps each frame until that
// is acknowledged, so that a broken connection loses none, and so that those
// which a dead member never took can go to its heirs. Any goroutine may use it.
type link struct {
	remoting *remoting
	peer     Member

	mu      sync.Mutex
	session uint64
	sent    uint64 // The number of the latest frame.
	unacked []unacked
	size    int
	// quietSince is when the peer last acknowledged, or came to owe that.
	quietSince, redialled time.Time
}

type unacked struct {
	frame  *Frame
	letter letter // Zero unless the frame is one.
}

func (r *remoting) newLink(peer Member) *link {
	return &link{remoting: r, peer: peer, session: r.sessions.Add(1)}
}

func (k *link) post(l letter) outcome {
	m, ok := actor.UnwrapEnvelopeMessage(l.msg).(proto.Message)
	if !ok {
		return undeliverable
	}
	frame := &Frame{To: []byte(l.to.String()), Type: string(proto.MessageName(m)), NewWork: l.class.newWork, Reserve: l.class.reserve, Hops: l.hops + 1}
	var err error
	if frame.Body, err = proto.Marshal(m); err != nil || len(frame.Body)+len(frame.To) > MaxMessageSize {
		return undeliverable
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	switch room := LinkLimit/2 + int(l.class.reserve); {
	case l.class.newWork && (len(k.unacked) >= room || k.size >= room*(LinkSizeLimit/LinkLimit)):
		return refused
	case len(k.unacked) >= LinkLimit || k.size >= LinkSizeLimit:
		return lost
	}
	k.send(unacked{frame, l})
	return delivered
}

func (k *link) mark(sort Frame_Sort, v *view) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.send(unacked{frame: &Frame{Sort: sort, View: v.digest}})
}

func (k *link) send(u unacked) {
	if len(k.unacked) == 0 {
		k.quietSince = time.Now()
	}
	k.sent++
	u.frame.Session, u.frame.Number = k.session, k.sent
	k.unacked, k.size = append(k.unacked, u), k.size+len(u.frame.Body)
	k.remoting.transmit(k.peer.Actors.String(), k.peer.Run, u.frame, actor.UnwrapEnvelopeSender(u.letter.msg))
}

// hear takes the peer's ACK, GAP or FENCED.
func (k *link) hear(reply *Frame) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if reply.GetSession() != k.session {
		return
	}
	k.quietSince = time.Now()
	arrived := 0
	for ; arrived < len(k.unacked) && k.unacked[arrived].frame.GetNumber() <= reply.GetNumber(); arrived++ {
		k.size -= len(k.unacked[arrived].frame.GetBody())
	}
	k.unacked = slices.Delete(k.unacked, 0, arrived)
	if reply.GetSort() == Frame_ACK {
		return
	}
	again := k.unacked
	k.unacked, k.size, k.sent = nil, 0, k.sent-uint64(len(again))
	if reply.GetSort() == Frame_FENCED || reply.GetNumber() == 0 && k.sent > 0 { // It has closed the session, or forgotten it.
		k.session, k.sent = k.remoting.sessions.Add(1), 0
	}
	for _, u := range again {
		k.send(unacked{proto.CloneOf(u.frame), u.letter}) // The first may still be in a queue.
	}
}

// chase asks after frames that are overdue.
func (k *link) chase(now time.Time) {
	k.mu.Lock()
	defer k.mu.Unlock()
	quiet := now.Sub(k.quietSince)
	if len(k.unacked) == 0 || quiet < probeAfter {
		return
	}
	if quiet >= redialAfter && now.Sub(k.redialled) >= redialAfter {
		k.redialled = now
		k.remoting.hangUp(k.peer.Actors.String())
	}
	k.remoting.transmit(k.peer.Actors.String(), k.peer.Run, &Frame{Sort: Frame_PROBE, Session: k.session, Number: k.sent}, nil)
}

func (k *link) idle() bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	return len(k.unacked) == 0
}

// abandon returns the letters that the peer is not known to have taken.
func (k *link) abandon() (letters []letter) {
	k.mu.Lock()
	defer k.mu.Unlock()
	for _, u := range k.unacked {
		if u.frame.GetSort() == Frame_LETTER {
			letters = append(letters, u.letter)
		}
	}
	k.unacked = nil
	return letters
}
