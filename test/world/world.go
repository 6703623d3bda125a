// Package world lets a text scenario play a whole procedure as the standard draws
// it, on the user, alias and call machines. It stands in for the edge, the relay
// and the store, and describes what reaches them.
//
// Alice, bob, carol and dave start out registered, with default profiles. Each of
// them may hold the aliases duty-officer and signaller. The partner systems are in
// partners.go, and the input lines are listed in commands.go.
package world

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/actors/partner"
	"keyup/actors/relay"
	"keyup/cluster"
	"keyup/config"
	"keyup/config/identity"
	"keyup/media/rtp"
	"keyup/test/scenario"
	"keyup/test/stage"
)

var (
	cast    = []string{"alice", "bob", "carol", "dave"}
	aliases = []string{"duty-officer", "signaller"}
)

type world struct {
	*stage.Stage
	t         *testing.T
	directory *directory

	legs []*leg // Oldest first.
	// trusted holds the flows that speak for a user.
	trusted map[message.FlowID]bool
	// notified is what each flow was last told of its user's aliases.
	notified map[message.FlowID]string

	// relayFault is how the relay next goes wrong, if it does.
	relayFault string
	// storeFault is "fails" or "stalls", until the store "works" and makes the stalled writes.
	storeFault string
	stalled    []func()

	// sdesKeys are the server's, as they have been seen.
	sdesKeys []string

	epoch    uint32 // Of the calls that were last taken over.
	requests int
	// transfers counts each client's requests to transfer, as every flow has numbers of its own.
	transfers map[client]message.RequestID
	queue     []func()
	output    []string
}

// leg stands in for a dialog.
type leg struct {
	id     message.LegID
	call   message.CallID
	client client
	user   identity.ID
	peer   string
	side   rtp.Side
	open   bool
	// won is set for the caller's leg, and for that of the callee's client that answered first.
	won bool
	// offer is the server's latest.
	offer []byte
	// peerDialog is the callee's name for its dialog, if the caller was told.
	peerDialog message.DialogName
	// former had the dialog before it moved.
	former message.LegID
}

// client is a user's name, with a dot and its device if it is not the first. One whose device is "desk" is a plain phone.
type client string

func (c client) id() identity.ID {
	name, _, _ := strings.Cut(string(c), ".")
	return idOf(name)
}

func (c client) plain() bool { return strings.HasSuffix(string(c), ".desk") }

func (c client) flow() message.FlowID {
	if c.isPartner() {
		return message.SIPPartnerFlow(clientsNode, config.PartnerName(c), "")
	}
	return message.FlowID("node/" + c)
}

func (c client) origin() *message.Origin { return &message.Origin{Flow: c.flow()} }

func clientOn(flow message.FlowID) client {
	return client(cmp.Or(string(flow.Partner()), flow.Socket()))
}

// New returns a player of a new world. When the test ends, it checks that the
// world can be left with nothing behind.
func New(t *testing.T) scenario.Player { return newWorld(t).play }

func newWorld(t *testing.T) *world {
	w := &world{t: t, directory: newDirectory(t), trusted: map[message.FlowID]bool{}, notified: map[message.FlowID]string{}}
	w.Stage, w.transfers = stage.New(w.directory, w), map[client]message.RequestID{}
	w.Refused = func(r partner.Refusal) { w.say("offence %s: %s", r.Offence, r.Detail) }
	for _, name := range cast {
		w.play(name + " registers & " + name + " subscribes")
	}
	t.Cleanup(w.checkNothingIsLeft)
	return w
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

func (w *world) later(next func()) { w.queue = append(w.queue, next) }

func (w *world) settle() {
	for len(w.queue) > 0 {
		w.deliverOne()
	}
}

func (w *world) deliverOne() {
	next := w.queue[0]
	w.queue = w.queue[1:]
	next()
}

func (w *world) say(format string, arguments ...any) {
	w.output = append(w.output, strings.TrimRight(fmt.Sprintf(format, arguments...), " "))
}

func (w *world) Post(envelope message.Envelope) {
	w.checkKeys(envelope)
	w.later(func() {
		switch {
		case w.Deliver(envelope):
		case envelope.To.Kind == message.DeskKind:
			w.atDesk(envelope.Message)
		case envelope.To.Kind == message.LegKind:
			w.atLeg(message.LegID(envelope.To.ID), envelope.Message)
		default:
			w.atFlow(message.FlowID(envelope.To.ID), envelope.Message)
		}
	})
}

func (w *world) Command(id message.CallID, command relay.Command) {
	w.later(func() { w.atRelay(id, command) })
}

func (w *world) Keep(actor cluster.Address, commit func()) {
	finish := func() {
		if w.storeFault != "fails" {
			commit()
		}
		w.Post(message.Envelope{To: actor, Message: &message.Stored{Failed: w.storeFault == "fails"}})
	}
	if w.storeFault == "stalls" {
		w.stalled = append(w.stalled, finish)
	} else {
		finish()
	}
}

func (w *world) relayed(id message.CallID, event relay.Event) {
	w.later(func() { w.Relayed(id, event) })
}

// wait lets time pass, stopping at each deadline on the way.
func (w *world) wait(duration time.Duration) {
	for end := w.Now.Add(duration); w.Now.Before(end); {
		next := host.Earliest(end, w.Deadline())
		if !next.After(w.Now) {
			w.t.Fatalf("a deadline at %v has passed unheeded", next)
		}
		w.Now = next
		w.Tick()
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
	if left := w.Leftovers(); left != "" || len(open) > 0 {
		w.t.Errorf("left over: %d legs; %s", len(open), left)
	}
}

func idOf(name string) identity.ID {
	if name == "" {
		return ""
	}
	return identity.ID("sip:" + name + "@" + cmp.Or(abroad[name], "example.org"))
}
