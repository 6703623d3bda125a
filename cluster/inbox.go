package cluster

import (
	"fmt"
	"sync"
	"time"

	"github.com/asynkron/protoactor-go/actor"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
)

// ackDelay lets one acknowledgement stand for many frames. A member that dies
// within it has its last frames delivered to its heirs too.
const ackDelay = 2 * time.Millisecond

// inbox takes the frames of the other members, each once and in order. Any goroutine may use it.
type inbox struct {
	remoting *remoting
	lookup   *lookup
	pulse    *pulse
	senders  sync.Map // Run to *sender. A dead run's socket may go on repeating frames beside its successor.
}

// sender is the far end of another member's link.
type sender struct {
	name NodeName
	run  Run

	mu      sync.Mutex // Held while a frame is handled, as two connections may overlap.
	replyTo string
	session uint64
	taken   uint64 // The number of the latest frame.
	// fenced is set if the sender may have given this node up, and sent what it
	// has not acknowledged elsewhere. Such a frame could undo what followed it.
	fenced bool
	// barred is set while this node has given the sender up. Its frames wait until
	// the actors here have heard that it is back.
	barred  bool
	stalls  uint64 // The node's, when the session began.
	ackOwed bool
}

func (in *inbox) receive(msg any) {
	frame, ok := actor.UnwrapEnvelopeMessage(msg).(*Frame)
	if !ok || frame.GetToRun() != in.remoting.self.Run {
		return
	}
	if frame.GetSort() >= Frame_ACK {
		in.lookup.acknowledged(frame)
		return
	}
	s := in.senderOf(frame.GetFrom(), frame.GetFromRun())
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.barred {
		return
	}
	stalls := in.pulse.stalls()
	if s.session < frame.GetSession() {
		if s.session != 0 {
			in.pulse.signs.Add(1)
		}
		s.replyTo, s.session, s.taken, s.fenced, s.stalls = frame.GetReplyTo(), frame.GetSession(), 0, false, stalls
	}
	s.fenced = s.fenced || s.stalls != stalls
	switch probe := frame.GetSort() == Frame_PROBE; {
	case frame.GetSession() != s.session:
	case probe && !s.fenced && frame.GetNumber() > s.taken:
		in.reply(s, Frame_GAP)
	case !probe && !s.fenced && frame.GetNumber() == s.taken+1:
		s.taken++
		in.take(frame, actor.UnwrapEnvelopeSender(msg))
		in.oweAck(s)
	case probe, s.fenced:
		in.oweAck(s)
	}
}

func (in *inbox) senderOf(name NodeName, run Run) *sender {
	known, ok := in.senders.Load(run)
	if !ok {
		known, _ = in.senders.LoadOrStore(run, &sender{name: name, run: run})
	}
	return known.(*sender)
}

func (in *inbox) take(frame *Frame, from *actor.PID) {
	if frame.GetSort() != Frame_LETTER {
		in.lookup.marked(frame)
		return
	}
	l := letter{to: parseAddress(string(frame.GetTo())), class: class{frame.GetNewWork(), frame.GetReserve()}, hops: frame.GetHops(), from: frame.GetFrom()}
	m, err := frame.open()
	if err != nil {
		in.lookup.monitor.dropped.Add(1)
		in.lookup.monitor.log.Error("dropped a member's message that cannot be read", "member", l.from, "error", err)
		return
	}
	if l.msg = m; from != nil {
		l.msg = &actor.MessageEnvelope{Message: m, Sender: from}
	}
	in.lookup.route(l)
}

func (x *Frame) open() (proto.Message, error) {
	kind, err := protoregistry.GlobalTypes.FindMessageByName(protoreflect.FullName(x.GetType()))
	if err != nil {
		return nil, fmt.Errorf("this version has no message %.100q", x.GetType())
	}
	m := kind.New().Interface()
	return m, proto.Unmarshal(x.GetBody(), m)
}

func (in *inbox) oweAck(s *sender) {
	if s.ackOwed {
		return
	}
	s.ackOwed = true
	time.AfterFunc(ackDelay, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.ackOwed = false; s.fenced {
			in.reply(s, Frame_FENCED)
		} else {
			in.reply(s, Frame_ACK)
		}
	})
}

func (in *inbox) reply(s *sender, sort Frame_Sort) {
	in.remoting.transmit(s.replyTo, s.run, &Frame{Sort: sort, Session: s.session, Number: s.taken}, nil)
}

// bar closes the session of a member that this node has given up, as that has most
// likely done the same, or lets the member begin another.
func (in *inbox) bar(m Member, barred bool) {
	s := in.senderOf(m.Name, m.Run)
	s.mu.Lock()
	s.fenced, s.barred = s.fenced || barred, barred
	s.mu.Unlock()
	if barred {
		in.forgetEarlierRuns(s)
	}
}

func (in *inbox) forgetEarlierRuns(latest *sender) {
	in.senders.Range(func(run, known any) bool {
		s := known.(*sender)
		s.mu.Lock()
		defer s.mu.Unlock()
		if s != latest && s.name == latest.name && s.barred {
			in.senders.Delete(run)
		}
		return true
	})
}
