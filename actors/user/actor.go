package user

import (
	"bytes"
	"context"
	"time"

	"github.com/asynkron/protoactor-go/actor"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/cluster"
	"keyup/cluster/store"
	"keyup/config/identity"
)

// flushTimeout is how long a change of aliases waits for the registration to be stored.
const flushTimeout = 2 * time.Second

// flushed brings back a publication that has waited for that.
type flushed struct{ publication *message.AliasPublication }

// ForwardingTable is the name of [Tables.Forwarding].
const ForwardingTable store.TableName = "forwarding"

// Tables are where users are stored.
type Tables struct {
	// States holds registrations, grants and subscriptions, which are written behind.
	States *store.Table
	// Forwarding holds the settings that users have made, which are stored before they are acknowledged.
	Forwarding *store.Table
	// Flush stores what has been written behind.
	Flush func(context.Context) error
}

// Kind returns the user kind.
func Kind(h *host.Host, directory Directory, tables Tables) cluster.KindSpec {
	return cluster.KindSpec{Kind: message.UserKind, Placement: cluster.Hashed, New: func(id cluster.ActorID) actor.Actor {
		self := cluster.Address{Kind: message.UserKind, ID: id}
		return &userActor{
			host: h, id: identity.ID(id), self: self, flush: tables.Flush, alarm: h.NewAlarm(self), user: New(identity.ID(id), directory),
			states: tables.States, forwarding: h.NewRecord(self, tables.Forwarding),
		}
	}}
}

// Saved returns a user's state as the store last had it, or nil if it has none.
func Saved(states *store.Table, id identity.ID) (*message.UserState, error) {
	value, _ := states.Get(store.Key(id))
	return host.Decode[message.UserState](value, id, stateFormat)
}

// SavedForwarding returns the settings that a user has made, as the store last had them, or nil if it has made none.
func SavedForwarding(forwarding *store.Table, id identity.ID) (*message.ForwardingSettings, error) {
	value, _ := forwarding.Get(store.Key(id))
	return host.Decode[message.ForwardingSettings](value, id, stateFormat)
}

// IsRegistered reports whether a user's saved state has a client. It is far quicker than [Saved].
func IsRegistered(states *store.Table, id identity.ID) bool {
	const clientsField = 2
	for value, _ := states.Get(store.Key(id)); len(value) > 0; {
		field, _, size := protowire.ConsumeField(value)
		if size < 0 || field == clientsField {
			return size > 0
		}
		value = value[size:]
	}
	return false
}

type userActor struct {
	host       *host.Host
	id         identity.ID
	self       cluster.Address
	alarm      *host.Alarm
	user       *User
	forwarding *host.Record

	states *store.Table
	// known is the record as this actor last read or wrote it.
	known   []byte
	history history
	started bool

	flush    func(context.Context) error
	flushing int
}

func (a *userActor) Receive(ctx actor.Context) {
	switch m := ctx.Message().(type) {
	case *actor.Stopping, *actor.Restarting:
		a.alarm.Stop()
	case actor.SystemMessage, actor.AutoReceiveMessage:
	case host.Tick, host.RecordChanged:
		a.step(ctx, nil)
	case *message.AliasPublication:
		a.flushFor(ctx, m)
	case flushed:
		a.flushing--
		a.step(ctx, m.publication)
	case host.Recount:
		a.step(ctx, m.Census)
	case proto.Message:
		a.step(ctx, m)
	}
}

// flushFor stores the registration first. An activation that was stored without it
// would be withdrawn after a crash, though it had been acknowledged.
func (a *userActor) flushFor(ctx actor.Context, publication *message.AliasPublication) {
	if a.flushing == maxWaiting {
		a.host.Deliver(publication.GetReplyTo().Receipt(message.Cause_NO_RESOURCES))
		return
	}
	a.flushing++
	a.step(ctx, nil)
	go func() {
		ctx, cancel := context.WithTimeout(context.Background(), flushTimeout)
		defer cancel()
		_ = a.flush(ctx) // If the store fails, the alias will say so.
		a.host.Post(a.self, flushed{publication})
	}()
}

// Pack implements [cluster.Mover].
func (a *userActor) Pack() (proto.Message, bool) {
	luggage, ready := a.user.Pack()
	if ready = ready && a.flushing == 0; !ready || !a.started {
		return nil, ready
	}
	luggage.State.History = a.history
	return luggage, true
}

func (a *userActor) step(ctx actor.Context, m proto.Message) {
	now := time.Now()
	var envelopes []message.Envelope
	feed := func(m proto.Message) { envelopes = append(envelopes, a.user.Step(now, m)...) }
	if !a.started {
		a.started = true
		feed(a.host.Census())
	}
	switch m := m.(type) {
	case *message.UserLuggage:
		a.catchUp(feed, m)
	case *message.Stored:
		a.forwarding.Settle(m)
		a.catchUp(feed, nil)
		feed(m)
	default:
		a.catchUp(feed, nil)
		feed(m)
	}
	a.save(now)
	if settings := a.user.TakeSettings(); settings != nil {
		a.forwarding.Keep(settings)
	}
	a.host.Deliver(envelopes...)
	a.alarm.Set(a.user.Deadline())
	if a.user.Idle() && a.flushing == 0 {
		a.host.Retire(ctx)
	}
}

// catchUp gives the user what its actors on other nodes, or before a restart, have stored or sent.
func (a *userActor) catchUp(feed func(proto.Message), luggage *message.UserLuggage) {
	if value, changed := a.forwarding.Refresh(); changed {
		settings, err := host.Decode[message.ForwardingSettings](value, a.id, stateFormat)
		if err != nil {
			a.host.Log.Error("the user's own forwarding settings have no effect", "error", err)
		}
		feed(settings)
	}
	if luggage != nil {
		feed(a.weigh(luggage))
	}
	value, _ := a.states.Get(store.Key(a.id))
	if bytes.Equal(value, a.known) {
		return
	}
	state, err := host.Decode[message.UserState](value, a.id, stateFormat)
	if err != nil {
		a.host.Log.Error("the user must register again", "error", err)
	}
	a.known, a.user.unsaved = value, a.user.unsaved || err == nil
	if state != nil {
		feed(a.weigh(&message.UserLuggage{State: state}))
	}
}

// weigh says of a state from elsewhere whether it is old news, or follows from all that this actor has done.
func (a *userActor) weigh(luggage *message.UserLuggage) *message.UserLuggage {
	luggage = proto.CloneOf(luggage)
	if theirs := history(luggage.GetState().GetHistory()); len(a.history) > 0 && a.history.covers(theirs) {
		luggage.State = nil
	} else {
		luggage.Supersedes, a.history = theirs.covers(a.history), a.history.with(theirs)
	}
	return luggage
}

// save writes the state behind, unless the store has the same already.
func (a *userActor) save(now time.Time) {
	state, changed := a.user.TakeUnsaved()
	if !changed {
		return
	}
	stored, _ := host.Decode[message.UserState](a.known, a.id, stateFormat) // One that cannot be read is written over.
	if state != nil {
		state.History = stored.GetHistory()
	}
	if proto.Equal(state, stored) {
		return
	}
	a.history = a.history.then(a.host.Run(), message.At(now))
	if state == nil {
		a.known = nil
		a.states.DeleteBehind(store.Key(a.id))
		return
	}
	state.History = a.history
	record, err := proto.Marshal(state)
	if err != nil {
		a.host.Log.Error("the user's state cannot be saved", "user", a.id, "error", err)
		return
	}
	a.known = record
	a.states.PutBehind(store.Key(a.id), record)
}
