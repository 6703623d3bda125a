package user

import (
	"cmp"
	"slices"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
)

// maxGrants bounds the grants that a caller leaves unused. Past it the oldest goes.
const maxGrants = 256

// refer asks the user's client to call someone else (F1, T3, A4). The grant is
// made before the client hears anything, as it may call at once.
func (u *User) refer(referral *message.Referral) {
	switch request := referral.GetRequest().(type) {
	case *message.Referral_Forwarding:
		forwarding := request.Forwarding
		if !u.recent.first(deed{call: forwarding.GetCall(), referral: true}) {
			return
		}
		if forwarding.GetForwarder() != nil {
			u.reports = append(u.reports, &report{referral: referral, at: forwarding.GetCall()})
		}
		u.redirect(referral, message.Cause_FORWARDED, &message.Grant{
			Indicator: message.Indicator_FORWARDING, Call: forwarding.GetCall(), Target: forwarding.GetTarget().GetId(),
			Alias: forwarding.GetTargetAlias().GetId(), History: forwarding.GetHistory(), Emergency: forwarding.GetEmergency(),
		})
	case *message.Referral_Resolution:
		if resolution := request.Resolution; u.recent.first(deed{call: resolution.GetCall(), referral: true}) {
			u.redirect(referral, message.Cause_ALIAS_RESOLVED, &message.Grant{
				Call: resolution.GetCall(), Target: resolution.GetHolder(), Alias: resolution.GetAlias(), Resolved: true,
				Indicator: resolution.GetIndicator(), History: resolution.GetHistory(), Emergency: resolution.GetEmergency(), Replaces: resolution.GetReplaces(),
			})
		}
	case *message.Referral_Transfer:
		u.referTransferred(referral, request.Transfer)
	}
}

// redirect ends an attempt of this user's in favour of another.
func (u *User) redirect(referral *message.Referral, cause message.Cause, grant *message.Grant) {
	leg := referral.GetParty().GetLeg()
	if u.calls[grant.GetCall()] == nil {
		u.send(message.ToLeg(leg, &message.Release{Cause: message.Cause_CANCELLED}))
		return
	}
	u.forget(grant.GetCall())
	request := u.requestFor(referral)
	if request != nil {
		u.issue(referral, grant)
	}
	u.send(message.ToLeg(leg, &message.Release{Cause: cause, IfRefused: request}))
}

func (u *User) referTransferred(referral *message.Referral, transfer *message.TransferRequest) {
	request := u.requestFor(referral)
	if referral.GetAgain() {
		if request != nil && u.hasGrantFrom(transfer.GetCall()) { // Otherwise it has made the call, or is too late.
			u.ask(request)
		}
		return
	}
	if !u.recent.first(transferral(transfer)) {
		return
	}
	if transfer.GetAwaitsOutcome() {
		u.reports = append(u.reports, &report{referral: referral, at: transfer.GetCall()})
	}
	if hungUp := transfer.GetAwaitsOutcome() && u.calls[transfer.GetCall()] == nil; request == nil || hungUp {
		return
	}
	u.issue(referral, &message.Grant{
		Indicator: message.Indicator_TRANSFER, Call: transfer.GetCall(), Target: transfer.GetTarget(),
		Alias: transfer.GetTargetAlias(), Emergency: transfer.GetEmergency(), Replaces: transfer.GetReplaces(),
	})
	u.ask(request)
}

// ask sends a transfer request, which a plain phone gets in its dialog.
func (u *User) ask(request *message.ReferClient) {
	if party := request.GetReferral().GetParty(); party.GetPlain() {
		u.send(message.ToLeg(party.GetLeg(), request))
	} else {
		u.send(message.ToFlow(request.GetFlow(), request))
	}
}

// requestFor addresses a referral, or returns nil if no client is left to ask.
func (u *User) requestFor(referral *message.Referral) *message.ReferClient {
	party := referral.GetParty()
	client := cmp.Or(find(u.clients, message.HasKey(party.GetClient())), u.clientAt(party.GetOrigin()))
	if client == nil {
		return nil
	}
	flow := client.GetReach()
	if client.GetLost() {
		flow = party.GetOrigin().GetFlow()
	}
	return &message.ReferClient{Client: client, Referral: referral, Flow: flow}
}

func (u *User) issue(referral *message.Referral, grant *message.Grant) {
	grant.Chain, _ = referral.Link()
	grant.Expires = message.At(u.now.Add(u.directory.Service().GrantLifetime))
	u.grants, u.unsaved = appendWithin(maxGrants, u.grants, grant), true
}

func arisesFrom(call message.CallID) func(*message.Grant) bool {
	return func(g *message.Grant) bool { return g.GetCall() == call }
}

func (u *User) hasGrantFrom(call message.CallID) bool {
	return slices.ContainsFunc(u.grants, arisesFrom(call))
}

// grantFor returns the grant that a request uses, or nil. The indicator alone proves
// nothing, or anyone could call anyone by setting it (T4). The latest is meant, as an
// earlier one may have been ignored; but of several alike, the oldest is used up.
func (u *User) grantFor(request *message.PrivateCallRequest) *message.Grant {
	for _, latest := range slices.Backward(u.grants) {
		if u.covers(latest, request) {
			return u.grants[slices.IndexFunc(u.grants, func(g *message.Grant) bool { return alike(g, latest) })]
		}
	}
	return nil
}

func (u *User) covers(grant *message.Grant, request *message.PrivateCallRequest) bool {
	switch {
	case grant.GetTarget() != request.GetCallee():
		return false
	case request.GetCaller().GetPlain(): // It has no way to set an indicator.
		return true
	case grant.GetIndicator() != message.Indicator_NO_INDICATOR && !grant.GetResolved(), request.GetIndicator() != message.Indicator_NO_INDICATOR:
		return grant.GetIndicator() == request.GetIndicator()
	case request.GetCalledAlias() == "": // It does not repeat the alias, but can mean nothing else.
		return !u.profile().MayCall.Includes(request.GetCallee())
	}
	return grant.GetAlias() == request.GetCalledAlias()
}

// alike reports whether two grants differ only in when and from which call they arose.
func alike(a, b *message.Grant) bool {
	a = proto.CloneOf(a)
	a.Expires, a.Call, a.Chain = b.GetExpires(), b.GetCall(), b.GetChain()
	return proto.Equal(a, b)
}

func (u *User) expireGrants() {
	u.dropGrants(func(g *message.Grant) bool { return g.GetExpires() <= message.At(u.now) })
}

func (u *User) dropGrants(unwanted func(*message.Grant) bool) {
	before := len(u.grants)
	u.grants = slices.DeleteFunc(u.grants, unwanted)
	u.unsaved = u.unsaved || len(u.grants) != before
}
