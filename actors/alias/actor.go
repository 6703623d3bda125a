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
		self := cluster.Address{Kind: message.AliasKind, ID: id}
		return &aliasActor{host: h, record: h.NewRecord(self, holders), alarm: h.NewAlarm(self), alias: New(identity.ID(id), directory)}
	}}
}

// SavedHolders returns who holds an alias as the store last had it, the longest first.
func SavedHolders(holders *store.Table, id identity.ID) ([]identity.ID, error) {
	value, _ := holders.Get(store.Key(id))
	state, err := host.Decode[message.AliasState](value, id, stateFormat)
	return state.GetHolders(), err
}

type aliasActor struct {
	host   *host.Host
	record *host.Record
	alarm  *host.Alarm
	alias  *Alias
}

func (a *aliasActor) Receive(ctx actor.Context) {
	switch m := ctx.Message().(type) {
	case *actor.Stopping, *actor.Restarting:
		a.alarm.Stop()
	case actor.SystemMessage, actor.AutoReceiveMessage:
	case host.Tick, host.RecordChanged:
		a.step(ctx, nil)
	case *message.Stored:
		a.record.Settle(m)
		a.step(ctx, m)
	case proto.Message:
		a.step(ctx, m)
	}
}

// Pack implements [cluster.Mover]. The successor reads the store, and the holders tell it the rest.
func (a *aliasActor) Pack() (proto.Message, bool) { return &message.Review{}, a.alias.write == nil }

func (a *aliasActor) step(ctx actor.Context, m proto.Message) {
	now := time.Now()
	if value, changed := a.record.Refresh(); changed {
		state, err := host.Decode[message.AliasState](value, a.alias.id, stateFormat)
		if err != nil {
			a.host.Log.Error("the alias must be activated again", "error", err)
		}
		if _, overtaken := m.(*message.Stored); overtaken {
			m = nil
		}
		a.host.Deliver(a.alias.Step(now, state)...)
	}
	a.host.Deliver(a.alias.Step(now, m)...)
	if state := a.alias.TakeState(); state != nil {
		a.record.Keep(state)
	}
	a.alarm.Set(a.alias.Deadline())
	if a.alias.Idle() {
		a.host.Retire(ctx)
	}
}
