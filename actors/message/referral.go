package message

import (
	"cmp"
	"slices"
	"time"

	"keyup/config"
	"keyup/config/identity"
)

// OutcomePatience is how long the outcome of a referral is awaited. It allows for a forwarding.
func OutcomePatience(service *config.Service) time.Duration {
	return 2 * (service.GrantLifetime + service.Calls.RingTimeout)
}

// Indicator returns the one that the call which is asked for is to have.
func (x *Referral) Indicator() Indicator {
	if x.GetTransfer() != nil {
		return Indicator_TRANSFER
	}
	return Indicator_FORWARDING
}

// By returns who has forwarded or transferred.
func (x *Referral) By() identity.ID {
	if history := x.GetForwarding().GetHistory(); len(history) > 0 {
		return history[len(history)-1].GetBy().GetId()
	}
	return x.GetTransfer().GetBy()
}

// Call returns the call that is forwarded or transferred.
func (x *Referral) Call() CallID {
	return cmp.Or(x.GetForwarding().GetCall(), x.GetTransfer().GetCall())
}

// Target returns whom the user is asked to call.
func (x *Referral) Target() identity.ID {
	return cmp.Or(x.GetForwarding().GetTarget().GetId(), x.GetTransfer().GetTarget())
}

// IsAnsweredBy reports whether a response is to this referral, which has led to a call
// to called, if that is known. One that comes late must not be taken for the response to the next.
func (x *Referral) IsAnsweredBy(outcome *ReferralOutcome, called identity.ID) bool {
	forwarding, transfer := x.GetForwarding(), x.GetTransfer()
	if outcome.GetCall() != "" {
		return transfer.GetCall() == outcome.GetCall()
	}
	targets := []identity.ID{
		"", called, forwarding.GetTarget().GetId(), forwarding.GetTargetAlias().GetId(), transfer.GetTarget(), transfer.GetTargetAlias(),
	}
	return x.Indicator() == outcome.GetIndicator() && cmp.Or(outcome.GetBy(), x.By()) == x.By() && slices.Contains(targets, outcome.GetTarget())
}

// Report returns the envelope that tells whoever asked for the referral how it has gone.
func (x *Referral) Report(success bool) Envelope {
	if transfer := x.GetTransfer(); transfer != nil {
		return ToCall(transfer.GetCall(), &TransferOutcome{Request: transfer, Success: success})
	}
	forwarder := x.GetForwarding().GetForwarder()
	return ToFlow(forwarder.GetReach(), &NotifyClient{Client: forwarder, Notice: &Notice{
		Kind: NoticeKind_FORWARDING_OUTCOME, From: x.GetParty().GetUser().GetId(), To: x.By(),
		Called: x.GetForwarding().GetTarget().GetId(), Success: success,
	}})
}
