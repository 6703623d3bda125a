package partner

import (
	"time"

	"github.com/asynkron/protoactor-go/actor"
	"google.golang.org/protobuf/proto"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/cluster"
	"keyup/config"
)

// Observer is told how a partner behaves. It must not block.
type Observer struct {
	Refused func(from config.PartnerName, offence Offence, detail string)
	// Calls is told how many there are with a partner whose actor is on this node.
	Calls func(with config.PartnerName, calls int)
}

// Kind returns the partner kind. One actor serves the whole cluster, and so can count the calls.
func Kind(h *host.Host, directory Directory, observer Observer) cluster.KindSpec {
	return cluster.KindSpec{Kind: message.PartnerKind, Placement: cluster.Hashed, New: func(id cluster.ActorID) actor.Actor {
		name := config.PartnerName(id)
		return &partnerActor{host: h, observer: observer, alarm: h.NewAlarm(message.ToPartner(name, nil).To), partner: New(name, directory)}
	}}
}

type partnerActor struct {
	host     *host.Host
	observer Observer
	alarm    *host.Alarm
	partner  *Partner
}

func (a *partnerActor) Receive(ctx actor.Context) {
	switch m := ctx.Message().(type) {
	case *actor.Stopping, *actor.Restarting:
		a.alarm.Stop()
		a.observer.Calls(a.partner.name, 0)
	case actor.SystemMessage, actor.AutoReceiveMessage:
	case host.Tick:
		a.step(ctx, nil)
	case host.Recount:
		a.step(ctx, m.Census)
	case proto.Message:
		a.step(ctx, m)
	}
}

// Pack implements [cluster.Mover].
func (a *partnerActor) Pack() (proto.Message, bool) { return a.partner.Pack(), true }

func (a *partnerActor) step(ctx actor.Context, m proto.Message) {
	envelopes, refusals := a.partner.Step(time.Now(), m)
	for _, refusal := range refusals {
		a.observer.Refused(a.partner.name, refusal.Offence, refusal.Detail)
	}
	a.observer.Calls(a.partner.name, a.partner.Calls())
	a.host.Deliver(envelopes...)
	a.alarm.Set(a.partner.Deadline())
	if a.partner.Idle() {
		a.host.Retire(ctx)
	}
}
