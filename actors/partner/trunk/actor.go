package trunk

import (
	"time"

	"github.com/asynkron/protoactor-go/actor"
	"google.golang.org/protobuf/proto"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/actors/partner"
	"keyup/actors/partner/wire"
	"keyup/cluster"
	"keyup/config"
)

// wakePause is how long a trunk's timers wait on a node that has stood still.
const wakePause = 250 * time.Millisecond

// Links are this node's to its partners. Neither method may block.
type Links interface {
	// Send reports false if no gateway can take the frame.
	Send(to config.PartnerName, frame *wire.Frame, attempt int) bool
	Refuse(from config.PartnerName, offence partner.Offence, detail string)
}

// Kind returns the trunk kind.
func Kind(h *host.Host, links Links) cluster.KindSpec {
	return cluster.KindSpec{Kind: message.TrunkKind, Placement: cluster.Pinned, New: func(id cluster.ActorID) actor.Actor {
		trunk := New(message.LegID(id), h.Name())
		return &trunkActor{host: h, links: links, alarm: h.NewAlarm(trunk.address()), trunk: trunk}
	}}
}

type trunkActor struct {
	host  *host.Host
	links Links
	alarm *host.Alarm
	trunk *Trunk
}

func (a *trunkActor) Receive(ctx actor.Context) {
	now := time.Now()
	switch m := ctx.Message().(type) {
	case *actor.Stopping, *actor.Restarting:
		// After a crash the call and the partner must still be released.
		a.alarm.Stop()
		a.perform(a.trunk.Fail(now, message.Cause_INTERNAL_ERROR))
		return
	case actor.SystemMessage, actor.AutoReceiveMessage:
		return
	case host.Tick:
		if a.host.Waking() { // What is overdue may be another trunk's business by now.
			a.alarm.Set(now.Add(wakePause))
			return
		}
		a.perform(a.trunk.Step(now, nil))
	case host.Recount:
		a.perform(a.trunk.Step(now, m.Census))
	case partner.Outage:
		if m.Ends(a.trunk.partner, a.trunk.Established()) {
			a.perform(a.trunk.Fail(now, message.Cause_PARTNER_UNREACHABLE))
		}
	case *message.Invitation:
		if !a.perform(a.trunk.Step(now, m)) {
			a.perform(a.trunk.Unreached(now))
		}
	case proto.Message:
		a.perform(a.trunk.Step(now, m))
	}
	a.alarm.Set(a.trunk.Deadline())
	if a.trunk.Closed() {
		a.host.Retire(ctx)
	}
}

// perform reports whether every frame has found a gateway.
func (a *trunkActor) perform(effects []Effect) (sent bool) {
	sent = true
	for _, effect := range effects {
		switch effect := effect.(type) {
		case Send:
			a.host.Deliver(effect.Envelope)
		case Transmit:
			sent = a.links.Send(a.trunk.partner, effect.Frame, effect.Attempt) && sent
		case Refuse:
			a.links.Refuse(a.trunk.partner, effect.Offence, effect.Detail)
		}
	}
	return sent
}
