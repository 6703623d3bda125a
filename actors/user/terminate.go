package user

import (
	"slices"

	"keyup/actors/message"
	"keyup/config"
)

// terminate decides what becomes of a call to this user.
func (u *User) terminate(incoming *message.IncomingCall) {
	request := incoming.GetRequest()
	if !u.isNew(request.GetCall()) {
		return
	}
	decision := &message.CalleeDecision{Callee: &message.Party{User: u.named(u.id), Alias: request.GetCalledAlias()}}
	p := &participation{
		call: request.GetCall(), alias: request.GetCalledAlias(), peer: request.GetCaller(),
		emergency: request.GetEmergency(), forwardable: !request.FirstToAnswer(),
	}
	if dialog := request.GetReplaces(); dialog != "" {
		p.place = u.placeOf(message.Cause_REPLACED, func(p *participation) bool { return p.dialog == dialog })
	}
	clients := u.decide(request, p, decision)
	for nth, client := range clients {
		leg := request.GetCall().CalleeLeg(client.GetReach(), incoming.GetTurn(), nth)
		p.seats = append(p.seats, seat{leg, client})
		decision.Invitees = append(decision.Invitees, &message.Invitee{Client: client, Party: &message.Party{
			User: decision.GetCallee().GetUser(), Alias: p.alias, Leg: leg, Origin: client.GetOrigin(), Client: client.GetKey(), Plain: client.GetPlain(),
		}})
	}
	if len(clients) == 0 {
		u.forget(p.call)
	} else {
		u.join(p)
	}
	if p.place.cause == message.Cause_PREEMPTED { // At once, or the client might be too busy to ring.
		u.takePlace(p)
	}
	u.send(message.ToCall(request.GetCall(), decision))
}

// decide fills in a decision, and returns the clients to ring.
func (u *User) decide(request *message.PrivateCallRequest, p *participation, decision *message.CalleeDecision) []*message.Client {
	if decision.Refusal = u.refusalToTake(request); decision.GetRefusal() != message.Cause_NO_CAUSE {
		return nil
	}
	clients := u.reachableClients()
	room, hasRoom := u.findRoom("", request.GetEmergency())
	if replaced := u.calls[p.place.of]; replaced != nil { // Only the client that has the dialog can replace it.
		clients, room, hasRoom = []*message.Client{replaced.seats[0].client}, p.place, true
	}
	target, when := u.forwarding()
	if request.FirstToAnswer() || target == nil {
		when = 0
	}
	switch { // In the order of precedence of F6.
	case when.Has(config.Immediate):
		decision.Diversion = &message.Diversion{Target: target, Reason: message.ForwardingReason_IMMEDIATE}
	case len(clients) == 0 && when.Has(config.NotAvailable):
		decision.Diversion = &message.Diversion{Target: target, Reason: message.ForwardingReason_NOT_AVAILABLE}
	case len(clients) == 0 && when.Has(config.NoAnswer):
		decision.Diversion = &message.Diversion{Target: target, Reason: message.ForwardingReason_NOT_ANSWERED}
	case len(clients) == 0:
		decision.Refusal = message.Cause_UNREACHABLE
	case !hasRoom:
		decision.Refusal = message.Cause_TOO_MANY_CALLS
	default:
		if p.place = room; p.forwardable {
			decision.Diversion = u.diversionOnNoAnswer()
		}
		latest := clients[len(clients)-1:]
		if decision.Mode = u.modeOf(request, latest[0]); decision.GetMode() != message.Mode_MANUAL {
			return latest // P8: only one speaker is opened.
		}
		return clients
	}
	return nil
}

// modeOf returns the commencement mode (P2). If the caller asks for none, the
// client's setting decides, but cannot lend the caller a right.
func (u *User) modeOf(request *message.PrivateCallRequest, client *message.Client) message.Mode {
	caller := u.profileOf(request.GetCaller().GetUser().GetId())
	switch {
	case request.FirstToAnswer():
	case request.GetMode() != message.Mode_MODE_UNSTATED:
		return request.GetMode()
	case client.GetAnswerMode() == message.Mode_AUTOMATIC && caller != nil && caller.MayAutomatic:
		return message.Mode_AUTOMATIC
	}
	return message.Mode_MANUAL
}

// refusalToTake checks the callee's rights (P4, A6). A call with an indicator has
// used up a grant to get this far, here or at a partner's that is believed, and is
// not held to the receive lists (F3, X2).
func (u *User) refusalToTake(request *message.PrivateCallRequest) message.Cause {
	profile, alias := u.profile(), request.GetCalledAlias()
	switch {
	case u.directory.Profile(u.id) == nil:
		return message.Cause_UNKNOWN_CALLEE
	case !profile.MayTakeCalls:
		return message.Cause_CALLEE_MAY_NOT_TAKE_CALLS
	case alias != "" && !u.holds(alias): // It has dropped the alias since that was resolved.
		return message.Cause_NO_SUITABLE_TARGET
	case request.GetIndicator() != message.Indicator_NO_INDICATOR:
	case !u.receivesFrom(request.GetCaller().GetUser()):
		return message.Cause_CALLEE_REFUSES_CALLER
	case !profile.Use(alias).MayReceiveFrom.Includes(request.GetCaller().GetAlias()):
		return message.Cause_CALLEE_REFUSES_ALIAS
	}
	return message.Cause_NO_CAUSE
}

// receivesFrom reads the receive list, on which "anyone" covers only the user's own security domain (P4).
func (u *User) receivesFrom(caller *message.Named) bool {
	own, theirs := u.profile(), u.profileOf(caller.GetId())
	return own.MayReceiveFrom.Anyone && theirs != nil && theirs.KMS == own.KMS || slices.Contains(own.MayReceiveFrom.IDs, caller.GetId())
}
