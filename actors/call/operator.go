package call

import (
	"keyup/actors/message"
	"keyup/config/identity"
)

// releaseForOperator ends the call, whether it rings or is established.
func (c *Call) releaseForOperator(order *message.OperatorRelease) {
	c.answerOperator(order.GetReplyTo(), message.SteeringRefusal_NOT_REFUSED)
	c.end(message.Cause_RELEASED_BY_OPERATOR)
}

// transferForOperator goes on as if the other party had asked, and had the right (T1).
func (c *Call) transferForOperator(order *message.OperatorTransfer) {
	party, target := order.GetParty(), order.GetTarget()
	isParty := func(id identity.ID) bool { return id == c.caller().id() || id == c.callee().id() }
	refusal := c.refusalOfTarget(target)
	switch {
	case c.phase != established:
		refusal = message.SteeringRefusal_NOT_ESTABLISHED
	case !isParty(party):
		refusal = message.SteeringRefusal_NOT_A_PARTY
	case c.transfer != nil && c.transfer.GetReplyTo().Same(order.GetReplyTo()):
		return
	case c.transfer != nil:
		refusal = message.SteeringRefusal_TRANSFER_IN_HAND
	case isParty(target):
		refusal = message.SteeringRefusal_TARGET_IS_A_PARTY
	}
	if refusal != message.SteeringRefusal_NOT_REFUSED {
		c.answerOperator(order.GetReplyTo(), refusal)
		return
	}
	c.requestTransfer(&message.TransferRequest{
		Call: c.id, ReplyTo: order.GetReplyTo(), By: c.parties[c.sideOfUser(party).Other()].id(), Transferee: party, Target: target,
	})
}

// refusalOfTarget spares the call from being given up for a target that is sure to refuse.
func (c *Call) refusalOfTarget(target identity.ID) message.SteeringRefusal {
	profile, system := c.directory.Profile(target), c.directory.PartnerOf(target)
	switch {
	case profile == nil && system == nil && c.directory.Alias(target) == nil:
		return message.SteeringRefusal_TARGET_UNKNOWN
	case profile != nil && (!profile.Enabled || !profile.MayTakeCalls):
		return message.SteeringRefusal_TARGET_TAKES_NO_CALLS
	case system != nil && !system.Enabled:
		return message.SteeringRefusal_TARGET_CUT_OFF
	}
	return message.SteeringRefusal_NOT_REFUSED
}

func (c *Call) answerOperator(replyTo *message.ReplyTo, refusal message.SteeringRefusal) {
	c.send(replyTo.With(&message.SteeringAnswer{Refusal: refusal, Caller: c.caller().id(), Callee: c.callee().id(), Established: c.phase == established}))
}
