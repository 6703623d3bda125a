package simulation

import (
	"cmp"
	"slices"

	"keyup/actors/message"
	"keyup/actors/user"
	"keyup/config"
	"keyup/config/identity"
	"keyup/media/rtp"
	"keyup/media/sdp"
)

// trick is how a client knows a call of its own to be improper.
type trick string

const (
	honest      trick = ""
	noGrant     trick = "no grant"
	reusedGrant trick = "grant used twice"
	lateGrant   trick = "grant used late"
)

// attempt is one call, from the client's request on.
type attempt struct {
	id     message.CallID
	caller identity.ID
	asked  *message.PrivateCallRequest
	trick  trick
	epoch  epoch
	legs   []*leg // The caller's is first.

	// targets are the users and aliases that it was found to have the right to ring.
	targets []identity.ID
	// under is the caller's alias, and grant what the call has used up. Either may be none.
	under identity.ID
	grant grant
	// mayBeEmergency is set once a party with the right, or a grant, has asked for that.
	mayBeEmergency bool
	// covers are the grants that it may have used, as several can look alike.
	covers []*grant

	// known is set once the calling user has heard of it, and knownTo is that user's machine, unless it then retired.
	known   bool
	knownTo *user.User
}

func (r *run) noteAttempt(request *message.PrivateCallRequest, trick trick) *attempt {
	a := &attempt{id: request.GetCall(), caller: request.GetCaller().GetUser().GetId(), asked: request, trick: trick, epoch: r.directory.epoch()}
	r.attempts[a.id] = a
	return a
}

// talkingTo returns the leg that is in the call with another, or nil.
func (a *attempt) talkingTo(l *leg) *leg {
	if i := slices.IndexFunc(a.legs, func(other *leg) bool { return other.side != l.side && other.phase == talking }); i >= 0 {
		return a.legs[i]
	}
	return nil
}

// judgeAdmission holds a call that its user lets through to the caller's rights (P3, A6), or to a grant (F2, T4).
func (r *run) judgeAdmission(admitted *message.PrivateCallRequest) {
	a := r.attempts[admitted.GetCall()]
	rights := r.directory.rightsOf(a.caller)
	referred := admitted.GetIndicator() != message.Indicator_NO_INDICATOR // Its grant is judged below.
	if !rights.MayMakeCalls && !referred || !mayCommence(rights, a.asked) {
		r.failf("%s may not make a call such as %s", a.caller, a.id)
	}
	if a.under = admitted.GetCaller().GetAlias(); a.under != "" && !r.heldLately(a.under, a.caller) {
		r.failf("%s calls in %s as %s, which it does not hold", a.caller, a.id, a.under)
	}
	r.sawIf(a.under != a.asked.GetCaller().GetAlias(), "cheat: alias not presented")
	if referred || admitted.GetCalledAlias() != "" {
		a.grant = r.useGrant(a, admitted)
	}
	a.targets = slices.DeleteFunc(append([]identity.ID{a.asked.GetCallee()}, a.asked.GetCandidates()...), func(target identity.ID) bool {
		called := cmp.Or(a.grant.alias, target)
		listed := rights.MayCall.Includes(called) && (r.directory.Alias(called) == nil || rights.Use(a.under).MayCall.Includes(called))
		r.sawIf(!listed && a.grant.waivesLists(), "grant stands in for the call list")
		return target == "" || !listed && !a.grant.waivesLists()
	})
	if len(a.targets) == 0 {
		r.failf("%s has neither the right nor a grant for %s", a.caller, a.id)
	}
	a.mayBeEmergency = a.asked.GetEmergency() && rights.MayRaiseEmergency || slices.ContainsFunc(a.covers, func(g *grant) bool { return g.emergency })
}

func mayCommence(rights *config.Profile, request *message.PrivateCallRequest) bool {
	switch mode := request.GetMode(); {
	case len(request.GetCandidates()) > 0:
		return rights.MayCallFirstToAnswer
	case mode == message.Mode_MANUAL:
		return rights.MayManual
	case mode == message.Mode_AUTOMATIC:
		return rights.MayAutomatic
	case mode == message.Mode_FORCED_AUTOMATIC:
		return rights.MayForceAutomatic
	}
	return true
}

