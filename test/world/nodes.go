package world

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"keyup/actors/message"
	"keyup/test/scenario"
)

// The clients are connected to one node, and the other is the heir of calls.
const clientsNode, heirNode message.NodeName = "node", "heir"

// NewRestless is [New] for a world whose users move to another node after every line.
func NewRestless(t *testing.T) scenario.Player {
	w := newWorld(t)
	return func(line string) []string {
		output := w.play(line)
		return append(output, w.play("cluster moves the users")...)
	}
}

// upset takes the rest of a line that starts with "cluster":
//
//	moves the users | moves the partners | takes over the calls | loses the clients' node | finds the clients' node
func (w *world) upset(event string) {
	both := []message.NodeName{clientsNode, heirNode}
	var err error
	switch event {
	case "moves the users":
		err = w.MoveUsers()
	case "moves the partners":
		err = w.MovePartners(&message.Census{Here: clientsNode, Serving: both})
	case "takes over the calls":
		w.epoch++
		for _, id := range slices.Sorted(maps.Keys(w.Calls)) {
			if err == nil {
				err = w.TakeOver(id, w.epoch, &message.Census{Here: heirNode, Serving: both})
			}
		}
	case "loses the clients' node":
		w.Recount(&message.Census{Here: heirNode, Serving: both[1:], Gone: both[:1], Died: true})
	case "finds the clients' node":
		w.Recount(&message.Census{Here: heirNode, Serving: both, Back: both[:1]})
	default:
		err = fmt.Errorf("nobody knows how a cluster %s", event)
	}
	if err != nil {
		w.t.Fatal(err)
	}
}

// report gives the call a leg's dialog, as a leg does once that is established.
func (w *world) report(l *leg) {
	w.Post(message.ToCall(l.call, &message.LegState{Leg: l.id, Flow: l.client.flow(), Sequence: 1}))
}

func (w *world) transplant(id message.LegID, m *message.Transplant) {
	l := w.legs[slices.IndexFunc(w.legs, func(l *leg) bool { return l.id.Tag() == id.Tag() })]
	l.former, l.id, l.offer, l.open = l.id, id, m.GetSdp(), true
	said := words{fmt.Sprint("at=", id.Node()), fmt.Sprint("cseq>", m.GetState().GetSequence())}
	said.add(m.GetEmergency(), "emergency")
	said.add(m.GetCsk() != nil, "csk=", m.GetCsk().HopKey().ID)
	w.tell(l.client, "Take-over Offer", said.String(), w.summarise(m.GetSdp()))
}
