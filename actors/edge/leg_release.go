package edge

import (
	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/stack"
)

var releaseReasons = map[message.Cause]body.ReleaseReason{
	message.Cause_MAX_DURATION:  body.CallExpiry,
	message.Cause_DISABLED:      body.AdministratorAction,
	message.Cause_SHUTTING_DOWN: body.AdministratorAction,
}

// inCall reports whether the call still counts on this leg.
func (l *leg) inCall() bool { return l.phase == calling || l.phase == inviting || l.phase == talking }

// leave tells the call that this leg is out of it.
func (l *leg) leave(cause message.Cause) {
	l.Host.Deliver(message.ToUser(l.user, &message.Leave{Call: l.call, User: l.user, Leg: l.id(), Cause: cause}))
}

// fail ends the leg of its own accord.
func (l *leg) fail(cause message.Cause) {
	if l.inCall() {
		l.leave(cause)
		l.end(&message.Release{Cause: cause})
	}
}

// end releases the client in the way that the phase calls for.
func (l *leg) end(m *message.Release) {
	if !l.inCall() {
		return
	}
	l.abandonRequests(m.GetCause())
	l.release = m
	switch l.phase {
	case inviting:
		l.phase = cancelling
	case talking:
		l.phase = hangingUp
		l.sendBye()
	default:
		l.phase = closed
	}
}

func (l *leg) abandonRequests(cause message.Cause) {
	if l.outgoing != nil && l.outgoing.request.IsInvite() {
		l.outgoing.Cancel()
	}
	if l.incoming != nil {
		l.refuse(l.incoming, refusalFor(cause))
		l.incoming = nil
	}
}

// sendBye sends the BYE that is owed, unless it could overtake our 200 (RFC 3261 §15).
func (l *leg) sendBye() {
	if l.phase != hangingUp || l.release == nil || l.unacknowledged != nil {
		return
	}
	req := l.dialog.NewRequest(sip.BYE)
	cause := l.release.GetCause()
	req.AppendHeader(sip.NewHeader("Reason", `SIP;text="`+cause.Words()+`"`))
	if reason, ok := releaseReasons[cause]; ok {
		body.Body{Info: &body.Info{ReleaseReason: reason}}.Write(req)
	}
	l.send(req)
	if referral := l.release.GetThen(); referral != nil {
		l.Host.Deliver(message.ToUser(l.user, referral))
	}
	l.release = nil
}

// hungUp takes the client's BYE. It may cross ours, or end an early dialog.
func (l *leg) hungUp(req *stack.Request) {
	if l.inCall() {
		l.leave(message.Cause_HUNG_UP)
	}
	req.Respond(req.Response(sip.StatusOK, ""))
	l.abandonRequests(message.Cause_HUNG_UP)
	l.phase = closed
}
