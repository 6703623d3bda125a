package alias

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

// Kind returns the alias kind. Activations are stored in holders before they are acknowledged.
func Kind(h *host.Host, directory Directory, holders *store.Table) cluster.KindSpec {
	return cluster.KindSpec{Kind: message.AliasKind, Placement: cluster.Hashed, New: func(id cluster.ActorID) actor.Actor {
		saved, err := host.Load[message.AliasState](holders, identity.ID(id), stateFormat)
		if err != nil {
			h.Log.Error("the alias must be activated again", "error", err)
		}
		self := cluster.Address{Kind: message.AliasKind, ID: id}
		return &aliasActor{host: h, holders: holders, self: self, alarm: h.NewAlarm(self), alias: New(identity.ID(id), directory, saved)}
	}}
}

type aliasActor struct {
	host    *host.Host
	holders *store.Table
	self    cluster.Address
	alarm   *host.Alarm
	alias   *Alias
}

func (a *aliasActor) Receive(ctx actor.Context) {
	switch m := ctx.Message().(type) {
	case *actor.Stopping, *actor.Restarting:
		a.alarm.Stop()
	case actor.SystemMessage, actor.AutoReceiveMessage:
	case host.Tick:
		a.step(ctx, nil)
	case proto.Message:
		a.step(ctx, m)
	}
}

func (a *aliasActor) step(ctx actor.Context, m proto.Message) {
	a.host.Deliver(a.alias.Step(time.Now(), m)...)
	if state := a.alias.TakeState(); state != nil {
		a.host.Keep(a.self, a.holders, state)
	}
	a.alarm.Set(a.alias.Deadline())
	if a.alias.Idle() {
		a.host.Retire(ctx)
	}
}
