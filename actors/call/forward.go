package call

import (
	"slices"

	"keyup/actors/message"
)

// divertsOnSilence reports whether the callee's no-answer timer runs. In an
// automatic call nobody is asked to answer, so it does not (F5).
func (c *Call) divertsOnSilence() bool {
	return c.diversion != nil && c.mode() == message.Mode_MANUAL
}

// unanswered ends an attempt that the callee did not take. A decline or a busy
// callee is an answer, and is not forwarded (F5).
func (c *Call) unanswered(cause message.Cause) {
	unreachable := cause == message.Cause_UNREACHABLE && c.diversion != nil
	if unreachable || cause == message.Cause_NO_ANSWER && c.divertsOnSilence() {
		c.forward()
		return
	}
	c.end(cause)
}

// forward ends this attempt and has the caller asked to make another (F1). The
// server cannot reroute the call: its key is for this callee alone.
func (c *Call) forward() {
	target := c.diversion.GetTarget()
	history := append(slices.Clone(c.request.GetHistory()), &message.Hop{By: c.callee().GetUser(), Reason: c.diversion.GetReason()})
	isLoop := target.GetId() == c.caller().id() ||
		slices.ContainsFunc(history, func(hop *message.Hop) bool { return hop.GetBy().GetId() == target.GetId() })
	switch {
	case isLoop, c.exceedsLimit(history):
		c.end(message.Cause_FORWARDING_LIMIT)
	case c.diversion.GetTargetIsAlias():
		c.end(message.Cause_NO_SUITABLE_TARGET) // F8: it has no holder.
	default:
		// The calling user releases its own leg, once it has made the grant.
		c.caller().engaged = false
		c.send(message.ToUser(c.caller().id(), &message.Referral{
			Party:   c.caller().Party,
			Request: &message.Referral_Forwarding{Forwarding: &message.ForwardingRequest{Call: c.id, Target: target, History: history}},
		}))
		c.end(message.Cause_FORWARDED)
	}
}

// exceedsLimit applies F9 to a history whose last hop is the one proposed.
func (c *Call) exceedsLimit(history []*message.Hop) bool {
	limits := c.service.Forwarding
	immediate := 0
	for _, hop := range history {
		if hop.Immediate() {
			immediate++
		}
	}
	return immediate > limits.MaxImmediate || len(history)-immediate > limits.MaxOther ||
		limits.MaxTotal > 0 && len(history) > limits.MaxTotal
}
