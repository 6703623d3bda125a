package user

import (
	"cmp"
	"slices"

	"keyup/actors/message"
	"keyup/config/identity"
)

// originate checks the caller's rights (P3) and starts the call. A refusal
// changes nothing: the grant, if there is one, can still be used.
func (u *User) originate(asked *message.PrivateCallRequest) {
	if !u.isNew(asked.GetCall()) {
		return
	}
	caller := asked.GetCaller()
	client, grant := u.clientAt(caller.GetOrigin()), u.grantFor(asked)
	request := u.vouchedFor(asked, client, grant)
	refusal := u.refusalToCall(asked, client, grant)
	if refusal == message.Cause_NO_CAUSE {
		refusal = u.limitTargets(request, grant)
	}
	// The call that gave the grant is over, but a quick client can be here before that news.
	room, hasRoom := u.findRoom(cmp.Or(u.callAwaitingOutcomeOf(grant), grant.GetCall()), request.GetEmergency())
	if refusal == message.Cause_NO_CAUSE && !hasRoom {
		refusal = message.Cause_TOO_MANY_CALLS
	}
	if refusal != message.Cause_NO_CAUSE {
		u.forget(asked.GetCall())
		u.send(message.ToLeg(caller.GetLeg(), &message.Release{Cause: refusal}))
		request.Candidates = asked.GetCandidates()
		u.send(request.Refused(u.now, refusal))
		return
	}
	u.dropGrants(func(g *message.Grant) bool { return g == grant })
	u.followGrant(grant, request.GetCall())
	u.join(&participation{
		call: request.GetCall(), seats: []seat{{caller.GetLeg(), client}}, alias: request.GetCaller().GetAlias(),
		peer: &message.Party{User: &message.Named{Id: request.GetCallee()}}, emergency: request.GetEmergency(), place: room,
	})
	u.send(message.ToCall(request.GetCall(), request))
	u.locate(request.GetLocation().GetPosition())
}

// vouchedFor returns the request with only what the client is free to choose. The
// rest comes from the grant (F10, F14), and the alias from those it holds (A6).
func (u *User) vouchedFor(asked *message.PrivateCallRequest, client *message.Client, grant *message.Grant) *message.PrivateCallRequest {
	claimed := asked.GetCaller()
	caller := &message.Party{
		User: u.named(u.id), Leg: claimed.GetLeg(), Origin: claimed.GetOrigin(), Client: client.GetKey(),
		Plain: claimed.GetPlain(), Dialog: claimed.GetDialog(), Csk: client.GetCsk(), Chain: grant.GetChain(), Previous: grant.GetCall(),
	}
	if u.holds(claimed.GetAlias()) {
		caller.Alias = claimed.GetAlias()
	}
	return &message.PrivateCallRequest{
		Call: asked.GetCall(), Caller: caller, Callee: asked.GetCallee(), Candidates: asked.GetCandidates(), Mode: asked.GetMode(),
		Priority: asked.GetPriority(), Location: asked.GetLocation(), AnnouncesTransfer: asked.GetAnnouncesTransfer(), Sdp: asked.GetSdp(),
		ToAlias: asked.GetToAlias(), Attachments: asked.GetAttachments(),
		Indicator: grant.GetIndicator(), History: grant.GetHistory(), CalledAlias: grant.GetAlias(), Replaces: grant.GetReplaces(),
		Emergency: asked.GetEmergency() || grant.GetEmergency(),
	}
}

func (u *User) refusalToCall(request *message.PrivateCallRequest, client *message.Client, grant *message.Grant) message.Cause {
	profile, mode, indicator := u.profile(), request.GetMode(), request.GetIndicator()
	if request.FirstToAnswer() {
		mode = message.Mode_MODE_UNSTATED // It always rings, under a right of its own.
	}
	switch {
	case client == nil:
		return message.Cause_SENDER_NOT_REGISTERED
	case !profile.MayMakeCalls && grant.GetIndicator() == message.Indicator_NO_INDICATOR: // One who only takes calls can be transferred.
		return message.Cause_MAY_NOT_MAKE_CALLS
	case request.FirstToAnswer() && !profile.MayCallFirstToAnswer:
		return message.Cause_MAY_NOT_CALL_FIRST_TO_ANSWER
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
	case request.GetEmergency() && !profile.MayRaiseEmergency && !grant.GetEmergency():
		return message.Cause_MAY_NOT_RAISE_EMERGENCY
	}
	return message.Cause_NO_CAUSE
}

// limitTargets holds a request to the call lists. A first-to-answer call loses the
// candidates that they forbid, and is refused only if none is left.
func (u *User) limitTargets(request *message.PrivateCallRequest, grant *message.Grant) message.Cause {
	under := request.GetCaller().GetAlias()
	switch {
	case request.FirstToAnswer():
		request.Candidates = slices.DeleteFunc(slices.Clone(request.GetCandidates()), func(id identity.ID) bool {
			return u.refusalOfTarget(id, under, true) != message.Cause_NO_CAUSE // A partner rings its alias's holders unasked.
		})
		if !request.FirstToAnswer() {
			return message.Cause_MAY_NOT_CALL_ANY
		}
	case grant == nil:
		return u.refusalOfTarget(request.GetCallee(), under, request.GetToAlias())
	case grant.GetIndicator() == message.Indicator_NO_INDICATOR: // It is still the alias that is called.
		return u.refusalOfTarget(grant.GetAlias(), under, true)
	}
	return message.Cause_NO_CAUSE
}

// refusalOfTarget checks the user's call list (P3), and that of the alias it calls under (A6).
// A partner's alias is known for one by the caller's word, or once it has been resolved.
func (u *User) refusalOfTarget(target, under identity.ID, mayBeAlias bool) message.Cause {
	isAlias := u.directory.Alias(target) != nil || mayBeAlias && u.directory.PartnerOf(target) != nil
	switch profile := u.profile(); {
	case target == u.id, !profile.MayCall.Includes(target):
		return message.Cause_MAY_NOT_CALL_USER
	case isAlias && !profile.Use(under).MayCall.Includes(target):
		return message.Cause_MAY_NOT_CALL_ALIAS
	}
	return message.Cause_NO_CAUSE
}
