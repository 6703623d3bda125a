package user

import (
	"cmp"
	"slices"
	"time"

	"keyup/actors/message"
)

// maxGrants bounds the grants that a caller leaves unused. Past it the oldest goes.
const maxGrants = 256

// refer asks the user's client to call someone else (F1, T3). The grant is made
// before the client hears anything, as it may call at once.
func (u *User) refer(now time.Time, referral *message.Referral) {
	if referral.GetForwarding() != nil {
		u.referForwarded(now, referral)
	} else {
		u.referTransferred(now, referral)
	}
}

func (u *User) referForwarded(now time.Time, referral *message.Referral) {
	forwarding, leg := referral.GetForwarding(), referral.GetParty().GetLeg()
	if u.calls[forwarding.GetCall()] == nil {
		u.send(message.ToLeg(leg, &message.Release{Cause: message.Cause_CANCELLED}))
		return
	}
	delete(u.calls, forwarding.GetCall())
	request := u.requestFor(referral)
	if request != nil {
		u.issue(now, &message.Grant{
			Indicator: message.Indicator_FORWARDING, Target: forwarding.GetTarget().GetId(), History: forwarding.GetHistory(), Call: forwarding.GetCall(),
		})
	}
	u.send(message.ToLeg(leg, &message.Release{Cause: message.Cause_FORWARDED, IfRefused: request}))
}

func (u *User) referTransferred(now time.Time, referral *message.Referral) {
	transfer, request := referral.GetTransfer(), u.requestFor(referral)
	switch {
	case request == nil:
		return
	case !referral.GetAgain():
		u.issue(now, &message.Grant{Indicator: message.Indicator_TRANSFER, Target: transfer.GetTarget(), Call: transfer.GetCall()})
	case !slices.ContainsFunc(u.grants, arisesFrom(transfer.GetCall())):
		return // It has made the call, or is too late.
	}
	u.send(message.ToFlow(request.GetFlow(), request))
}

// requestFor addresses a referral, or returns nil if no client is left to ask.
func (u *User) requestFor(referral *message.Referral) *message.ReferClient {
	party := referral.GetParty()
	client := cmp.Or(find(u.clients, hasKey(party.GetClient())), u.clientAt(party.GetOrigin()))
	if client == nil {
		return nil
	}
	flow := client.GetReach()
	if client.GetLost() {
		flow = party.GetOrigin().GetFlow()
	}
	return &message.ReferClient{Client: client, Referral: referral, Flow: flow}
}

func (u *User) issue(now time.Time, grant *message.Grant) {
	grant.Expires = message.At(now.Add(u.directory.Service().GrantLifetime))
	u.grants = append(u.grants, grant)
	u.grants = slices.Delete(u.grants, 0, max(0, len(u.grants)-maxGrants))
	u.unsaved = true
}

func arisesFrom(call message.CallID) func(*message.Grant) bool {
	return func(g *message.Grant) bool { return g.GetCall() == call }
}

// grantFor returns the oldest grant that covers the request, or nil. The
// indicator alone proves nothing, or anyone could call anyone by setting it (T4).
func (u *User) grantFor(request *message.PrivateCallRequest) *message.Grant {
	for _, grant := range u.grants {
		if grant.GetIndicator() == request.GetIndicator() && grant.GetTarget() == request.GetCallee() {
			return grant
		}
	}
	return nil
}

func (u *User) expireGrants(now time.Time) {
	u.dropGrants(func(g *message.Grant) bool { return g.GetExpires() <= message.At(now) })
}

func (u *User) dropGrants(unwanted func(*message.Grant) bool) {
	before := len(u.grants)
	u.grants = slices.DeleteFunc(u.grants, unwanted)
	u.unsaved = u.unsaved || len(u.grants) != before
}
