package edge

import (
	"cmp"
	"errors"
	"time"

	"github.com/emiago/sipgo/sip"
	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/stack"
	"keyup/config/identity"
)

// serviceMessage serves the MESSAGEs of forwarding and transfer (TS 24.379 §11.1.8, §11.1.9).
func (f *flow) serviceMessage(now time.Time, req *stack.Request) error {
	user, err := f.serviceUser(now, req)
	if err != nil {
		return err
	}
	content, err := body.Read(req)
	if err != nil {
		return err
	}
	info := cmp.Or(content.Info, &body.Info{})
	switch {
	case info.RequestType == body.TransferRequest:
		return f.requestTransfer(now, req, user, content)
	case info.ResponseType == body.ForwardResponse, info.ResponseType == body.TransferResponse:
		// Nothing waits for these: the forwarder was never asked, and the transferor has been told.
		req.Respond(req.Response(sip.StatusOK, ""))
		return nil
	case info.RequestType == "" && info.ResponseType == "" && content.Location == nil:
		return errors.New("the MESSAGE has neither a request-type nor a response-type")
	}
	return notAllowed("the kind of message: only transfer requests and the responses to forwarding and transfer are served")
}

func (f *flow) requestTransfer(now time.Time, req *stack.Request, by identity.ID, content body.Body) error {
	transferee, target := addressee(content), content.Info.CalledParty
	if transferee == "" || target == "" {
		return refusalFor(message.Cause_NO_SUITABLE_TARGET)
	}
	return f.askUser(now, req, by, func(replyTo *message.ReplyTo) proto.Message {
		return &message.TransferRequest{ReplyTo: replyTo, By: by, Transferee: transferee, Target: target}
	})
}

// answerTransfer tells the transferring user the result. The 403 is the "fail" of T2.
func (f *flow) answerTransfer(m *message.TransferResponse) {
	request := m.GetRequest()
	req := f.take(request.GetReplyTo().GetRequest())
	switch {
	case req == nil:
	case m.GetRefusal() != message.Cause_NO_CAUSE:
		f.refuse(req, refusalFor(m.GetRefusal()))
	default:
		req.Respond(req.Response(sip.StatusOK, ""))
		f.tell(request.GetClient(), &body.Info{
			RequestURI: request.GetBy(), CallingUser: request.GetTransferee(), CalledParty: request.GetTarget(),
			ResponseType: body.TransferResponse, TransferOutcome: body.Success,
		})
	}
	for _, then := range m.GetThen() {
		f.Host.Deliver(message.ToLeg(then.GetLeg(), then.GetRelease()))
	}
}

// referClient asks a client to call the target of a forwarding or a transfer.
func (f *flow) referClient(m *message.ReferClient) {
	referral := m.GetReferral()
	info := &body.Info{RequestURI: referral.GetParty().GetUser().GetId()}
	if transfer := referral.GetTransfer(); transfer != nil {
		info.RequestType, info.CallingUser, info.CalledParty = body.TransferRequest, transfer.GetBy(), transfer.GetTarget()
	} else {
		target := referral.GetForwarding().GetTarget()
		addHistory(info, referral.GetForwarding().GetHistory())
		info.RequestType, info.CallingUser = body.ForwardRequest, info.ForwardedBy
		info.ForwardingTarget, info.ForwardingTargetOrig, info.ForwardingTargetName = target.GetId(), target.GetId(), target.GetName()
	}
	f.tell(m.GetClient(), info)
}

// tell sends a MESSAGE. Its 200 would only acknowledge receipt, so nothing waits for it.
func (f *flow) tell(client *message.Client, info *body.Info) {
	req := f.newRequest(sip.MESSAGE, f.PSI, info.RequestURI, client)
	body.Body{Info: info}.Write(req)
	f.Stack.Send(f.socket, req, nil)
}

var forwardingReasons = map[message.ForwardingReason]body.ForwardingReason{
	message.ForwardingReason_IMMEDIATE:     body.Immediate,
	message.ForwardingReason_NOT_ANSWERED:  body.NoAnswer,
	message.ForwardingReason_NOT_AVAILABLE: body.NotAvailable,
}

// addHistory writes who has forwarded the call, and who did so last and why (F10).
func addHistory(info *body.Info, history []*message.Hop) {
	info.ForwardingSequence = len(history)
	for _, hop := range history {
		entry := body.Entry{ID: hop.GetBy().GetId(), Name: hop.GetBy().GetName()}
		info.ForwardedBy, info.ForwardingReason = entry.ID, forwardingReasons[hop.GetReason()]
		if hop.Immediate() {
			info.ImmediateHistory = append(info.ImmediateHistory, entry)
		} else {
			info.OtherHistory = append(info.OtherHistory, entry)
		}
	}
}
