package call

import (
	"log/slog"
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

// Kind returns the call kind.
func Kind(h *host.Host, directory Directory, relays *relay.Relays, book *Book, observer Observer) cluster.KindSpec {
	return cluster.KindSpec{Kind: message.CallKind, Placement: cluster.Pinned, Home: book.home, New: func(actorID cluster.ActorID) actor.Actor {
		id := message.CallID(actorID)
		return &callActor{
			host: h, relays: relays, book: book, observer: observer, id: id, self: addressOf(id), alarm: h.NewAlarm(addressOf(id)),
			call: New(id, directory, rand.Uint32),
		}
	}}
}

type callActor struct {
	host     *host.Host
	relays   *relay.Relays
	book     *Book
	observer Observer
	id       message.CallID
	self     cluster.Address
	alarm    *host.Alarm
	call     *Call
	relay    *actor.PID
	meter    relay.Meter
	// witness is nil while there is no call.
	witness *Witness
	custody
}

func (a *callActor) Receive(ctx actor.Context) {
	now := time.Now()
	switch m := ctx.Message().(type) {
	case *actor.Started:
		a.look(ctx, now)
		return
	case *actor.Stopping, *actor.Restarting:
		// After a crash the parties must still be released.
		a.alarm.Stop()
		a.abandon(ctx, now, message.Cause_INTERNAL_ERROR)
		a.save()
		return
	case actor.SystemMessage, actor.AutoReceiveMessage:
		return
	case host.Tick:
		a.tick(ctx, now)
	case host.RecordChanged:
		a.look(ctx, now)
	case storeAnswered:
		a.hearStore(ctx, now, m)
	case Evacuate:
		a.evacuate()
	case Abandon:
		a.abandon(ctx, now, message.Cause_SHUTTING_DOWN)
	case relay.Event:
		a.relayed(ctx, now, m)
	case host.Recount:
		a.stash = append(a.stash, m.Census)
	case *message.CallRefused:
		a.observer.Refused(m.GetTrail())
	case proto.Message:
		a.stash = append(a.stash, m)
	}
	a.serveStash(ctx, now)
	a.save()
	a.alarm.Set(a.deadline(now))
	if a.call.Over() && !a.pursuing() && len(a.stash) == 0 {
		a.host.Retire(ctx)
	}
}

func (a *callActor) abandon(ctx actor.Context, now time.Time, cause message.Cause) {
	if a.challenged() {
		a.perform(ctx, a.call.Yield())
	} else {
		a.perform(ctx, a.call.Step(now, &message.Release{Cause: cause}))
	}
}

// tick leaves the timers alone on a node that has just woken: they may belong to a call that has moved.
func (a *callActor) tick(ctx actor.Context, now time.Time) {
	if host.Due(now, a.retryAt) {
		a.retryAt = time.Time{}
		a.look(ctx, now)
	}
	if !a.host.Waking() {
		a.readMeter(ctx, now)
		a.perform(ctx, a.call.Tick(now))
	}
}

func (a *callActor) deadline(now time.Time) time.Time {
	deadline := a.call.Deadline()
	if host.Due(now, deadline) && a.host.Waking() {
		deadline = now.Add(retryPause)
	}
	if len(a.stash) > 0 { // Its patience may run out.
		deadline = host.Earliest(deadline, now.Add(retryPause))
	}
	return host.Earliest(deadline, a.retryAt)
}

// serveStash takes the messages that have come, unless it has yet to be settled who has the call.
func (a *callActor) serveStash(ctx actor.Context, now time.Time) {
	if a.undecided(now) {
		return
	}
	elsewhere := a.challenged() && !a.host.Owns(a.self)
	for _, m := range a.stash {
		_, isCensus := m.(*message.Census)
		request, isNew := m.(*message.PrivateCallRequest)
		switch {
		case elsewhere && isCensus:
		case elsewhere:
			a.host.Send(a.self, m)
		case isNew && a.self.ID.Node() != a.host.Name(): // The caller's node has died since.
			a.perform(ctx, a.call.Step(now, &message.Enquiry{User: request.GetCaller().GetUser().GetId()}))
		case isNew: // It may have lain on a node that stood still, while the caller was told that it had failed.
			a.host.Deliver(message.ToLeg(request.GetCaller().GetLeg(), &message.Enquiry{Call: a.id}))
			fallthrough
		default:
			a.hear(now, m)
			a.perform(ctx, a.call.Step(now, m))
			a.unsaved = true
		}
	}
	a.stash = nil
}

func (a *callActor) relayed(ctx actor.Context, now time.Time, event relay.Event) {
	switch event := event.(type) {
	case relay.Opened:
		a.meter = event.Meter
	case relay.Connected:
		a.unsaved = true
	case relay.Failed:
		a.log().Warn("the relay cannot carry a call", "error", event.Err)
	}
	a.witness.relayed(now, event)
	a.perform(ctx, a.call.Relayed(now, event))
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
			a.unsaved = true
		case Command:
			if a.relay == nil {
				a.relay = a.relays.Spawn(ctx, func(event relay.Event) { a.host.Post(a.self, event) })
			}
			ctx.Send(a.relay, effect.Command)
		}
	}
	if a.witness.follow(effects); a.call.Over() {
		a.witness = nil
	}
}

// hear shows the witness a message before the call takes it.
func (a *callActor) hear(now time.Time, m proto.Message) {
	if request, isNew := m.(*message.PrivateCallRequest); isNew && a.call.Over() {
		a.witness = newWitness(a.call, a.observer, request.Trail(now), Started)
	}
	a.witness.hear(now, m)
}

func (a *callActor) log() *slog.Logger {
	if a.witness == nil {
		return a.host.Log.With("call", a.id)
	}
	return a.host.Log.With("call", a.id, "chain", a.witness.trail.ChainID())
}
