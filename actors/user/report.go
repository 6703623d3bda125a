package user

import (
	"cmp"
	"slices"

	"keyup/actors/message"
	"keyup/config/identity"
)

// report is owed to a user who forwarded this one's call by hand (F7), or who
// transfers it and awaits the outcome (T6). Some clients never respond, so failing
// the client's word it goes by what becomes of the grant. That also bounds the
// reports: each has a grant or a call.
type report struct {
	referral *message.Referral
	// at is the call from which the grant arose, and once placed, the one that used it.
	at     message.CallID
	placed bool
	// called is the latest callee, who is another than the target if that forwards.
	called identity.ID
}

func (r *report) indicator() message.Indicator {
	if r.referral.GetTransfer() != nil {
		return message.Indicator_TRANSFER
	}
	return message.Indicator_FORWARDING
}

func (r *report) owedTo() identity.ID {
	if history := r.referral.GetForwarding().GetHistory(); len(history) > 0 {
		return history[len(history)-1].GetBy().GetId()
	}
	return r.referral.GetTransfer().GetBy()
}

// concerns reports whether a client's response is to this referral. One that comes
// late must not be taken for the response to the next.
func (r *report) concerns(outcome *message.ReferralOutcome) bool {
	forwarding, transfer := r.referral.GetForwarding(), r.referral.GetTransfer()
	if outcome.GetCall() != "" {
		return transfer.GetCall() == outcome.GetCall()
	}
	targets := []identity.ID{
		"", r.called, forwarding.GetTarget().GetId(), forwarding.GetTargetAlias().GetId(), transfer.GetTarget(), transfer.GetTargetAlias(),
	}
	return r.indicator() == outcome.GetIndicator() && cmp.Or(outcome.GetBy(), r.owedTo()) == r.owedTo() && slices.Contains(targets, outcome.GetTarget())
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
	i := slices.IndexFunc(u.reports, func(r *report) bool { return r.concerns(outcome) })
	if i < 0 {
		return
	}
	if r := u.reports[i]; !outcome.GetSuccess() && !r.placed {
		u.dropGrants(arisesFrom(r.at))
	}
	u.report(u.reports[i], outcome.GetSuccess())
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
			u.report(r, succeeded)
		}
		return succeeded || failed
	})
}

func (u *User) report(r *report, success bool) {
	if transfer := r.referral.GetTransfer(); transfer != nil {
		u.send(message.ToCall(transfer.GetCall(), &message.TransferOutcome{Request: transfer, Success: success}))
		return
	}
	forwarding := r.referral.GetForwarding()
	u.notify(forwarding.GetForwarder(), &message.Notice{
		Kind: message.NoticeKind_FORWARDING_OUTCOME, From: u.id, To: r.owedTo(), Called: forwarding.GetTarget().GetId(), Success: success,
	})
}
