package explain

import (
	"context"
	"fmt"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/actors/admin/desk"
	"keyup/actors/alias"
	"keyup/actors/message"
	"keyup/cluster"
	"keyup/config"
	"keyup/config/identity"
)

// Copies gives the present state of the machines.
type Copies interface {
	// Of returns the answer of a user, an alias or a partner to a [message.CopyRequest].
	Of(context.Context, cluster.Address) (proto.Message, error)
	LinkUp(config.PartnerName) bool
}

// LiveCopies asks the actors, wherever they are. The store lacks their calls, and whose turn it is.
type LiveCopies struct {
	Desk *desk.Desk
	Up   func(config.PartnerName) bool
}

// Of implements [Copies].
func (l LiveCopies) Of(ctx context.Context, actor cluster.Address) (proto.Message, error) {
	return desk.Request[proto.Message](ctx, l.Desk, func(replyTo *message.ReplyTo) message.Envelope {
		return message.Envelope{To: actor, Message: &message.CopyRequest{ReplyTo: replyTo}}
	})
}

// LinkUp implements [Copies].
func (l LiveCopies) LinkUp(name config.PartnerName) bool { return l.Up(name) }

// renewal outlasts any chain of calls: clients are taken to renew their registrations.
const renewal = 24 * time.Hour

// copied holds the machines as they were before the call.
type copied struct {
	asked   map[cluster.Address]bool
	users   map[identity.ID]*message.UserCopy
	aliases map[identity.ID]*message.AliasCopy
}

func newCopied() copied {
	return copied{map[cluster.Address]bool{}, map[identity.ID]*message.UserCopy{}, map[identity.ID]*message.AliasCopy{}}
}

// fetch puts a copy of a machine on the stage, when the call first reaches it.
func (r *rehearsal) fetch(ctx context.Context, to cluster.Address) error {
	id := identity.ID(to.ID)
	switch system := r.Directory.PartnerOf(id); {
	case to.Kind == message.UserKind && system != nil:
		to = message.ToPartner(system.Name, nil).To
	case to.Kind == message.CallKind, to.Kind == message.UserKind && r.Directory.Profile(id) == nil:
		return nil
	}
	if r.copied.asked[to] {
		return nil
	}
	r.copied.asked[to] = true
	answer, err := r.Copies.Of(ctx, to)
	if err != nil {
		return err
	}
	switch m := proto.Clone(answer).(type) { // On one node it shares its parts with the actor.
	case *message.UserCopy:
		r.copied.users[id] = m
		r.stageUser(id, m)
	case *message.AliasCopy:
		r.copied.aliases[id] = m
		r.stage.Aliases[id] = alias.FromCopy(id, r.Directory, m)
	case *message.PartnerCopy:
		luggage := &message.PartnerLuggage{}
		for i := range m.GetCalls() {
			luggage.Seats = append(luggage.Seats, &message.Seat{Call: message.CallID(fmt.Sprint(i))})
		}
		r.stage.Deliver(message.Envelope{To: to, Message: luggage})
	}
	return nil
}

func (r *rehearsal) stageUser(id identity.ID, m *message.UserCopy) {
	for _, client := range m.GetLuggage().GetState().GetClients() {
		client.Expires = message.At(r.stage.Now.Add(renewal))
	}
	m.Luggage.Calls = slices.DeleteFunc(m.GetLuggage().GetCalls(), isCall(r.transferred))
	r.stage.Census, r.stage.Forwarding[id] = m.GetCensus(), m.GetSettings()
	r.stage.StartUser(id, m.GetLuggage())
}

func (c copied) clientsOf(id identity.ID) []*message.Client {
	return c.users[id].GetLuggage().GetState().GetClients()
}
