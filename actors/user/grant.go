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
	party := referral.GetParty()
	grant := &message.Grant{
		Indicator: message.Indicator_TRANSFER,
		Target:    referral.GetTransfer().GetTarget(),
		Expires:   message.At(now.Add(u.directory.Service().GrantLifetime)),
	}
	if forwarding := referral.GetForwarding(); forwarding != nil {
		if u.calls[forwarding.GetCall()] == nil {
			u.send(message.ToLeg(party.GetLeg(), &message.Release{Cause: message.Cause_CANCELLED}))
			return
		}
		delete(u.calls, forwarding.GetCall())
		grant.Indicator, grant.Target, grant.History = message.Indicator_FORWARDING, forwarding.GetTarget().GetId(), forwarding.GetHistory()
		u.send(message.ToLeg(party.GetLeg(), &message.Release{Cause: message.Cause_FORWARDED}))
	}
	client := u.clientAt(party.GetOrigin())
	if client == nil {
		return
	}
	u.grants = append(u.grants, grant)
	u.grants = slices.Delete(u.grants, 0, max(0, len(u.grants)-maxGrants))
	u.unsaved = true

	flow := client.GetReach()
	if client.GetLost() {
		flow = party.GetOrigin().GetFlow()
	}
	u.send(message.ToFlow(flow, &message.ReferClient{Client: client, Referral: referral}))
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
	before := len(u.grants)
	u.grants = slices.DeleteFunc(u.grants, func(g *message.Grant) bool { return g.GetExpires() <= message.At(now) })
	u.unsaved = u.unsaved || len(u.grants) != before
}
