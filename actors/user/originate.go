package user

import "keyup/actors/message"

// originate checks the caller's rights (P3) and starts the call. A refusal
// changes nothing: the grant, if there is one, can still be used.
func (u *User) originate(request *message.PrivateCallRequest) {
	caller := request.GetCaller()
	client := u.clientAt(caller.GetOrigin())
	grant := u.grantFor(request)
	if refusal := u.refusalToCall(request, client, grant); refusal != message.Cause_NO_CAUSE {
		u.send(message.ToLeg(caller.GetLeg(), &message.Release{Cause: refusal}))
		return
	}
	u.dropGrants(func(g *message.Grant) bool { return g == grant })
	u.join(request.GetCall(), &participation{peer: request.GetCallee(), leg: caller.GetLeg(), client: client})
	u.send(message.ToCall(request.GetCall(), &message.PrivateCallRequest{
		Call:      request.GetCall(),
		Caller:    &message.Party{User: u.named(u.id), Leg: caller.GetLeg(), Origin: caller.GetOrigin(), Client: client.GetKey()},
		Callee:    request.GetCallee(),
		Mode:      request.GetMode(),
		Indicator: request.GetIndicator(),
		History:   grant.GetHistory(),
		Sdp:       request.GetSdp(),
	}))
}

func (u *User) refusalToCall(request *message.PrivateCallRequest, client *message.Client, grant *message.Grant) message.Cause {
	profile, mode, indicator := u.profile(), request.GetMode(), request.GetIndicator()
	switch {
	case client == nil:
		return message.Cause_SENDER_NOT_REGISTERED
	case !profile.MayMakeCalls:
		return message.Cause_MAY_NOT_MAKE_CALLS
	case mode == message.Mode_AUTOMATIC && !profile.MayAutomatic:
		return message.Cause_MAY_NOT_USE_AUTOMATIC
	case mode == message.Mode_MANUAL && !profile.MayManual:
		return message.Cause_MAY_NOT_USE_MANUAL
	case mode == message.Mode_FORCED_AUTOMATIC && !profile.MayForceAutomatic:
		return message.Cause_MAY_NOT_FORCE_ANSWER
	case indicator == message.Indicator_FORWARDING && grant == nil:
		return message.Cause_MAY_NOT_FORWARD
	case indicator == message.Indicator_TRANSFER && grant == nil:
		return message.Cause_MAY_NOT_TRANSFER
	case request.GetCallee() == u.id, grant == nil && !profile.MayCall.Includes(request.GetCallee()):
		return message.Cause_MAY_NOT_CALL_USER
	case u.atCallLimit():
		return message.Cause_TOO_MANY_CALLS
	}
	return message.Cause_NO_CAUSE
}
