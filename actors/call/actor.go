package call

import (
	"math/rand/v2"
	"time"

	"github.com/asynkron/protoactor-go/actor"
	"google.golang.org/protobuf/proto"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/actors/relay"
	"keyup/cluster"
	"keyup/media/rtp"
)

// Kind returns the call kind. It tells ended of each call that ends; ended must not block.
func Kind(h *host.Host, directory Directory, relays *relay.Relays, ended func(message.CallID, Ended)) cluster.KindSpec {
	return cluster.KindSpec{Kind: message.CallKind, Placement: cluster.Pinned, New: func(id cluster.ActorID) actor.Actor {
		self := cluster.Address{Kind: message.CallKind, ID: id}
		return &callActor{
			host: h, relays: relays, ended: ended, self: self, alarm: h.NewAlarm(self),
			call: New(message.CallID(id), directory, rand.Uint32),
		}
	}}
}

type callActor struct {
	host   *host.Host
	relays *relay.Relays
	ended  func(message.CallID, Ended)
	self   cluster.Address
	alarm  *host.Alarm
	call   *Call
	relay  *actor.PID
	meter  relay.Meter
}

func (a *callActor) Receive(ctx actor.Context) {
	now := time.Now()
	switch m := ctx.Message().(type) {
	case *actor.Stopping, *actor.Restarting:
		// After a crash the parties must still be released.
		a.alarm.Stop()
		a.perform(ctx, a.call.Step(now, &message.Release{Cause: message.Cause_INTERNAL_ERROR}))
		return
	case actor.SystemMessage, actor.AutoReceiveMessage:
		return
	case host.Tick:
		a.readMeter(ctx, now)
		a.perform(ctx, a.call.Tick(now))
	case relay.Event:
		a.note(m)
		a.perform(ctx, a.call.Relayed(now, m))
	case proto.Message:
		a.perform(ctx, a.call.Step(now, m))
	}
	a.alarm.Set(a.call.Deadline())
	if a.call.Over() {
		a.host.Retire(ctx)
	}
}

func (a *callActor) note(event relay.Event) {
	switch event := event.(type) {
	case relay.Opened:
		a.meter = event.Meter
	case relay.Failed:
		a.host.Log.Warn("the relay cannot carry a call", "call", a.self.ID, "error", event.Err)
	}
}

// readMeter brings the floor's timers up to date before they are judged.
func (a *callActor) readMeter(ctx actor.Context, now time.Time) {
	if a.meter == nil {
		return
	}
	for _, side := range []rtp.Side{rtp.Caller, rtp.Callee} {
		if at := a.meter.LastHeard(side); !at.IsZero() {
			a.perform(ctx, a.call.Relayed(now, relay.SpeechHeard{From: side, At: at}))
		}
	}
}

func (a *callActor) perform(ctx actor.Context, effects []Effect) {
	for _, effect := range effects {
		switch effect := effect.(type) {
		case Send:
			a.host.Deliver(effect.Envelope)
		case Command:
			if a.relay == nil {
				a.relay = a.relays.Spawn(ctx, func(event relay.Event) { a.host.Post(a.self, event) })
			}
			ctx.Send(a.relay, effect.Command)
		case Ended:
			a.ended(message.CallID(a.self.ID), effect)
		}
	}
}
