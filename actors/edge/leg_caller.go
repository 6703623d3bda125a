package edge

import (
	"cmp"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/cluster"
)

// originate starts the caller's leg.
func (l *leg) originate(m authenticInvite) {
	req := m.request
	l.gateway.of, l.user, l.csk = m.partner, m.caller.user, m.caller.client.GetCsk()
	request, err := l.readInvite(req)
	if err == nil && l.isPartner() {
		err = l.readPartnerInvite(request, req)
	}
	if err == nil {
		err = l.admitCall(req, request)
	}
	if err == nil {
		l.dialog, err = dialog.Accept(req.Request, req.Tag())
	}
	if err == nil {
		err = l.session.consider(req, l.MinSession)
	}
	if err != nil {
		l.refuseCall(req, request, err)
		return
	}
	l.call = message.CallID(cluster.PinnedID(l.Host.Name(), dialog.NewTag()))
	caller := request.GetCaller()
	caller.Leg, request.Call, l.socket = l.id(), l.call, req.Flow
	if l.isPartner() {
		l.user, l.client, caller.Origin = caller.GetUser().GetId(), message.ClientKey(m.partner), &message.Origin{Flow: l.flow()}
	} else {
		l.socket = l.socketOf(req)
		caller.User, caller.Origin, caller.Dialog = &message.Named{Id: l.user}, l.originOf(req, m.caller), l.dialogName()
	}
	l.plain, l.firstToAnswer = caller.GetPlain(), request.FirstToAnswer()
	if !l.ask(l.toUser(request)) {
		l.refuseCall(req, request, refusalFor(message.Cause_NO_RESOURCES))
		return
	}
	l.phase = calling
	l.await(req)
}

// await holds a request until the call answers it.
func (l *leg) await(req *stack.Request) {
	l.incoming = req
	if req.IsInvite() {
		req.Watch(func(event stack.InviteEvent) { l.Host.Post(l.self, inviteEvent{req, event}) })
	}
}

func (l *leg) ring(now time.Time) {
	if l.phase != calling {
		return
	}
	l.rang = true
	status := sip.StatusRinging
	if l.firstToAnswer {
		status = sip.StatusSessionInProgress
	}
	res := l.incoming.Response(status, "")
	res.AppendHeader(l.contact())
	if dialog.HasOption(l.incoming, "Require", reliably) {
		l.ringReliably(now, res)
	} else {
		l.incoming.Respond(res)
	}
}

func (l *leg) answer(now time.Time, m *message.PrivateCallResponse) {
	content := body.Body{SDP: m.GetSdp()}
	if l.firstToAnswer || m.GetEmergency() || m.GetDialog() != "" {
		content.Info = &body.Info{CalledParty: m.GetCallee(), Emergency: body.FlagIf(m.GetEmergency()), Replaces: m.GetDialog()}
	}
	// If a CANCEL has come first, the news of it is in our mailbox.
	if invite := l.incoming; l.phase == calling && l.accept(now, content) {
		if l.SetUp != nil && !l.rang {
			l.SetUp(time.Since(invite.Arrived))
		}
		l.phase, l.description, l.emergency = talking, m.GetStandingSdp(), m.GetEmergency()
		l.client = cmp.Or(l.client, m.GetClient())
		l.tellCall(&message.ResponseSent{})
	}
}

// accept answers the incoming INVITE or UPDATE with 200, unless it has been cancelled.
func (l *leg) accept(now time.Time, content body.Body) bool {
	req := l.incoming
	res := req.Response(sip.StatusOK, "")
	res.AppendHeader(l.contact())
	addCapabilities(res)
	l.session.addToResponse(res)
	l.write(res, content)
	if !req.Respond(res) {
		return false
	}
	l.session.restart(now)
	l.incoming = nil
	if req.IsInvite() {
		l.unacknowledged = req
	}
	return true
}

func (l *leg) inviteProgress(now time.Time, m inviteEvent) {
	switch {
	case m.Kind == stack.Cancelled && l.phase == calling: // A cancelled re-INVITE still awaits the call's answer.
		l.leave(message.Cause_CANCELLED)
		l.phase, l.incoming = closed, nil
	case m.request != l.unacknowledged:
	case m.Kind == stack.Acknowledged:
		l.unacknowledged = nil
		l.acknowledged(m.Ack)
	case m.Kind == stack.NotAcknowledged: // RFC 3261 §13.3.1.4
		l.unacknowledged = nil
		l.fail(now, message.Cause_SIGNALLING_LOST)
	}
}
