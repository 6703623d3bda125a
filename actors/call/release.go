package call

import (
	"keyup/actors/message"
	"keyup/actors/relay"
	"keyup/config/identity"
	"keyup/media/rtp"
)

// leave handles a party that hangs up, gives up, refuses or logs off (P6).
func (c *Call) leave(m *message.Leave) {
	side, isParty := c.sideOf(m.GetLeg())
	p, cause := &c.parties[side], m.GetCause()
	if !isParty {
		p = c.search.inviteeOn(m.GetLeg())
	}
	switch {
	case c.countsThoughFormer(m):
		c.end(cause)
		return
	case p == nil:
		return
	case c.tentative && cause == message.Cause_SIGNALLING_LOST:
		c.loseParty(p)
		return
	}
	if cause == message.Cause_SIGNALLING_LOST && c.phase < established && side == rtp.Caller {
		cause = message.Cause_CANCELLED
	}
	p.engaged = p.engaged && m.GetEvicted()
	if side == rtp.Caller || c.phase == established {
		c.end(cause)
		return
	}
	switch {
	case cause == message.Cause_FORWARDED && !c.request.FirstToAnswer():
		c.awaitPartnerForwarding()
		return
	case cause == message.Cause_FORWARDED:
		cause = message.Cause_UNREACHABLE
	case p.Partner() != "":
	case cause == message.Cause_PREEMPTED:
		cause = message.Cause_BUSY
	case m.GetEvicted(): // It logged off, which to the caller is the same.
		cause = message.Cause_UNREACHABLE
	}
	if isParty {
		c.fail(cause)
	} else {
		c.drop(p, cause)
	}
}

// asToldOf returns what a caller may learn of why a user did not take its call (P5).
func (c *Call) asToldOf(user identity.ID, cause message.Cause) message.Cause {
	if c.profile(user).HideFailureReasons {
		return message.Cause_UNREACHABLE
	}
	return cause
}

// fail ends an attempt for a cause that lies with the callee.
func (c *Call) fail(cause message.Cause) { c.endTelling(cause, c.asToldOf(c.callee().id(), cause)) }

func (c *Call) end(cause message.Cause) { c.endTelling(cause, cause) }

// endTelling releases whatever the call holds.
func (c *Call) endTelling(cause, toCaller message.Cause) {
	if c.phase >= connecting {
		c.command(relay.Hear{Gate: rtp.Nobody})
	}
	// The users come first: a client that calls again at once must not count as busy.
	c.tellEnded(c.caller().id())
	for _, user := range c.search.asked {
		c.tellEnded(user)
	}
	c.release(c.caller(), toCaller)
	c.release(c.callee(), cause)
	c.dismiss(cause, func(*party) bool { return true })
	c.concludeForwarding(message.Cause_MAY_NOT_FORWARD)
	c.abandonTransfer(message.Cause_MAY_NOT_TRANSFER)
	c.phase = over
	c.effects = append(c.effects, Ended{Caller: c.caller().id(), Callee: c.callee().id(), Cause: cause, Answered: c.answered})
}

func (c *Call) release(p *party, cause message.Cause) {
	if p.engaged {
		c.send(message.ToLeg(p.GetLeg(), c.disengage(p, cause, c.referralOwedTo(p, cause))))
	}
	c.dismissFormer(p)
}

// disengage returns the release of a party's leg.
func (c *Call) disengage(p *party, cause message.Cause, then *message.Referral) *message.Release {
	release := &message.Release{Cause: cause, Then: then}
	if p.engaged = false; p.leg != nil {
		release.StandIn = &message.Transplant{Call: c.id, User: p.id(), State: p.leg, Csk: p.GetCsk()}
	}
	return release
}

func (c *Call) tellEnded(user identity.ID) {
	ended := &message.CallEnded{Call: c.id, Epoch: c.epoch, User: user}
	if c.phase == over { // It may not know how often it was taken over.
		ended.Epoch = MaxEpoch
	}
	c.send(message.ToUser(user, ended))
}
