package edge

import (
	"cmp"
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

// ringMargin lets the call give up before the client does.
const ringMargin = 5 * time.Second

// terminate starts the callee's leg (TS 24.379 §11.1.1.3.2).
func (l *leg) terminate(now time.Time, m *message.Invitation) {
	if l.phase != closed {
		return
	}
	request := m.GetRequest()
	l.phase, l.call, l.user = inviting, request.GetCall(), request.GetCallee()
	l.client, l.socket, l.description = m.GetClient().GetKey(), flowOf(m.GetClient().GetReach()), request.GetSdp()
	l.plain, l.choseCallID, l.emergency = m.GetClient().GetPlain(), true, request.GetEmergency()
	l.firstToAnswer, l.csk = request.FirstToAnswer(), m.GetClient().GetCsk()
	l.gateway.of, l.reachBy = m.GetClient().GetReach().Partner(), now.Add(reachTimeout)
	if l.standsIn() || l.isPartner() && !l.chooseGateway(now) {
		l.calleeRefuses(l.unreachable())
		return
	}
	if !l.plain && !l.mayHear() {
		l.calleeRefuses(message.Cause_PROTECTION_REQUIRED)
		return
	}

	req := l.newRequest(sip.INVITE, l.sipIdentity(request.GetCaller().GetUser().GetId()), l.user, m.GetClient())
	req.From().Params.Add("tag", l.self.ID.Rest())
	req.AppendHeader(l.contact())
	l.addCommencement(req, request)
	addCapabilities(req)
	// If this node dies, no CANCEL comes, and the client must stop by itself (RFC 3261 §13.3.1).
	req.AppendHeader(new(sip.ExpiresHeader((m.GetRingFor() + ringMargin) / time.Second)))
	l.addPriority(req)
	l.session.propose(req)
	if replaces := request.GetReplaces(); replaces != "" {
		req.AppendHeader(sip.NewHeader("Replaces", string(replaces)))
	}
	content := body.Body{SDP: l.description, Info: invitationInfo(request), Location: request.GetLocation()}
	content.Attach(request.GetAttachments())
	switch {
	case l.plain:
		l.describeToPhone(req, request)
	case l.isPartner():
		describeToPartner(req, &content, request)
	}
	l.write(req, content)
	l.outgoing = l.send(req)
}

func (l *leg) addCommencement(invite *sip.Request, request *message.PrivateCallRequest) {
	switch {
	case request.FirstToAnswer(): // Not even the client's own setting may answer for its user (P11).
		invite.AppendHeader(sip.NewHeader("Priv-Answer-Mode", "Manual"))
	case request.GetMode() == message.Mode_FORCED_AUTOMATIC:
		dialog.Forced.AddTo(invite)
	case request.GetMode() == message.Mode_AUTOMATIC:
		dialog.Automatic.AddTo(invite)
	case request.GetMode() == message.Mode_MODE_UNSTATED && l.isPartner(): // Its client's setting decides.
	default:
		dialog.Manual.AddTo(invite)
	}
}

func invitationInfo(request *message.PrivateCallRequest) *body.Info {
	info := &body.Info{
		SessionType: body.Private,
		RequestURI:  request.GetCallee(),
		CalledAlias: request.GetCalledAlias(),
		CallingUser: request.GetCaller().GetUser().GetId(),
		CallerAlias: request.GetCaller().GetAlias(),
		Emergency:   body.FlagIf(request.GetEmergency()),
		Priority:    request.GetPriority(),
		Forwarded:   request.GetIndicator() == message.Indicator_FORWARDING,
		Transferred: request.GetIndicator() == message.Indicator_TRANSFER,
		Announced:   request.GetAnnouncesTransfer(),
	}
	if request.FirstToAnswer() {
		info.SessionType = body.FirstToAnswer
	}
	addHistory(info, request.GetHistory())
	return info
}

func (l *leg) calleeResponds(now time.Time, r stack.Result) {
	l.reachBy = time.Time{}
	res := r.Response
	switch {
	case l.phase == inviting && isGatewayFailure(r) && l.tryNextGateway(now):
	case r.Err != nil:
		l.calleeRefuses(l.unreachable())
	case res.IsProvisional():
		l.sendPrack(res)
		if res.StatusCode != sip.StatusTrying && l.phase == inviting {
			l.gateway.untried = nil // The callee must not be rung twice.
			l.tellCall(&message.Ringing{Leg: l.id()})
		}
	case res.IsSuccess():
		l.calleeAnswers(now, res)
	case l.phase == inviting && l.plain && res.IsRedirection():
		l.phoneRedirects(res)
	case l.phase == inviting && l.session.lengthen(res):
		req := dialog.Again(l.outgoing.request)
		l.session.propose(req)
		l.outgoing = l.send(req)
	case l.phase == inviting && l.isPartner():
		l.partnerRefuses(res)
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
	content := l.contentOf(res)
	if early := l.earlyDialogOf(res); early != nil {
		if l.dialog.LocalCSeq = early.LocalCSeq; content.SDP == nil {
			content.SDP = early.answer
		}
	}
	l.early = nil
	if l.phase == cancelling { // The 200 crossed our CANCEL (RFC 3261 §9.1).
		l.acknowledge()
		l.phase = hangingUp
		return
	}
	l.phase, l.gateway.untried = talking, nil
	l.session.adopt(now, res, l.MinSession)
	info := cmp.Or(content.Info, &body.Info{})
	response := &message.PrivateCallResponse{Leg: l.id(), Sdp: content.SDP, Dialog: cmp.Or(info.Replaces, l.dialogName())}
	if l.isPartner() { // Its dialog with us is not the callee's.
		response.Dialog, response.Callee = info.Replaces, info.CalledParty
	}
	if l.firstToAnswer { // The user may be the holder of a partner's alias.
		l.user = cmp.Or(response.GetCallee(), l.user)
	}
	l.tellCall(response)
	l.acknowledge() // Last, so that what the client does next finds the call answered.
}

// acknowledge finishes our request that has succeeded.
func (l *leg) acknowledge() {
	if req := l.outgoing.request; req.IsInvite() {
		l.outgoing.AckOn(l.socket, l.dialog.NewAck(req.CSeq().SeqNo))
	}
	l.outgoing = nil
}
