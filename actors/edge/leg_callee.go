package edge

import (
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
)

// reachTimeout is how long a client may leave our INVITE without even a 100. It
// allows four transmissions over UDP; SIP's own 32 s would outlast the caller's patience.
const reachTimeout = 6 * time.Second

// terminate starts the callee's leg (TS 24.379 §11.1.1.3.2).
func (l *leg) terminate(now time.Time, m *message.Invitation) {
	if l.phase != closed {
		return
	}
	request := m.GetRequest()
	l.phase, l.call, l.user = inviting, request.GetCall(), request.GetCallee()
	l.client, l.socket, l.description = m.GetClient().GetKey(), flowOf(m.GetClient().GetReach()), request.GetSdp()
	l.reachBy = now.Add(reachTimeout)

	caller := request.GetCaller().GetUser().GetId()
	req := l.newRequest(sip.INVITE, l.sipIdentity(caller), l.user, m.GetClient())
	req.From().Params.Add("tag", l.self.ID.Rest())
	req.AppendHeader(l.contact())
	answerMode(request.GetMode()).AddTo(req)
	addCapabilities(req)
	l.session.propose(req)

	info := &body.Info{
		SessionType: body.Private, RequestURI: l.user, CallingUser: caller,
		Forwarded:   request.GetIndicator() == message.Indicator_FORWARDING,
		Transferred: request.GetIndicator() == message.Indicator_TRANSFER,
	}
	addHistory(info, request.GetHistory())
	body.Body{SDP: l.description, Info: info}.Write(req)
	l.outgoing = l.send(req)
}

func (l *leg) calleeResponds(now time.Time, r stack.Result) {
	l.reachBy = time.Time{}
	res := r.Response
	switch {
	case r.Err != nil:
		l.calleeRefuses(message.Cause_UNREACHABLE)
	case res.IsProvisional():
		if res.StatusCode != sip.StatusTrying && l.phase == inviting {
			l.tellCall(&message.Ringing{})
		}
	case res.IsSuccess():
		l.calleeAnswers(now, res)
	case l.phase == inviting && l.session.lengthen(res):
		req := dialog.Again(l.outgoing.request)
		l.session.propose(req)
		l.outgoing = l.send(req)
	default:
		l.calleeRefuses(causeOf(res))
	}
}

func (l *leg) calleeRefuses(cause message.Cause) {
	if l.phase == inviting {
		l.leave(cause)
	}
	l.phase, l.outgoing = closed, nil
}

func (l *leg) calleeAnswers(now time.Time, res *sip.Response) {
	l.dialog = dialog.Establish(l.outgoing.request, res)
	if l.phase == cancelling { // The 200 crossed our CANCEL (RFC 3261 §9.1).
		l.acknowledge()
		l.phase = hangingUp
		return
	}
	l.phase = talking
	l.session.adopt(now, res, l.MinSession)
	l.tellCall(&message.PrivateCallResponse{Leg: l.id(), Sdp: descriptionIn(res)})
	l.acknowledge() // Last, so that what the client does next finds the call answered.
}

// acknowledge finishes our request that has succeeded.
func (l *leg) acknowledge() {
	if req := l.outgoing.request; req.IsInvite() {
		l.outgoing.AckOn(l.socket, l.dialog.NewAck(req.CSeq().SeqNo))
	}
	l.outgoing = nil
}

// descriptionIn returns the SDP of a message that cannot be refused. If there is
// none that can be read, the call finds the answer unacceptable.
func descriptionIn(msg sip.Message) []byte {
	content, _ := body.Read(msg)
	return content.SDP
}
