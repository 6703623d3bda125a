package trunk

import (
	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/actors/partner/wire"
)

// transfers are the requests to transfer that are under way, one in each direction.
type transfers struct {
	transferring exchange
	// ours is the request that is being made of the partner.
	ours *message.Referral
	// theirTransfer is the partner's latest, and transferResponse is nil until the call has decided it.
	theirTransfer, transferResponse *wire.Frame
}

// takeReferral takes what comes of forwarding and transfer. Outcomes pass even through a trunk that is closed.
func (t *Trunk) takeReferral(m proto.Message) {
	switch m := m.(type) {
	case *message.ReferClient:
		t.askToTransfer(m.GetReferral())
	case *message.TransferResponse:
		t.answerTransfer(m)
	case *message.TransferOutcome:
		t.tellTransferOutcome(m.GetRequest(), m.GetSuccess())
		t.passOn(m.GetThen())
	case *message.Receipt:
		t.forwardingDecided(m.GetRefusal())
	case *message.NotifyClient:
		notice := m.GetNotice()
		t.tellOutcome(&wire.Outcome{
			Indicator: message.Indicator_FORWARDING, User: notice.GetFrom(), By: notice.GetTo(), Target: notice.GetCalled(), Success: notice.GetSuccess(),
		})
	}
}

// forwardingDecided tells the partner of a refusal. Otherwise the caller's user reports.
func (t *Trunk) forwardingDecided(refusal message.Cause) {
	if t.phase != forwarded {
		return
	}
	if refusal != message.Cause_NO_CAUSE {
		t.tellOutcome(&wire.Outcome{Indicator: message.Indicator_FORWARDING, User: t.caller, By: t.user})
	}
	t.close()
}

func (t *Trunk) askToTransfer(referral *message.Referral) {
	t.ours = referral
	if t.phase != talking {
		t.transferAnswered(false)
		return
	}
	request := referral.GetTransfer()
	t.sequence++
	t.transferring = t.ask(&wire.Frame{Flow: &wire.Frame_Transfer{Transfer: &wire.TransferRequest{
		Target: request.GetTarget(), TargetAlias: request.GetTargetAlias(), ToAlias: request.GetToAlias(), Replaces: string(request.GetReplaces()),
	}}}, ringingPatience)
}

func (t *Trunk) transferAnswered(taken bool) {
	t.tellPartner(&message.ReferralOutcome{Indicator: message.Indicator_TRANSFER, User: t.ours.GetParty().GetUser().GetId(), By: t.ours.By(), Taken: taken})
	t.transferring, t.ours = exchange{}, nil
}

// abandonTransfer counts a request of ours as refused, when the call ends before its response.
func (t *Trunk) abandonTransfer() {
	if t.transferring.open() {
		t.transferAnswered(false)
	}
}

func (t *Trunk) partnerTransfers(frame *wire.Frame) {
	switch number, latest := frame.GetNumber(), t.theirTransfer.GetNumber(); {
	case number == latest && t.transferResponse != nil:
		t.transmit(t.transferResponse, 0)
	case number <= latest, t.phase == inviting: // It has overtaken the response, and will be repeated.
	default:
		m := frame.GetTransfer()
		t.theirTransfer, t.transferResponse = frame, nil
		t.tellPartner(&message.TransferRequest{
			Call: t.call, ReplyTo: &message.ReplyTo{Leg: t.id, Request: message.RequestID(number)}, By: t.user,
			Target: m.GetTarget(), TargetAlias: m.GetTargetAlias(), ToAlias: m.GetToAlias(), Replaces: message.DialogName(m.GetReplaces()),
		})
	}
}

func (t *Trunk) answerTransfer(m *message.TransferResponse) {
	request := m.GetRequest()
	if number := t.theirTransfer.GetNumber(); t.phase != closed && request.GetReplyTo().GetRequest() == message.RequestID(number) {
		t.transferResponse = transferResponse(m.GetRefusal())
		t.transferResponse.Number = number
		t.transmit(t.transferResponse, 0)
	}
	if m.GetRefusal() == message.Cause_NO_CAUSE && !request.GetAwaitsOutcome() {
		t.tellTransferOutcome(request, true)
	}
	t.passOn(m.GetThen())
}

func (t *Trunk) tellTransferOutcome(request *message.TransferRequest, success bool) {
	t.tellOutcome(&wire.Outcome{Indicator: message.Indicator_TRANSFER, User: request.GetTransferee(), By: request.GetBy(), Target: request.GetTarget(), Success: success})
}

func (t *Trunk) tellOutcome(outcome *wire.Outcome) {
	t.effects = append(t.effects, Transmit{Frame: &wire.Frame{Version: wire.Version, Flow: &wire.Frame_Outcome{Outcome: outcome}}})
}

// passOn sends the releases that had to wait until the partner was told.
func (t *Trunk) passOn(releases []*message.LegRelease) {
	for _, then := range releases {
		t.send(message.ToLeg(then.GetLeg(), then.GetRelease()))
	}
}

func transferResponse(refusal message.Cause) *wire.Frame {
	return &wire.Frame{Flow: &wire.Frame_TransferResponse{TransferResponse: &wire.TransferResponse{Refusal: refusal}}}
}
