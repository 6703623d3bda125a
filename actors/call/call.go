// Package call is the actor of one private call: set-up, ringing, forwarding,
// transfer, the floor and release. The rules are a pure state machine, [Call].
package call

import (
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/actors/relay"
	"keyup/config"
	"keyup/config/identity"
	"keyup/media/floor"
	"keyup/media/rtp"
)

// Directory is what is provisioned. Reading it never waits.
type Directory interface {
	// Profile returns nil for an ID that is no user's.
	Profile(identity.ID) *config.Profile
	Service() *config.Service
}

// Effect is something that a step asks its host to do.
type Effect interface{ effect() }

type (
	// Send delivers a message to another actor.
	Send struct{ message.Envelope }
	// Command instructs the call's relay.
	Command struct{ relay.Command }
	// Ended is the last effect of a call.
	Ended struct {
		Caller, Callee identity.ID
		Cause          message.Cause
		// Answered is zero for a call that never connected.
		Answered time.Time
	}
)

func (Send) effect()    {}
func (Command) effect() {}
func (Ended) effect()   {}

type phase uint8

const (
	// over is also the phase before the request: a late message activates a call
	// that has ended, and finds it so.
	over       phase = iota
	locating         // The called user is deciding.
	opening          // The relay is finding ports.
	inviting         // The callee's client is asked.
	connecting       // It has answered, and the relay is catching up.
	established
)

// Call holds one call's rules. Only its actor may touch it.
type Call struct {
	id        message.CallID
	directory Directory
	random    func() uint32

	phase   phase
	service *config.Service // As it stood when the call began.
	request *message.PrivateCallRequest
	parties [2]party // By rtp.Side.
	client  *message.Client
	// diversion applies if the callee's client does not answer.
	diversion *message.Diversion
	// keying is the caller's key-mgmt attribute, which only the callee can open.
	keying string
	// earlyTransfer is the callee's request, made before the caller had its answer.
	earlyTransfer *message.TransferRequest

	rang     bool
	answered time.Time
	// expiry ends the ringing, or else the call.
	expiry time.Time

	floor   *floor.Server // Nil without floor control.
	opening floor.Opening
	// floorOpen is set once the caller has the answer, and can read floor messages.
	floorOpen bool
	early     []relay.Event

	effects []Effect
}

// New returns a call that awaits its request. It draws SSRCs and SDP session IDs from random.
func New(id message.CallID, directory Directory, random func() uint32) *Call {
	return &Call{id: id, directory: directory, random: random}
}

// Step takes a message from another actor.
func (c *Call) Step(now time.Time, m proto.Message) []Effect {
	if c.phase == over {
		c.stepOver(now, m)
		return c.flush()
	}
	switch m := m.(type) {
	case *message.CalleeDecision:
		c.decided(now, m)
	case *message.Ringing:
		c.ring()
	case *message.PrivateCallResponse:
		c.answer(m)
	case *message.ResponseSent:
		c.openFloor(now)
	case *message.MediaOffer:
		c.reoffer(m)
	case *message.MediaAnswer:
		c.reanswer(m)
	case *message.TransferRequest:
		c.transfer(m)
	case *message.Leave:
		c.leave(m)
	case *message.Release:
		c.end(m.GetCause())
	}
	return c.flush()
}

func (c *Call) stepOver(now time.Time, m proto.Message) {
	switch m := m.(type) {
	case *message.PrivateCallRequest:
		c.begin(now, m)
	case *message.PrivateCallResponse:
		c.send(message.ToLeg(m.GetLeg(), &message.Release{Cause: message.Cause_CANCELLED}))
	case *message.MediaOffer:
		c.send(message.ToLeg(m.GetLeg(), &message.Release{Cause: message.Cause_HUNG_UP}))
	case *message.TransferRequest:
		c.send(m.Refuse(message.Cause_MAY_NOT_TRANSFER))
	}
}

// Relayed takes an event from the call's relay.
func (c *Call) Relayed(now time.Time, event relay.Event) []Effect {
	if c.phase == over {
		return nil
	}
	switch event := event.(type) {
	case relay.Opened:
		c.invite(event.Ports)
	case relay.Connected:
		c.connected(now, event)
	case relay.Refused:
		c.refused(event)
	case relay.Failed:
		c.end(causeOf(event.Err))
	default:
		c.floorEvent(now, event)
	}
	return c.flush()
}

// Tick lets time pass. It goes by now alone, and may be called at any time.
func (c *Call) Tick(now time.Time) []Effect {
	switch {
	case c.phase == over:
	case host.Due(now, c.expiry) && c.phase == established:
		c.end(message.Cause_MAX_DURATION)
	case host.Due(now, c.expiry):
		c.unanswered(message.Cause_NO_ANSWER)
	case c.floorOpen:
		c.applyFloor(c.floor.Tick(now))
	}
	return c.flush()
}

// Deadline returns when Tick must next be called, or the zero time.
func (c *Call) Deadline() time.Time {
	switch {
	case c.phase == over:
		return time.Time{}
	case c.floorOpen:
		return host.Earliest(c.expiry, c.floor.Deadline())
	}
	return c.expiry
}

// Over reports whether the call has ended, or never began.
func (c *Call) Over() bool { return c.phase == over }

func (c *Call) send(envelope message.Envelope) { c.effects = append(c.effects, Send{envelope}) }
func (c *Call) command(command relay.Command)  { c.effects = append(c.effects, Command{command}) }

func (c *Call) flush() []Effect {
	effects := c.effects
	c.effects = nil
	return effects
}

func (c *Call) caller() *party { return &c.parties[rtp.Caller] }
func (c *Call) callee() *party { return &c.parties[rtp.Callee] }

// sideOf returns the side that a leg belongs to.
func (c *Call) sideOf(leg message.LegID) rtp.Side {
	if leg == c.caller().GetLeg() {
		return rtp.Caller
	}
	return rtp.Callee
}
