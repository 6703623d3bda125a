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
	request, err := readInvite(req)
	if err == nil {
		l.dialog, err = dialog.Accept(req.Request, req.Tag())
	}
	if err == nil {
		err = l.session.consider(req, l.MinSession)
	}
	if err != nil {
		l.refuse(req, err)
		return
	}
	l.call = message.CallID(cluster.PinnedID(l.Host.Name(), dialog.NewTag()))
	l.user, l.socket = m.caller, req.Flow
	request.Call = l.call
	request.Caller = &message.Party{User: &message.Named{Id: l.user}, Leg: l.id(), Origin: l.origin(req)}
	if !l.ask(message.ToUser(l.user, request)) {
		l.refuse(req, refusalFor(message.Cause_NO_RESOURCES))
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

func (l *leg) ring() {
	if l.phase == calling {
		res := l.incoming.Response(sip.StatusRinging, "")
		res.AppendHeader(l.contact())
		l.incoming.Respond(res)
	}
}

func (l *leg) answer(now time.Time, m *message.PrivateCallResponse) {
	// If a CANCEL has come first, the news of it is in our mailbox.
	if l.phase == calling && l.accept(now, m.GetSdp()) {
		l.phase, l.description, l.client = talking, m.GetStandingSdp(), cmp.Or(l.client, m.GetClient())
		l.tellCall(&message.ResponseSent{})
	}
}

// accept answers the incoming INVITE or UPDATE with 200, unless it has been cancelled.
func (l *leg) accept(now time.Time, description []byte) bool {
	req := l.incoming
	res := req.Response(sip.StatusOK, "")
	res.AppendHeader(l.contact())
	addCapabilities(res)
	l.session.addToResponse(res)
	body.Body{SDP: description}.Write(res)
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

func (l *leg) inviteProgress(m inviteEvent) {
	switch {
	case m.Kind == stack.Cancelled && m.request == l.incoming:
		l.incoming = nil
		if l.phase == calling {
			l.leave(message.Cause_CANCELLED)
			l.phase = closed
		}
	case m.request != l.unacknowledged:
	case m.Kind == stack.Acknowledged:
		l.unacknowledged = nil
		l.acknowledged(m.Ack)
	case m.Kind == stack.NotAcknowledged: // RFC 3261 §13.3.1.4
		l.unacknowledged = nil
		l.fail(message.Cause_SIGNALLING_LOST)
	}
}
