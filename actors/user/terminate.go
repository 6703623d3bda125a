package user

import (
	"cmp"

	"keyup/actors/message"
	"keyup/config"
)

// terminate decides what becomes of a call to this user.
func (u *User) terminate(request *message.PrivateCallRequest) {
	decision := u.decide(request)
	if client := decision.GetClient(); client != nil {
		leg := request.GetCall().CalleeLeg(client.GetReach())
		decision.Callee.Leg, decision.Callee.Origin, decision.Callee.Client = leg, client.GetOrigin(), client.GetKey()
		u.join(request.GetCall(), &participation{peer: request.GetCaller().GetUser().GetId(), leg: leg, client: client})
	}
	u.send(message.ToCall(request.GetCall(), decision))
}

func (u *User) decide(request *message.PrivateCallRequest) *message.CalleeDecision {
	decision := &message.CalleeDecision{Callee: &message.Party{User: u.named(u.id)}}
	if decision.Refusal = u.refusalToTake(request); decision.GetRefusal() != message.Cause_NO_CAUSE {
		return decision
	}
	client := find(u.clients, func(c *message.Client) bool { return !c.GetLost() })
	when := u.forwardingConditions()
	switch { // In the order of precedence of F6.
	case when.Has(config.Immediate):
		decision.Diversion = u.diversion(message.ForwardingReason_IMMEDIATE)
	case client == nil && when.Has(config.NotAvailable):
		decision.Diversion = u.diversion(message.ForwardingReason_NOT_AVAILABLE)
	case client == nil && when.Has(config.NoAnswer):
		decision.Diversion = u.diversion(message.ForwardingReason_NOT_ANSWERED)
	case client == nil:
		decision.Refusal = message.Cause_UNREACHABLE
	case u.atCallLimit():
		decision.Refusal = message.Cause_TOO_MANY_CALLS
	case when.Has(config.NoAnswer):
		decision.Client, decision.Diversion = client, u.diversion(message.ForwardingReason_NOT_ANSWERED)
		decision.Diversion.After = cmp.Or(u.profile().Forwarding.After, u.directory.Service().Forwarding.NoAnswerAfter)
	default:
		decision.Client = client
	}
	return decision
}

// refusalToTake checks the callee's rights (P4). A call with an indicator has
// used up a grant to get this far, and is not held to the receive list (F3).
func (u *User) refusalToTake(request *message.PrivateCallRequest) message.Cause {
	profile := u.profile()
	granted := request.GetIndicator() != message.Indicator_NO_INDICATOR
	switch {
	case u.directory.IsAlias(u.id):
		return message.Cause_NO_SUITABLE_TARGET
	case u.directory.Profile(u.id) == nil:
		return message.Cause_UNKNOWN_CALLEE
	case !profile.MayTakeCalls:
		return message.Cause_CALLEE_MAY_NOT_TAKE_CALLS
	case !granted && !profile.MayReceiveFrom.Includes(request.GetCaller().GetUser().GetId()):
		return message.Cause_CALLEE_REFUSES_CALLER
	}
	return message.Cause_NO_CAUSE
}

// forwardingConditions returns none for a target that the profile does not allow (F13).
func (u *User) forwardingConditions() config.Conditions {
	profile := u.profile()
	if !profile.MayForwardTo.Includes(profile.Forwarding.To) {
		return 0
	}
	return profile.Forwarding.When
}

func (u *User) diversion(reason message.ForwardingReason) *message.Diversion {
	target := u.profile().Forwarding.To
	return &message.Diversion{Target: u.named(target), TargetIsAlias: u.directory.IsAlias(target), Reason: reason}
}
