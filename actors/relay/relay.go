// Package relay is the actor that owns a call's media route. Speech never passes
// through its mailbox: the socket readers consult the route.
package relay

import (
	"bytes"
	"errors"
	"sync/atomic"
	"time"

	"github.com/asynkron/protoactor-go/actor"

	"keyup/media/floor"
	"keyup/media/keys"
	"keyup/media/rtp"
)

// Relays makes a node's relay actors. It is safe for concurrent use.
type Relays struct {
	Forwarder *rtp.Forwarder
	// HopTap, if set before the first call, sees the floor messages of protected hops
	// to partners, which nobody can read off the wire. It must not block.
	HopTap func(sent bool, m floor.Message)
	// Granted, if set likewise, is told the time from each Floor Request to its Floor Granted, unless it was queued.
	Granted func(time.Duration)

	numbering *keys.Numbering
	malformed atomic.Uint64
}

// New returns the relays of a forwarder.
func New(forwarder *rtp.Forwarder) *Relays {
	return &Relays{Forwarder: forwarder, numbering: keys.NewNumbering()}
}

// UnauthenticFloor counts the floor datagrams that the key of their hop did not open.
func (r *Relays) UnauthenticFloor() uint64 { return r.Forwarder.Stats().UnauthenticFloor }

// MalformedFloor counts the floor datagrams that could not be read.
func (r *Relays) MalformedFloor() uint64 { return r.malformed.Load() }

// Spawn starts a relay as a child of the call's actor, with which it stops. It
// reports through tell, which must not block.
func (r *Relays) Spawn(call actor.Context, tell func(Event)) *actor.PID {
	return call.Spawn(actor.PropsFromProducer(func() actor.Actor { return &relayActor{relays: r, tell: tell} }))
}

type relayActor struct {
	relays *Relays
	tell   func(Event)
	route  *rtp.Route
	hops   [2]hop // By side.
	// asked is when each side's Floor Request came, until it is answered.
	asked [2]time.Time
}

// What the socket readers report. All of it passes through the mailbox, to keep its order.
type floorDatagram struct {
	from rtp.Side
	data []byte
	at   time.Time
}

func (a *relayActor) Receive(ctx actor.Context) {
	switch m := ctx.Message().(type) {
	case Open:
		a.open(m, observer{ctx.ActorSystem().Root, ctx.Self()})
	case Command:
		if a.route != nil {
			a.obey(m)
		}
	case floorDatagram:
		a.readFloor(m)
	case Event:
		a.tell(m)
	case *actor.Restarting:
		a.close()
		a.tell(Failed{errors.New("the relay crashed")})
	case *actor.Stopping:
		a.close()
	}
}

func (a *relayActor) open(m Open, o observer) {
	route, err := a.relays.Forwarder.Open(m.Caller, m.Callee, m.CallerRemote, o)
	if err != nil {
		a.tell(Failed{err})
		return
	}
	a.route = route
	named := [2]uint32{a.relays.numbering.Name(), a.relays.numbering.Name()}
	a.tell(Opened{Ports: [2]rtp.Ports{route.Local(rtp.Caller), route.Local(rtp.Callee)}, Meter: route, PeerSSRCs: named})
}

func (a *relayActor) obey(command Command) {
	switch m := command.(type) {
	case Protect:
		a.failOn(a.protect(m))
	case Rekey:
		a.failOn(a.route.Rekey(m.Side, m.Key))
	case Assign:
		if err := a.route.Assign(m.Callee); err != nil {
			a.tell(Failed{err})
		}
	case Connect:
		if _, err := a.route.Connect(m.Side, m.Remote); err != nil {
			a.tell(Refused{m.Side, err})
			return
		}
		a.greet(m.Side, m.Remote.Floor)
		a.tell(Connected{Side: m.Side, Ports: a.route.Local(m.Side)})
	case Hear:
		a.route.Hear(m.Gate)
	case SendFloor:
		a.failOn(a.sendFloor(m))
	}
}

// failOn closes the route at once, so that nothing goes in clear while the call ends.
func (a *relayActor) failOn(err error) {
	if err != nil {
		a.tell(Failed{err})
		a.close()
	}
}

func (a *relayActor) sendFloor(m SendFloor) error {
	datagram, err := m.Message.Marshal()
	if err != nil {
		return err
	}
	a.tap(m.To, true, m.Message)
	defer a.timeAnswer(m)
	return a.route.SendFloor(m.To, datagram)
}

func (a *relayActor) timeAnswer(m SendFloor) {
	switch asked := a.asked[m.To]; m.Message.Type {
	case floor.Granted:
		if !asked.IsZero() && a.relays.Granted != nil {
			a.relays.Granted(time.Since(asked))
		}
		fallthrough
	case floor.Deny, floor.QueuePositionInfo:
		a.asked[m.To] = time.Time{}
	default:
	}
}

func (a *relayActor) readFloor(datagram floorDatagram) {
	messages, err := floor.Parse(datagram.data)
	if err != nil {
		a.relays.malformed.Add(1)
	}
	for _, m := range messages {
		if m.Type == floor.Request {
			a.asked[datagram.from] = datagram.at
		}
		a.tap(datagram.from, false, m)
		a.tell(FloorMessage{From: datagram.from, Message: m})
	}
}

func (a *relayActor) tap(side rtp.Side, sent bool, m floor.Message) {
	if a.relays.HopTap != nil && a.hops[side].toPartner {
		a.relays.HopTap(sent, m)
	}
}

func (a *relayActor) close() {
	if a.route != nil {
		a.route.Close()
		a.route = nil
	}
}

// observer runs on the socket readers. The route limits the rate of its calls.
type observer struct {
	root  *actor.RootContext
	relay *actor.PID
}

func (o observer) SpeechStarted(side rtp.Side) {
	o.root.Send(o.relay, SpeechHeard{From: side, At: time.Now()})
}

func (o observer) SpeechDropped(side rtp.Side) { o.root.Send(o.relay, SpeechDropped{From: side}) }

func (o observer) FloorPacket(side rtp.Side, datagram []byte) {
	o.root.Send(o.relay, floorDatagram{from: side, data: bytes.Clone(datagram), at: time.Now()})
}
