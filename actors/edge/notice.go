package edge

import (
	"cmp"
	"errors"
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/actors/signalling/body"
)

// messageType is how a MESSAGE says what it is. One of the two is set.
type messageType struct {
	request  body.RequestType
	response body.ResponseType
}

var noticeTypes = map[message.NoticeKind]messageType{
	message.NoticeKind_CALL_BACK_REQUEST:         {request: body.CallBackRequest},
	message.NoticeKind_CALL_BACK_RESPONSE:        {response: body.CallBackResponse},
	message.NoticeKind_CALL_BACK_CANCEL_REQUEST:  {request: body.CallBackCancelRequest},
	message.NoticeKind_CALL_BACK_CANCEL_RESPONSE: {response: body.CallBackCancelResponse},
	message.NoticeKind_REMOTE_CALL_REQUEST:       {request: body.RemoteCallRequest},
	message.NoticeKind_REMOTE_CALL_RESPONSE:      {response: body.RemoteCallResponse},
	message.NoticeKind_FORWARDING_OUTCOME:        {response: body.ForwardResponse},
}

var urgencies = map[message.Urgency]body.Urgency{
	message.Urgency_URGENCY_LOW:    body.UrgencyLow,
	message.Urgency_URGENCY_NORMAL: body.UrgencyNormal,
	message.Urgency_URGENCY_HIGH:   body.UrgencyHigh,
}

// noticeKindOf takes a response that repeats the type of its request for the response.
func noticeKindOf(info *body.Info) message.NoticeKind {
	if info.ResponseType != "" {
		return keyOf(noticeTypes, messageType{response: info.ResponseType})
	}
	return keyOf(noticeTypes, messageType{request: info.RequestType})
}

// keyOf reads a table backwards. It returns zero for a value that is not there.
func keyOf[K, V comparable](table map[K]V, wanted V) (none K) {
	for key, value := range table {
		if value == wanted {
			return key
		}
	}
	return none
}

// passNotice serves call-back and remote initiation (P12, P13).
func (f *flow) passNotice(now time.Time, r serviceRequest, kind message.NoticeKind) error {
	info := r.content.Info
	notice := &message.Notice{Kind: kind, From: r.user, To: addressee(r.content)}
	switch {
	case notice.GetTo() == "":
		return refusalFor(message.Cause_NO_SUITABLE_TARGET)
	case kind == message.NoticeKind_CALL_BACK_REQUEST:
		notice.Urgency = keyOf(urgencies, info.Urgency)
		if !info.TimeOfRequest.IsZero() {
			notice.Requested = message.At(info.TimeOfRequest)
		}
	case kind == message.NoticeKind_REMOTE_CALL_REQUEST:
		notice.Called, notice.NotifyRemoteUser = cmp.Or(info.CalledParty, r.user), info.NotifyRemoteUser
	case kind == message.NoticeKind_REMOTE_CALL_RESPONSE:
		if info.RemoteOutcome == "" {
			return errors.New("the response has no remotely-initiated-call-outcome")
		}
		notice.Called, notice.Success = info.CalledParty, info.RemoteOutcome == body.Success
	}
	return f.askUser(now, r.Request, r.user, func(replyTo *message.ReplyTo) proto.Message {
		notice.ReplyTo = replyTo
		return notice
	})
}

func (f *flow) notifyClient(m *message.NotifyClient) {
	notice := m.GetNotice()
	kind := noticeTypes[notice.GetKind()]
	info := &body.Info{
		RequestURI: notice.GetTo(), CallingUser: notice.GetFrom(), CalledParty: notice.GetCalled(),
		RequestType: kind.request, ResponseType: kind.response,
		Urgency: urgencies[notice.GetUrgency()], NotifyRemoteUser: notice.GetNotifyRemoteUser(),
	}
	if requested := notice.GetRequested(); requested != 0 {
		info.TimeOfRequest = requested.Time()
	}
	switch outcome := body.OutcomeOf(notice.GetSuccess()); kind.response {
	case body.RemoteCallResponse:
		info.RemoteOutcome = outcome
	case body.ForwardResponse:
		info.ForwardingOutcome = outcome
	default:
	}
	f.tell(m.GetClient(), info)
}
