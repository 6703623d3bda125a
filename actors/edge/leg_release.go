package edge

import (
	"errors"
	"time"

	"github.com/emiago/sipgo/sip"
	"google.golang.org/protobuf/proto"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/refusal"
	"keyup/actors/signalling/stack"
)

var releaseReasons = map[message.Cause]body.ReleaseReason{
	message.Cause_MAX_DURATION:  body.CallExpiry,
	message.Cause_NOT_SELECTED:  body.NotSelected,
	message.Cause_DISABLED:      body.AdministratorAction,
	message.Cause_SHUTTING_DOWN: body.AdministratorAction,

	message.Cause_RELEASED_BY_OPERATOR: body.AdministratorAction,
}

// inCall reports whether the call still counts on this leg.
func (l *leg) inCall() bool { return l.phase == calling || l.phase == inviting || l.phase == talking }

// leave tells the call that this leg is out of it.
func (l *leg) leave(cause message.Cause) {
	l.tellUser(&message.Leave{Call: l.call, User: l.user, Leg: l.id(), Cause: cause})
}

// fail ends the leg of its own accord.
func (l *leg) fail(now time.Time, cause message.Cause) {
	if l.inCall() {
		l.leave(cause)
		l.end(now, &message.Release{Cause: cause})
	}
}

// end releases the client in the way that the phase calls for.
func (l *leg) end(now time.Time, m *message.Release) {
	switch l.phase {
	case calling:
		l.turnAway(m)
		l.phase = closed
	case inviting:
		l.cancelInvite()
		l.phase, l.release = cancelling, m
	case talking:
		l.abandonRequests(refusalFor(m.GetCause()))
		l.phase, l.release = hangingUp, m
		if l.plain {
			l.stayForRefer(now, m)
		}
	case closed, cancelling, referring, hangingUp, dismissed:
	}
}

// abandonRequests reports whether it refused a request of the client's, which a CANCEL may have ended first.
func (l *leg) abandonRequests(response refusal.Response) (refused bool) {
	if l.outgoing != nil {
		l.outgoing.Cancel()
	}
	if l.incoming != nil {
		refused = l.refuse(l.incoming, response)
		l.incoming = nil
	}
	return refused
}

// passReferral has our user ask this leg's client to call someone else.
func (l *leg) passReferral(referral *message.Referral) {
	party := proto.CloneOf(referral.GetParty())
	party.Client = l.client
	l.tellUser(&message.Referral{Party: party, Request: referral.GetRequest(), Again: l.byeLost})
}

// sendBye sends the BYE that is owed, unless it could overtake our 200 (RFC 3261 §15) or a NOTIFY.
// A client without a connection has as long to come back as it would have to answer.
func (l *leg) sendBye(now time.Time) {
	if l.phase != hangingUp || l.byeSent || l.unacknowledged != nil || l.transferor.owes() {
		return
	}
	if l.byeBy.IsZero() {
		l.byeBy = now.Add(stack.TransactionTimeout())
	}
	if host.Due(now, l.byeBy) {
		l.phase = closed
	}
	if l.phase == closed {
		return
	}
	if found := l.findClient(now); l.move.bound != "" {
		l.passBye()
		return
	} else if !found {
		return
	}
	req := l.dialog.NewRequest(sip.BYE)
	cause := l.release.GetCause()
	req.AppendHeader(sip.NewHeader("Reason", `SIP;text="`+cause.Words()+`"`))
	if reason, ok := releaseReasons[cause]; ok {
		l.write(req, body.Body{Info: &body.Info{ReleaseReason: reason}})
	}
	l.send(req)
	if then := l.release.GetThen(); then != nil {
		l.passReferral(then)
	}
	l.byeSent = true
}

func (l *leg) byeAnswered(r stack.Result) {
	switch {
	case errors.Is(r.Err, stack.ErrFlowClosed):
		l.byeSent, l.byeLost = false, true
	case r.Final():
		l.phase = closed
	}
}

// hungUp takes the client's BYE. It may cross ours, or end an early dialog.
func (l *leg) hungUp(req *stack.Request) {
	if l.inCall() || l.phase == dismissed {
		l.leave(l.causeOfBye(req))
	}
	req.Accept()
	l.abandonRequests(refusalFor(message.Cause_HUNG_UP))
	l.phase = closed
}
