// Package world joins the user and call machines on a virtual clock, so that a
// text scenario can play a whole procedure as the standard draws it. It stands
// in for the edge and the relay, and describes what reaches them.
//
// Alice, bob, carol and dave start out registered, with default profiles. The
// input lines are listed in commands.go.
package world

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"keyup/actors/call"
	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/actors/relay"
	"keyup/actors/user"
	"keyup/config/identity"
	"keyup/media/rtp"
	"keyup/test/scenario"
)

var cast = []string{"alice", "bob", "carol", "dave"}

type world struct {
	t         *testing.T
	now       time.Time
	directory *directory

	users map[identity.ID]*user.User
	saved map[identity.ID]*message.UserState
	calls map[message.CallID]*call.Call
	legs  []*leg // Oldest first.
	// trusted holds the flows that speak for a user.
	trusted map[message.FlowID]bool

	// relayFault is how the relay next goes wrong, if it does.
	relayFault string
	placed     int
	queue      []func()
	output     []string
}

// leg stands in for a dialog.
type leg struct {
	id   message.LegID
	call message.CallID
	user string
	side rtp.Side
	open bool
}

// New returns a player of a new world. When the test ends, it checks that the
// world can be left with nothing behind.
func New(t *testing.T) scenario.Player {
	w := &world{
		t: t, now: time.Unix(1e9, 0), directory: newDirectory(t),
		users: map[identity.ID]*user.User{}, saved: map[identity.ID]*message.UserState{}, calls: map[message.CallID]*call.Call{},
		trusted: map[message.FlowID]bool{},
	}
	for _, name := range cast {
		w.play(name + " registers")
	}
	t.Cleanup(w.checkNothingIsLeft)
	return w.play
}

// play takes a line. The commands on it, if " & " joins several, happen at once.
func (w *world) play(line string) []string {
	w.output = nil
	for command := range strings.SplitSeq(line, " & ") {
		w.command(command)
	}
	w.settle()
	return w.output
}

func (w *world) settle() {
	for len(w.queue) > 0 {
		next := w.queue[0]
		w.queue = w.queue[1:]
		next()
	}
}

func (w *world) say(format string, arguments ...any) {
	w.output = append(w.output, strings.TrimRight(fmt.Sprintf(format, arguments...), " "))
}

func (w *world) post(envelope message.Envelope) {
	w.queue = append(w.queue, func() {
		switch id := envelope.To.ID; envelope.To.Kind {
		case message.UserKind:
			w.stepUser(identity.ID(id), envelope)
		case message.CallKind:
			w.perform(message.CallID(id), w.call(message.CallID(id)).Step(w.now, envelope.Message))
		case message.LegKind:
			w.atLeg(message.LegID(id), envelope.Message)
		case message.FlowKind:
			w.atFlow(message.FlowID(id), envelope.Message)
		}
	})
}

func (w *world) stepUser(id identity.ID, envelope message.Envelope) {
	if w.users[id] == nil {
		w.users[id] = user.New(id, w.directory, w.saved[id])
	}
	for _, sent := range w.users[id].Step(w.now, envelope.Message) {
		w.post(sent)
	}
	if state, changed := w.users[id].TakeUnsaved(); changed {
		w.saved[id] = state
	}
	if w.users[id].Idle() {
		delete(w.users, id)
	}
}

func (w *world) call(id message.CallID) *call.Call {
	if w.calls[id] == nil {
		var drawn uint32
		w.calls[id] = call.New(id, w.directory, func() uint32 { drawn++; return drawn })
	}
	return w.calls[id]
}

func (w *world) perform(id message.CallID, effects []call.Effect) {
	for _, effect := range effects {
		switch effect := effect.(type) {
		case call.Send:
			w.post(effect.Envelope)
		case call.Command:
			w.queue = append(w.queue, func() { w.atRelay(id, effect.Command) })
		}
	}
	if w.calls[id].Over() {
		delete(w.calls, id)
	}
}

func (w *world) relayed(id message.CallID, event relay.Event) {
	w.queue = append(w.queue, func() { w.perform(id, w.call(id).Relayed(w.now, event)) })
}

// wait lets time pass, stopping at each deadline on the way.
func (w *world) wait(duration time.Duration) {
	for end := w.now.Add(duration); w.now.Before(end); {
		next := end
		for _, c := range w.calls {
			next = host.Earliest(next, c.Deadline())
		}
		for _, u := range w.users {
			next = host.Earliest(next, u.Deadline())
		}
		if !next.After(w.now) {
			w.t.Fatalf("a deadline at %v has passed unheeded", next)
		}
		w.now = next
		for _, id := range slices.Sorted(maps.Keys(w.calls)) {
			if host.Due(w.now, w.calls[id].Deadline()) {
				w.perform(id, w.calls[id].Tick(w.now))
			}
		}
		for _, id := range slices.Sorted(maps.Keys(w.users)) {
			if host.Due(w.now, w.users[id].Deadline()) {
				w.stepUser(id, message.Envelope{})
			}
		}
		w.settle()
	}
}

// checkNothingIsLeft lets every registration run out.
func (w *world) checkNothingIsLeft() {
	if w.t.Failed() {
		return
	}
	w.wait(2 * registrationLifetime)
	open := slices.DeleteFunc(w.legs, func(l *leg) bool { return !l.open })
	if len(w.users)+len(w.calls)+len(open) > 0 {
		w.t.Errorf("left over: users %v, calls %v, %d legs", slices.Collect(maps.Keys(w.users)), slices.Collect(maps.Keys(w.calls)), len(open))
	}
}

func idOf(name string) identity.ID { return identity.ID("sip:" + name + "@example.org") }

func portsAt(first uint16) rtp.Ports {
	at := func(port uint16) netip.AddrPort { return netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), port) }
	return rtp.Ports{RTP: at(first), RTCP: at(first + 1), Floor: at(first + 2)}
}