// judgeInvitation holds what a callee's client sees to both parties' rights, and to the grant.
func (r *run) judgeInvitation(l *leg, seen *message.PrivateCallRequest) {
	a, alias := l.attempt, seen.GetCalledAlias()
	since := func(allows func(*edition) bool) bool { return r.directory.allowedSince(a.epoch, allows) }
	switch {
	case !slices.ContainsFunc(a.targets, func(target identity.ID) bool { return target == l.user || r.heldLately(target, l.user) }):
		r.failf("%s rings %s, whom its caller has no right to call", a.id, l.user)
	case alias != "" && !r.heldLately(alias, l.user):
		r.failf("%s rings %s as %s, which it does not hold", a.id, l.user, alias)
	case !since(func(e *edition) bool { return a.mayBeTaken(e, l.user, alias) }):
		r.failf("%s rings %s, who may not take it", a.id, l.user)
	case !since(func(e *edition) bool { return a.mayCommenceAs(e, seen.GetMode()) }):
		r.failf("%s is offered as %v, which its caller did not or may not ask for", a.id, seen.GetMode())
	case seen.GetIndicator() != a.grant.indicator, !slices.Equal(chainOf(seen.GetHistory()), a.grant.chain), seen.GetReplaces() != a.grant.replaces:
		r.failf("%s is told other than the grant says: %s", l.id, spell(seen))
	case a.grant.emergency && !seen.GetEmergency():
		r.failf("%s has ceased to be an emergency on being forwarded or transferred", a.id)
	}
	r.judgeEmergency(l)
	r.sawIf(!slices.Equal(chainOf(a.asked.GetHistory()), a.grant.chain) && !a.legs[0].plain, "cheat: history not believed")
	r.sawIf(a.asked.GetReplaces() != "" && seen.GetReplaces() == "", "cheat: replacement not believed")
}

// mayBeTaken applies P4 and A6, whose lists a grant waives (F3).
func (a *attempt) mayBeTaken(e *edition, callee, alias identity.ID) bool {
	rights, caller := e.rightsOf(callee), e.Profile(a.caller)
	listed := slices.Contains(rights.MayReceiveFrom.IDs, a.caller) || rights.MayReceiveFrom.Anyone && caller != nil && caller.KMS == rights.KMS
	return rights.MayTakeCalls && (a.grant.waivesLists() || listed && rights.Use(alias).MayReceiveFrom.Includes(a.under))
}

// mayCommenceAs applies P2 and P11.
func (a *attempt) mayCommenceAs(e *edition, mode message.Mode) bool {
	switch {
	case len(a.asked.GetCandidates()) > 0:
		return mode == message.Mode_MANUAL
	case a.asked.GetMode() != message.Mode_MODE_UNSTATED:
		return mode == a.asked.GetMode()
	}
	return mode == message.Mode_MANUAL || mode == message.Mode_AUTOMATIC && e.Profile(a.caller) != nil && e.Profile(a.caller).MayAutomatic
}

// judgeConnection holds that a caller is connected only to a user who was rung, and so judged, and has answered.
func (r *run) judgeConnection(caller *leg, answer sdp.Description) {
	a := caller.attempt
	if !slices.ContainsFunc(a.legs, func(l *leg) bool { return l.tookCall && l.user == caller.peer }) {
		r.failf("%s is connected to %s, who has not answered", a.id, caller.peer)
	}
	r.judgeEmergency(caller)
	if answer.Floor != nil && answer.Floor.Granted {
		r.saw("floor: granted in the answer")
		r.relays[a.id].granted[rtp.Caller] = true
	}
	r.sawKind("connected", a.grant.indicator)
	r.sawIf(len(a.asked.GetCandidates()) > 0, "connected: first to answer")
	r.sawIf(a.grant.alias != "", "connected: by an alias")
	r.sawIf(a.grant.replaces != "", "connected: in place of another")
	r.sawIf(len(a.grant.chain) > 1, "connected: after a chain")
	r.sawIf(caller.emergency, "connected: emergency")
	r.sawIf(caller.plain, "connected: plain phone")
}

// noteOffer takes a party's offer as it reaches the call.
func (r *run) noteOffer(offer *message.MediaOffer) {
	l := r.legByID[offer.GetLeg()]
	if profile := r.directory.Profile(l.user); offer.GetEmergency() == message.EmergencyChange_EMERGENCY_RAISED && profile != nil && profile.MayRaiseEmergency {
		l.attempt.mayBeEmergency = true
	}
}

// judgeEmergency applies P10 and F14 to what a client has just been told.
func (r *run) judgeEmergency(l *leg) {
	if l.emergency && !l.attempt.mayBeEmergency {
		r.failf("%s is an emergency, which nobody with the right has asked for", l.attempt.id)
	}
}

func (r *run) noteRelease(l *leg, cause message.Cause) {
	r.sawKind("released", cause)
	ungranted := cause == message.Cause_MAY_NOT_FORWARD || cause == message.Cause_MAY_NOT_TRANSFER
	r.sawIf(ungranted && l.attempt.trick != honest, "cheat refused: "+sight(l.attempt.trick))
}
