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
)

// Directory is what is provisioned. Reading it never waits.
type Directory interface {
	// Profile returns nil for an ID that is no user's.
	Profile(identity.ID) *config.Profile
	// Alias returns nil for an ID that is no alias's.
	Alias(identity.ID) *config.Alias
	// PartnerOf returns nil for an ID that is no partner's.
	PartnerOf(identity.ID) *config.Partner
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
	locating         // The called users are deciding.
	opening          // The relay is finding ports.
	inviting         // Their clients are asked.
	diverting        // The alias to forward to is choosing a holder.
	connecting       // A client has answered, and the relay is catching up.
	established
	resuming // This node has taken the call over, and its relay is catching up.
)

// answerTimeout is how long a call waits for an alias to choose a holder.
const answerTimeout = 5 * time.Second

// Call holds one call's rules. Only its actor may touch it.
type Call struct {
	id        message.CallID
	directory Directory
	random    func() uint32

	now     time.Time // Of the step in hand.
	phase   phase
	service *config.Service
	request *message.PrivateCallRequest
	parties [2]party // By rtp.Side. Until a client answers, the callee has no leg.
	// keying is the key-mgmt attribute of the offer, or else of the answer, which only the other party can open.
	keying string

	search     search
	forwarding *forwarding // While diverting.
	transfer   *transfer   // Nil unless one is in hand.
	queries    message.RequestID

	answered time.Time
	// expiry ends the ringing, or else the call.
	expiry time.Time
	// emergencyUntil is when the call falls back to normal (P10).
	emergencyUntil time.Time

	floor   *floor.Server // Nil without floor control, or if the caller's system has it.
	opening floor.Opening
	// floorOpen is set once the caller has the answer, and can read floor messages.
	floorOpen bool
	early     []relay.Event

	// epoch counts the take-overs, and tentative is set from the latest until a party has followed.
	epoch     uint32
	tentative bool
	census    *message.Census // Nil until the nodes change.

	effects []Effect
}

// New returns a call that awaits its request. It draws SSRCs and SDP session IDs from random.
func New(id message.CallID, directory Directory, random func() uint32) *Call {
	return &Call{id: id, directory: directory, random: random}
}

// Step takes a message from another actor.
func (c *Call) Step(now time.Time, m proto.Message) []Effect {
	c.now = now
	if c.phase == over {
		c.stepOver(m)
		return c.flush()
	}
	switch m := m.(type) {
	case *message.CalleeDecision:
		c.decided(m)
	case *message.DiversionChanged:
		c.divertAnew(m.GetDiversion())
	case *message.HolderChoice:
		c.resolved(m)
	case *message.Ringing:
		c.ring(m.GetLeg())
	case *message.PrivateCallResponse:
		c.answer(m)
	case *message.ResponseSent:
		c.openFloor()
	case *message.MediaOffer:
		c.reoffer(m)
	case *message.MediaAnswer:
		c.reanswer(m)
	case *message.ManualForwarding:
		c.forwardByHand(m)
	case *message.PartnerForwarding:
		c.forwardForPartner(m)
	case *message.AliasResolution:
		c.resolvedByPartner(m)
	case *message.Detour:
		c.detour(m)
	case *message.TransferRequest:
		c.requestTransfer(m)
	case *message.TransferOutcome:
		c.concludeTransfer(m)
	case *message.AliasDropped:
		c.dropAlias(m.GetUser())
	case *message.Review:
		c.review()
	case *message.Rekey:
		c.rekey(m)
	case *message.LegState:
		c.noteLeg(m)
	case *message.Census:
		c.takeCensus(m)
	case *message.Enquiry:
		c.answerEnquiry(m)
	case *message.Leave:
		c.leave(m)
	case *message.Release:
		c.end(m.GetCause())
	case *message.OperatorRelease:
		c.releaseForOperator(m)
	case *message.OperatorTransfer:
		c.transferForOperator(m)
	}
	return c.flush()
}

// stepOver starts the call, or else tells whoever still counts on it that it has ended.
func (c *Call) stepOver(m proto.Message) {
	switch m := m.(type) {
	case *message.PrivateCallRequest:
		c.begin(m)
	case *message.Enquiry:
		c.answerEnquiry(m)
	case *message.CalleeDecision:
		c.tellEnded(m.GetCallee().GetUser().GetId())
	case *message.Ringing:
		c.send(message.ToLeg(m.GetLeg(), &message.Release{Cause: message.Cause_CANCELLED}))
	case *message.PrivateCallResponse:
		c.send(message.ToLeg(m.GetLeg(), &message.Release{Cause: message.Cause_CANCELLED}))
	case *message.MediaOffer:
		c.send(message.ToLeg(m.GetLeg(), &message.Release{Cause: message.Cause_HUNG_UP}))
	case *message.ManualForwarding:
		c.answerForwarder(m.GetReplyTo(), message.Cause_MAY_NOT_FORWARD)
	case *message.PartnerForwarding:
		c.answerForwarder(m.GetReplyTo(), message.Cause_MAY_NOT_FORWARD)
	case *message.Detour:
		c.detour(m)
	case *message.TransferRequest:
		c.send(m.Refuse(message.Cause_MAY_NOT_TRANSFER))
	case *message.TransferOutcome: // The transferring user has hung up meanwhile.
		c.send(m.GetRequest().GetReplyTo().With(m))
	case *message.OperatorRelease:
		c.answerOperator(m.GetReplyTo(), message.SteeringRefusal_NO_SUCH_CALL)
	case *message.OperatorTransfer:
		c.answerOperator(m.GetReplyTo(), message.SteeringRefusal_NO_SUCH_CALL)
	}
}

