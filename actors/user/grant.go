package user

import (
	"slices"
	"time"

	"keyup/actors/message"
)

// maxGrants bounds the grants that a caller leaves unused. Past it the oldest goes.
const maxGrants = 256

// refer asks the user's client to call someone else (F1, T3). The grant is made
// before the client hears anything, as it may call at once.
func (u *User) refer(now time.Time, referral *message.Referral) {
	forwarding, leg := referral.GetForwarding(), referral.GetParty().GetLeg()
	switch {
	case forwarding == nil:
		grant := &message.Grant{Indicator: message.Indicator_TRANSFER, Target: referral.GetTransfer().GetTarget()}
		if request := u.issue(now, grant, referral); request != nil {
			u.send(message.ToFlow(request.GetFlow(), request))
		}
	case u.calls[forwarding.GetCall()] == nil:
		u.send(message.ToLeg(leg, &message.Release{Cause: message.Cause_CANCELLED}))
	default:
		delete(u.calls, forwarding.GetCall())
		grant := &message.Grant{
			Indicator: message.Indicator_FORWARDING, Target: forwarding.GetTarget().GetId(), History: forwarding.GetHistory(), Call: forwarding.GetCall(),
		}
		u.send(message.ToLeg(leg, &message.Release{Cause: message.Cause_FORWARDED, IfRefused: u.issue(now, grant, referral)}))
	}
}

// issue records a grant and returns the request to use it, or nil if no client is left to ask.
func (u *User) issue(now time.Time, grant *message.Grant, referral *message.Referral) *message.ReferClient {
	origin := referral.GetParty().GetOrigin()
	client := u.clientAt(origin)
	if client == nil {
		return nil
	}
	grant.Expires = message.At(now.Add(u.directory.Service().GrantLifetime))
	u.grants = append(u.grants, grant)
	u.grants = slices.Delete(u.grants, 0, max(0, len(u.grants)-maxGrants))
	u.unsaved = true

	flow := client.GetReach()
	if client.GetLost() {
		flow = origin.GetFlow()
	}
	return &message.ReferClient{Client: client, Referral: referral, Flow: flow}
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
