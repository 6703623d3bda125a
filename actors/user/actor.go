package user

import (
	"fmt"
	"time"

	"github.com/asynkron/protoactor-go/actor"
	"google.golang.org/protobuf/proto"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/cluster"
	"keyup/cluster/store"
	"keyup/config/identity"
)

// Kind returns the user kind. Registrations and grants are written behind to states.
func Kind(h *host.Host, directory Directory, states *store.Table) cluster.KindSpec {
	return cluster.KindSpec{Kind: message.UserKind, Placement: cluster.Hashed, New: func(id cluster.ActorID) actor.Actor {
		return &userActor{
			host: h, directory: directory, states: states, id: identity.ID(id),
			alarm: h.NewAlarm(cluster.Address{Kind: message.UserKind, ID: id}),
		}
	}}
}

// Wake activates every user that has saved state, so that its clients are
// served again after a restart.
func Wake(h *host.Host, states *store.Table) {
	for id := range states.All() {
		h.Deliver(message.ToUser(identity.ID(id), &message.Review{}))
	}
}

// Saved returns a user's state as the store last had it, or nil if it has none.
func Saved(states *store.Table, id identity.ID) (*message.UserState, error) {
	record, ok := states.Get(store.Key(id))
	if !ok {
		return nil, nil
	}
	state := &message.UserState{}
	if err := proto.Unmarshal(record, state); err != nil {
		return nil, fmt.Errorf("the saved state of %s is unreadable: %w", id, err)
	}
	if state.GetFormat() != stateFormat {
		return nil, fmt.Errorf("the saved state of %s has format %d; this version reads %d", id, state.GetFormat(), stateFormat)
	}
	return state, nil
}

type userActor struct {
	host      *host.Host
	directory Directory
	states    *store.Table
	id        identity.ID
	alarm     *host.Alarm
	user      *User
}

func (a *userActor) Receive(ctx actor.Context) {
	switch m := ctx.Message().(type) {
	case *actor.Started:
		saved, err := Saved(a.states, a.id)
		if err != nil {
			a.host.Log.Error("the user must register again", "error", err)
		}
		a.user = New(a.id, a.directory, saved)
	case *actor.Stopping, *actor.Restarting:
		a.alarm.Stop()
	case *actor.Stopped:
	case host.Tick:
		a.step(ctx, nil)
	case proto.Message:
		a.step(ctx, m)
	}
}

func (a *userActor) step(ctx actor.Context, m proto.Message) {
	envelopes := a.user.Step(time.Now(), m)
	a.save()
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
		a.states.DeleteBehind(store.Key(a.id))
		return
	}
	record, err := proto.Marshal(state)
	if err != nil {
		a.host.Log.Error("the user's state cannot be saved", "user", a.id, "error", err)
		return
	}
	a.states.PutBehind(store.Key(a.id), record)
}
