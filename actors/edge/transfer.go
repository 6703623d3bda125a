package edge

import (
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/actors/signalling/body"
)

// requestTransfer serves a user who sends the other party of a call elsewhere (TS 24.379 §11.1.8).
func (f *flow) requestTransfer(now time.Time, r serviceRequest) error {
	transferee, info := addressee(r.content), r.content.Info
	if transferee == "" || info.CalledParty == "" {
		return refusalFor(message.Cause_NO_SUITABLE_TARGET)
	}
	return f.askUser(now, r.Request, r.user, func(replyTo *message.ReplyTo) proto.Message {
		return &message.TransferRequest{
			ReplyTo: replyTo, Origin: f.originOf(r.Request, r.speaker), By: r.user,
			Transferee: transferee, Target: info.CalledParty, TargetAlias: info.CalledAlias, ToAlias: info.ToAlias, Replaces: info.Replaces,
		}
	})
}

// answerTransfer tells the transferring user the result. The 403 is the "fail" of T2.
func (f *flow) answerTransfer(m *message.TransferResponse) {
	request := m.GetRequest()
	if f.answer(request.GetReplyTo().GetRequest(), m.GetRefusal()) && !request.GetAwaitsOutcome() {
		f.tellTransferor(request, body.Success)
	}
	f.passOn(m.GetThen())
}

// concludeTransfer tells a user who has waited for it how the new call has gone (T6).
func (f *flow) concludeTransfer(m *message.TransferOutcome) {
	f.tellTransferor(m.GetRequest(), body.OutcomeOf(m.GetSuccess()))
	f.passOn(m.GetThen())
}

func (f *flow) tellTransferor(request *message.TransferRequest, outcome body.Outcome) {
	f.tell(request.GetClient(), &body.Info{
		RequestURI: request.GetBy(), CallingUser: request.GetTransferee(), CalledParty: request.GetTarget(),
		ResponseType: body.TransferResponse, TransferOutcome: outcome,
	})
}
