package user

import (
	"time"

	"github.com/asynkron/protoactor-go/actor"
	"google.golang.org/protobuf/proto"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/cluster"
	"keyup/cluster/store"
	"keyup/config/identity"
)

// Tables are where users are stored.
type Tables struct {
	// States holds registrations, grants and subscriptions, which are written behind.
	States *store.Table
	// Forwarding holds the settings that users have made, which are stored before they are acknowledged.
	Forwarding *store.Table
}

// Kind returns the user kind.
func Kind(h *host.Host, directory Directory, tables Tables) cluster.KindSpec {
	return cluster.KindSpec{Kind: message.UserKind, Placement: cluster.Hashed, New: func(id cluster.ActorID) actor.Actor {
		self := cluster.Address{Kind: message.UserKind, ID: id}
		return &userActor{host: h, directory: directory, tables: tables, self: self, alarm: h.NewAlarm(self)}
	}}
}

// Saved returns a user's state as the store last had it, or nil if it has none.
func Saved(states *store.Table, id identity.ID) (*message.UserState, error) {
	return host.Load[message.UserState](states, id, stateFormat)
}

type userActor struct {
	host      *host.Host
	directory Directory
	tables    Tables
	self      cluster.Address
	alarm     *host.Alarm
	user      *User
}

func (a *userActor) Receive(ctx actor.Context) {
	switch m := ctx.Message().(type) {
	case *actor.Started:
		a.restore()
	case *actor.Stopping, *actor.Restarting:
		a.alarm.Stop()
	case *actor.Stopped:
	case host.Tick:
		a.step(ctx, nil)
	case proto.Message:
		a.step(ctx, m)
	}
}

func (a *userActor) restore() {
	id := identity.ID(a.self.ID)
	saved, err := Saved(a.tables.States, id)
	if err != nil {
		a.host.Log.Error("the user must register again", "error", err)
	}
	forwarding, err := host.Load[message.ForwardingSettings](a.tables.Forwarding, id, stateFormat)
	if err != nil {
		a.host.Log.Error("the user's own forwarding settings have no effect", "error", err)
	}
	a.user = New(id, a.directory, saved, forwarding)
}

func (a *userActor) step(ctx actor.Context, m proto.Message) {
	envelopes := a.user.Step(time.Now(), m)
	a.save()
	if settings := a.user.TakeSettings(); settings != nil {
		a.host.Keep(a.self, a.tables.Forwarding, settings)
	}
	a.host.Deliver(envelopes...)
	a.alarm.Set(a.user.Deadline())
	if a.user.Idle() {
		a.host.Retire(ctx)
	}
}

func (a *userActor) save() {
	state, changed := a.user.TakeUnsaved()
	if !changed {
		return
	}
	if state == nil {
		a.tables.States.DeleteBehind(store.Key(a.self.ID))
		return
	}
	record, err := proto.Marshal(state)
	if err != nil {
		a.host.Log.Error("the user's state cannot be saved", "user", a.self.ID, "error", err)
		return
	}
	a.tables.States.PutBehind(store.Key(a.self.ID), record)
}
