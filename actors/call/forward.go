package call

import (
	"cmp"
	"slices"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/config"
)

// forwarding is one that has been decided on.
type forwarding struct {
	// target is a user or an alias.
	target *message.Named
	// alias and kms are what a partner says of a target that it has resolved.
	alias *message.Named
	kms   config.KMS
	// history ends with this forwarding.
	history []*message.Hop
	// replyTo is where the callee or its system awaits the answer, if it has asked; and
	// forwarder, where it awaits the outcome.
	replyTo   *message.ReplyTo
	forwarder *message.Client
}

// divertsOnSilence reports whether the callee's no-answer timer runs. In an
// automatic call nobody is asked to answer, so it does not (F5).
func (c *Call) divertsOnSilence() bool {
	return c.search.diversion != nil && c.search.mode == message.Mode_MANUAL
}

// timeRinging sets when the call counts as not answered.
func (c *Call) timeRinging() {
	limit := c.service.Calls.RingTimeout
	if c.divertsOnSilence() {
		limit = c.search.diversion.GetAfter()
	}
	c.expiry = c.search.began.Add(limit)
}

// divertAnew follows a change of the callee's forwarding while the call rings (F13).
func (c *Call) divertAnew(diversion *message.Diversion) {
	if c.phase != opening && c.phase != inviting {
		return
	}
	c.search.diversion = diversion
	if c.timeRinging(); host.Due(c.now, c.expiry) {
		c.unanswered(message.Cause_NO_ANSWER)
	}
}

// unanswered ends an attempt that the callee did not take. A decline or a busy
// callee is an answer, and is not forwarded (F5).
func (c *Call) unanswered(cause message.Cause) {
	unreachable := cause == message.Cause_UNREACHABLE && c.search.diversion != nil
	if unreachable || cause == message.Cause_NO_ANSWER && c.divertsOnSilence() {
		c.divert()
		return
	}
	c.fail(cause)
}

// forwardByHand carries out a request that the called user has authorised, if the
// call still rings (F7).
func (c *Call) forwardByHand(request *message.ManualForwarding) {
	if phone := c.search.inviteeOn(request.GetLeg()); phone != nil {
		phone.engaged = false
	}
	if c.phase != inviting {
		c.answerForwarder(request.GetReplyTo(), message.Cause_MAY_NOT_FORWARD)
		return
	}
	c.forward(message.ForwardingReason_MANUAL_INPUT, &forwarding{target: request.GetTarget(), replyTo: request.GetReplyTo(), forwarder: request.GetClient()})
}

// divert forwards the call as the callee's settings say.
func (c *Call) divert() {
	c.forward(c.search.diversion.GetReason(), &forwarding{target: c.search.diversion.GetTarget()})
}

func (c *Call) answerForwarder(replyTo *message.ReplyTo, refusal message.Cause) {
	if replyTo != nil {
		c.send(replyTo.Receipt(refusal))
	}
}

// forward ends this attempt and has the caller asked to make another (F1). The
// server cannot reroute the call: its key is for this callee alone.
func (c *Call) forward(reason message.ForwardingReason, f *forwarding) {
	target := f.target
	hop := &message.Hop{By: c.callee().GetUser(), ByAlias: c.callee().GetAlias(), Reason: reason}
	history := append(slices.Clone(c.request.GetHistory()), hop)
	c.forwarding, f.history = f, history
	switch {
	case ObstacleTo(target.GetId(), c.caller().id(), history, c.service.Forwarding) != NoObstacle:
		c.concludeForwarding(message.Cause_FORWARDING_LIMIT)
		c.fail(message.Cause_FORWARDING_LIMIT)
	case c.directory.Alias(target.GetId()) != nil:
		c.phase, c.expiry = diverting, c.now.Add(answerTimeout)
		c.query(target.GetId(), "", history)
	default: // A partner's alias is resolved when the caller calls it.
		c.forwardTo(target, f.alias)
	}
}

// forwardToHolder goes on once the alias has chosen (F8).
func (c *Call) forwardToHolder(choice *message.HolderChoice) {
	if len(choice.GetHolders()) == 0 {
		c.concludeForwarding(message.Cause_NO_SUITABLE_TARGET)
		c.fail(message.Cause_NO_SUITABLE_TARGET)
		return
	}
	alias := c.forwarding.target
	if known := c.directory.Alias(alias.GetId()); known != nil && alias.GetName() == "" { // A partner cannot know it.
		alias = &message.Named{Id: alias.GetId(), Name: known.Name}
	}
	c.forwardTo(&message.Named{Id: choice.GetHolders()[0]}, alias)
}

func (c *Call) forwardTo(target, alias *message.Named) {
	f, known := c.forwarding, c.profile(target.GetId())
	if target.GetName() == "" {
		target = &message.Named{Id: target.GetId(), Name: known.Name}
	}
	request := &message.ForwardingRequest{
		Call: c.id, Target: target, TargetAlias: alias, TargetKms: cmp.Or(known.KMS, f.kms), History: f.history,
		Emergency: c.inEmergency(), Forwarder: f.forwarder,
	}
	c.concludeForwarding(message.Cause_NO_CAUSE)
	c.referCaller(message.Cause_FORWARDED, &message.Referral{Request: &message.Referral_Forwarding{Forwarding: request}})
}

// concludeForwarding tells a callee that forwards by hand, or a partner, "success" or "fail".
func (c *Call) concludeForwarding(refusal message.Cause) {
	if c.forwarding != nil {
		c.answerForwarder(c.forwarding.replyTo, refusal)
		c.forwarding = nil
	}
}

// referCaller ends the attempt. The calling user releases its own leg, once it has made the grant.
func (c *Call) referCaller(cause message.Cause, referral *message.Referral) {
	referral.Party, c.caller().engaged = withoutCSK(c.caller().Party), false
	c.send(message.ToUser(c.caller().id(), referral))
	c.end(cause)
}
