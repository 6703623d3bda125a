package cluster

import (
	"github.com/asynkron/protoactor-go/actor"
	"google.golang.org/protobuf/proto"
)

// MailboxLimit is the number of waiting messages at which Admit refuses more.
const MailboxLimit = 4096

// Send delivers msg to the actor, wherever it lives, and activates it if need
// be. It never blocks. One sender's messages to one address keep their order. An
// actor on this node gets msg itself, so the sender must not change it afterwards.
//
// If the actor's member has died, the message goes to the heir once that is known.
// One that the member took just before is lost, or now and then comes to both.
func (n *Node) Send(to Address, msg proto.Message) { n.lookup.route(letter{to: to, msg: msg}) }

// Post is Send for an actor on this node, and a message that never leaves it,
// such as a timer's or a socket's. It is dropped if a Hashed actor is elsewhere.
func (n *Node) Post(to Address, msg any) { n.lookup.deliver(letter{to: to, msg: msg}) }

// Admit is Send for a proto.Message, and otherwise Post, but for new work: it
// delivers nothing and returns false if MailboxLimit messages wait for the
// actor, or the node is not running. Follow-ups need no limit of their own, as
// the work admitted bounds them.
//
// An actor on another member is held to the limit there, after Admit has
// returned true.
func (n *Node) Admit(to Address, msg any) bool { return n.AdmitAhead(to, msg, 0) }

// AdmitAhead is Admit for work that comes first: it is taken until reserve more messages wait.
func (n *Node) AdmitAhead(to Address, msg any, reserve uint32) bool {
	l := letter{to: to, msg: msg, class: class{newWork: true, reserve: reserve}}
	if _, travels := msg.(proto.Message); travels {
		return n.lookup.route(l)
	}
	return n.lookup.deliver(l)
}

// Broadcast posts msg to every resident of a kind on this node. It activates none.
func (n *Node) Broadcast(kind Kind, msg any) {
	if t := n.lookup.table(kind); t != nil && msg != nil {
		t.broadcast(msg)
	}
}

// Retire is how an idle actor, from inside Receive, asks to be deactivated.
//
// If a message waits, Retire returns false, and the actor asks again once it
// has handled that. Otherwise the actor gets *actor.Stopping next, and later
// messages to its Address go to a new activation, which starts only when this
// one and its children have stopped. Messages sent to its PID have no such
// promise, and an actor that calls ctx.Stop on itself loses those that wait.
func (n *Node) Retire(ctx actor.Context) bool {
	a, resident := ctx.Actor().(*activation)
	return resident && a.retire()
}

// Resident counts the actors of a kind on this node, each until it has stopped.
func (n *Node) Resident(kind Kind) int {
	if t := n.lookup.table(kind); t != nil {
		return int(t.kind.Count())
	}
	return 0
}

// IsResident reports whether the actor is active on this node.
func (n *Node) IsResident(addr Address) bool {
	t := n.lookup.table(addr.Kind)
	return t != nil && t.has(addr.ID)
}

// Backlog counts the messages that wait for an actor on this node.
func (n *Node) Backlog(addr Address) int {
	t := n.lookup.table(addr.Kind)
	if t == nil {
		return 0
	}
	s := t.lock(addr.ID)
	defer s.mu.Unlock()
	return s.residents[addr.ID].backlog()
}

// Residents lists the actors of a kind on this node, in no order.
func (n *Node) Residents(kind Kind) []ActorID {
	if t := n.lookup.table(kind); t != nil {
		return t.ids()
	}
	return nil
}
