package user

import (
	"slices"

	"keyup/actors/message"
	"keyup/config/identity"
)

// report is owed to a user who forwarded this one's call by hand (F7) or in another
// system (X3), or who transfers it and awaits the outcome (T6). Some clients never
// respond, so failing the client's word it goes by what becomes of the grant. That
// also bounds the reports: each has a grant or a call.
type report struct {
	referral *message.Referral
	// at is the call from which the grant arose, and once placed, the one that used it.
	at     message.CallID
	placed bool
	// called is the latest callee, who is another than the target if that forwards.
	called identity.ID
}

// callAwaitingOutcomeOf returns the call that stays up until a grant has had its success (T6), or "".
func (u *User) callAwaitingOutcomeOf(grant *message.Grant) message.CallID {
	for _, r := range u.reports {
		if transfer := r.referral.GetTransfer(); transfer != nil && r.at == grant.GetCall() {
			return transfer.GetCall()
		}
	}
	return ""
}

// followGrant notes the call that a grant has been used for.
func (u *User) followGrant(grant *message.Grant, call message.CallID) {
	for _, r := range u.reports {
		if r.at == grant.GetCall() {
			r.at, r.placed, r.called = call, true, grant.GetTarget()
		}
	}
}

// hearOutcome passes on a client's response to a forwarding or transfer request.
func (u *User) hearOutcome(outcome *message.ReferralOutcome) {
	i := slices.IndexFunc(u.reports, func(r *report) bool { return r.referral.IsAnsweredBy(outcome, r.called) })
	if i < 0 {
		return
	}
	if r := u.reports[i]; !outcome.GetSuccess() && !r.placed {
		u.dropGrants(arisesFrom(r.at))
	}
	u.send(u.reports[i].referral.Report(outcome.GetSuccess()))
	u.reports = slices.Delete(u.reports, i, i+1)
}

// settleReports makes those whose call is established, or can no longer be.
func (u *User) settleReports() {
	u.reports = slices.DeleteFunc(u.reports, func(r *report) bool {
		call := u.calls[r.at]
		if !r.placed {
			call = nil
		}
		succeeded, failed := call != nil && call.established, call == nil && !u.hasGrantFrom(r.at)
		if succeeded || failed {
			u.send(r.referral.Report(succeeded))
		}
		return succeeded || failed
	})
}
