// Package trunk is a call's leg to another Keyup system. It translates between the
// actors' messages and [wire] frames, as the edge does for SIP, and repeats each request
// until it is answered. It decides nothing. The protocol is a pure state machine, [Trunk].
package trunk

import (
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/actors/partner"
	"keyup/actors/partner/wire"
	"keyup/cluster"
	"keyup/config"
	"keyup/config/identity"
)

// Effect is something that a step asks its host to do.
type Effect interface{ effect() }

type (
	// Send delivers a message to another actor.
	Send struct{ message.Envelope }
	// Transmit sends a frame to the partner. Each further attempt is to try another gateway.
	Transmit struct {
		Frame   *wire.Frame
		Attempt int
	}
	// Refuse reports what the partner should not have sent.
	Refuse struct{ partner.Refusal }
)

func (Send) effect()     {}
func (Transmit) effect() {}
func (Refuse) effect()   {}

type phase uint8

const (
	// closed is also the phase before the request: a late frame activates a trunk
	// that has ended, and finds it so.
	closed    phase = iota
	calling         // The partner's request awaits our call's answer.
	inviting        // Our request awaits the partner's answer.
	talking         // The call is established.
	releasing       // Our release awaits its acknowledgement.
	forwarded       // The partner has forwarded the call, and that awaits our call's decision.
)

// Trunk holds one end of one call between two systems. Only its actor may touch it.
type Trunk struct {
	id      message.LegID
	partner config.PartnerName
	// standsIn is set if it was meant for a node that is gone.
	standsIn bool

	now   time.Time // Of the step in hand.
	phase phase
	call  message.CallID
	// user is the partner's, and caller ours, in a call that we have made.
	user, caller identity.ID
	// peer is the partner's end. A caller does not know it until it is first answered.
	peer wire.End
	// originated is set in the caller's system, and so may firstToAnswer be.
	originated, firstToAnswer bool
	// sequence is the number of our latest request, and theirSequence that of the partner's.
	sequence, theirSequence uint32
	reported                *message.LegState

	// asking is our call request, enquiry or release, while it awaits an answer.
	asking exchange
	// enquireAt is when to make sure of the partner's end; in the phases calling and forwarded, when to give it up.
	enquireAt time.Time
	// status is what the partner is told when it asks how its request stands.
	status *wire.Frame
	rang   bool

	session
	transfers

	effects []Effect
}

// New returns a trunk that is in no call, on the node here.
func New(id message.LegID, here message.NodeName) *Trunk {
	return &Trunk{id: id, partner: id.Trunk(), standsIn: id.Node() != here}
}

// Step takes a frame or another actor's message, or nil when only time has passed.
func (t *Trunk) Step(now time.Time, m proto.Message) []Effect {
	t.now = now
	switch m := m.(type) {
	case *wire.Frame:
		t.receive(m)
	case *message.Detour:
		t.receiveDetour(m)
	case *message.Invitation:
		t.invite(m.GetRequest())
	case *message.Ringing:
		t.ring()
	case *message.PrivateCallResponse:
		t.answer(m)
	case *message.MediaOffer:
		t.callOffers(m)
	case *message.MediaAnswer:
		t.callAnswers(m)
	case *message.Release:
		t.release(m)
	case *message.Transplant:
		if !t.standsIn { // Otherwise the call will hear that the node is gone.
			t.transplant(m)
		}
	case *message.Dismissal:
		if t.phase == talking {
			t.close()
		}
	case *message.Enquiry:
		if !t.inCall() {
			t.send(message.ToCall(m.GetCall(), &message.Leave{Call: m.GetCall(), Leg: t.id, Cause: message.Cause_SIGNALLING_LOST}))
		}
	case *message.Census:
		if m.Disrupted() && t.inCall() { // The call may have died, or have another trunk.
			t.tellPartner(&message.Enquiry{Call: t.call, User: t.user, Leg: t.id})
		}
	default:
		t.takeReferral(m)
	}
	t.tick()
	t.report()
	effects := t.effects
	t.effects = nil
	return effects
}

// Fail ends the call for a cause on this side of the link.
func (t *Trunk) Fail(now time.Time, cause message.Cause) []Effect {
	t.now = now
	t.fail(cause)
	return t.Step(now, nil)
}

// Unreached ends a call whose request no gateway could take.
func (t *Trunk) Unreached(now time.Time) []Effect {
	t.leave(message.Cause_PARTNER_UNREACHABLE)
	t.close()
	return t.Step(now, nil)
}

// Deadline returns when Step must next be called, or the zero time.
func (t *Trunk) Deadline() time.Time {
	return host.Earliest(t.enquireAt, t.asking.deadline(), t.offering.deadline(), t.transferring.deadline())
}

// Closed reports whether the trunk has nothing more to do.
func (t *Trunk) Closed() bool { return t.phase == closed }

// Established reports whether the call has been answered, and goes on.
func (t *Trunk) Established() bool { return t.phase == talking }

// inCall reports whether the call still counts on this trunk.
func (t *Trunk) inCall() bool { return t.phase == calling || t.phase == inviting || t.phase == talking }

func (t *Trunk) close() {
	*t = Trunk{id: t.id, partner: t.partner, standsIn: t.standsIn, now: t.now, effects: t.effects}
}

func (t *Trunk) send(envelope message.Envelope) { t.effects = append(t.effects, Send{envelope}) }
func (t *Trunk) tellCall(m proto.Message)       { t.send(message.ToCall(t.call, m)) }
func (t *Trunk) tellPartner(m proto.Message)    { t.send(message.ToPartner(t.partner, m)) }

func (t *Trunk) refuse(offence partner.Offence, detail string) {
	t.effects = append(t.effects, Refuse{partner.Refusal{Offence: offence, Detail: detail}})
}

func (t *Trunk) address() cluster.Address { return message.ToLeg(t.id, nil).To }