// resolved takes an alias's choice to whichever procedure asked for it.
func (c *Call) resolved(choice *message.HolderChoice) {
	switch {
	case c.phase < diverting:
		c.found(choice)
	case choice.GetTicket() != c.queries:
	case c.phase == diverting:
		c.forwardToHolder(choice)
	case c.transfer != nil && c.transfer.stage == resolving:
		c.transferToHolder(choice)
	}
}

// query asks an alias for a holder, who is never a party to the call nor has forwarded it (A5).
func (c *Call) query(alias, prefer identity.ID, history []*message.Hop) {
	except := []identity.ID{c.caller().id(), c.callee().id()}
	for _, hop := range history {
		except = append(except, hop.GetBy().GetId())
	}
	c.queries++
	c.send(message.ToAlias(alias, &message.HolderQuery{Call: c.id, Except: except, Prefer: prefer, All: c.request.FirstToAnswer(), Ticket: c.queries}))
}

// review brings a change of the service settings or of a party's profile to bear at once.
func (c *Call) review() {
	c.service = c.directory.Service()
	if c.phase == established {
		c.limitDuration()
	}
	c.reviewFloor()
}

// Relayed takes an event from the call's relay.
func (c *Call) Relayed(now time.Time, event relay.Event) []Effect {
	if c.phase == over {
		return nil
	}
	c.now = now
	switch event := event.(type) {
	case relay.Opened:
		c.opened(event)
	case relay.Protected:
		c.protected(event)
	case relay.Connected:
		if c.phase == resuming {
			c.reconnected(event)
		} else {
			c.connected(event)
		}
	case relay.Refused:
		c.refused(event)
	case relay.Failed:
		c.end(causeOf(event.Err))
	default:
		c.floorEvent(event)
	}
	return c.flush()
}

// Tick lets time pass. It goes by now alone, and may be called at any time.
func (c *Call) Tick(now time.Time) []Effect {
	c.now = now
	switch {
	case c.phase == over, c.phase == resuming:
	case !host.Due(now, c.expiry):
		c.expireEmergency()
		c.expireTransfer()
		c.reseatOverdue()
		if c.arbitrates() {
			c.applyFloor(c.floor.Tick(now))
		}
	case c.phase == established:
		c.end(message.Cause_MAX_DURATION)
	case c.phase == diverting:
		c.end(message.Cause_INTERNAL_ERROR)
	case c.search.forwardedThere:
		c.fail(message.Cause_UNREACHABLE)
	default:
		c.unanswered(message.Cause_NO_ANSWER)
	}
	return c.flush()
}

// Deadline returns when Tick must next be called, or the zero time.
func (c *Call) Deadline() time.Time {
	if c.phase == over || c.phase == resuming {
		return time.Time{}
	}
	deadline := host.Earliest(c.expiry, c.emergencyUntil, c.caller().reseatAt, c.callee().reseatAt)
	if c.transfer != nil {
		deadline = host.Earliest(deadline, c.transfer.expiry)
	}
	if c.arbitrates() {
		deadline = host.Earliest(deadline, c.floor.Deadline())
	}
	return deadline
}

// Over reports whether the call has ended, or never began.
func (c *Call) Over() bool { return c.phase == over }

func (c *Call) send(envelope message.Envelope) { c.effects = append(c.effects, Send{envelope}) }
func (c *Call) command(command relay.Command)  { c.effects = append(c.effects, Command{command}) }

// flush ends a step.
func (c *Call) flush() []Effect {
	if c.floor != nil {
		c.floor.PauseInactivity(c.now, c.onHold() || c.transfer != nil || c.caller().moving() || c.callee().moving())
	}
	effects := c.effects
	c.effects = nil
	return effects
}

// profile returns a user's rights, which are none if it is unknown.
func (c *Call) profile(id identity.ID) *config.Profile {
	if profile := c.directory.Profile(id); profile != nil {
		return profile
	}
	if partner := c.directory.PartnerOf(id); partner != nil {
		return partner.ProfileOf(id)
	}
	return &config.Profile{ID: id}
}
