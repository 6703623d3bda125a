package edge

import (
	"cmp"

	"keyup/actors/message"
	"keyup/actors/signalling/body"
)

// referClient asks a client to call the target of a forwarding or a transfer.
func (f *flow) referClient(m *message.ReferClient) {
	var info *body.Info
	switch referral := m.GetReferral(); {
	case referral.GetTransfer() != nil:
		info = transferInfo(referral.GetTransfer())
	case referral.GetForwarding() != nil:
		info = forwardingInfo(referral.GetForwarding())
	default:
		return // An alias is resolved in the response to the INVITE.
	}
	info.RequestURI = m.GetReferral().GetParty().GetUser().GetId()
	f.tell(m.GetClient(), info)
}

func transferInfo(request *message.TransferRequest) *body.Info {
	return &body.Info{
		RequestType: body.TransferRequest, CallingUser: request.GetBy(), Emergency: body.FlagIf(request.GetEmergency()),
		CalledParty: request.GetTarget(), CalledAlias: request.GetTargetAlias(), ToAlias: request.GetToAlias(), Replaces: request.GetReplaces(),
	}
}

func forwardingInfo(request *message.ForwardingRequest) *body.Info {
	target, alias := request.GetTarget(), request.GetTargetAlias()
	info := &body.Info{
		RequestType: body.ForwardRequest, Emergency: body.FlagIf(request.GetEmergency()),
		ForwardingTarget: target.GetId(), ForwardingTargetName: target.GetName(), TargetKMS: request.GetTargetKms(),
		ForwardingTargetOrig:    cmp.Or(alias.GetId(), target.GetId()),
		ForwardingTargetIsAlias: alias.GetId() != "", ForwardingAliasName: alias.GetName(),
	}
	addHistory(info, request.GetHistory())
	info.CallingUser = info.ForwardedBy
	return info
}

var forwardingReasons = map[message.ForwardingReason]body.ForwardingReason{
	message.ForwardingReason_IMMEDIATE:     body.Immediate,
	message.ForwardingReason_NOT_ANSWERED:  body.NoAnswer,
	message.ForwardingReason_NOT_AVAILABLE: body.NotAvailable,
	message.ForwardingReason_MANUAL_INPUT:  body.ManualInput,
}

// addHistory writes who has forwarded the call, and who did so last and why (F10).
func addHistory(info *body.Info, history []*message.Hop) {
	info.ForwardingSequence = len(history)
	for i, hop := range history {
		entry := body.Entry{ID: hop.GetBy().GetId(), Name: hop.GetBy().GetName(), Number: i + 1, Reason: forwardingReasons[hop.GetReason()]}
		info.ForwardedBy, info.ForwardedByAlias, info.ForwardingReason = entry.ID, hop.GetByAlias(), entry.Reason
		if hop.Immediate() {
			info.ImmediateHistory = append(info.ImmediateHistory, entry)
		} else {
			info.OtherHistory = append(info.OtherHistory, entry)
		}
	}
}

// reportOutcome takes a client's response to a referral. One with no outcome only acknowledges it.
func (f *flow) reportOutcome(r serviceRequest, indicator message.Indicator, outcome body.Outcome) error {
	if outcome == "" {
		r.Accept()
		return nil
	}
	return f.inform(r, &message.ReferralOutcome{
		Indicator: indicator, User: r.user, By: addressee(r.content), Target: r.content.Info.CalledParty, Success: outcome == body.Success,
	})
}
