package edge

import (
	"errors"
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/refusal"
	"keyup/actors/signalling/stack"
	"keyup/media/sdp"
)

func noSuchDialog() refusal.Response {
	return refusal.Response{Status: sip.StatusCallTransactionDoesNotExists}
}

// screen takes a request in the dialog. Knowing the dialog's tags is not enough:
// the request must come on the dialog's flow, or else prove to be the user's.
func (l *leg) screen(now time.Time, req *stack.Request) {
	if l.inDialog(req) && (req.Flow != l.socket || l.ChallengeEveryRequest) {
		l.Host.Post(l.flowAddress(req.Flow), vouchFor{req, l.user, l.self})
		return
	}
	l.serve(now, req)
}

func (l *leg) inDialog(req *stack.Request) bool {
	return l.phase != closed && l.dialog != nil && l.dialog.Matches(req.Request)
}

func (l *leg) serve(now time.Time, req *stack.Request) {
	if err := l.dispatch(now, req); err != nil {
		l.refuse(req, err)
	}
}

func (l *leg) dispatch(now time.Time, req *stack.Request) error {
	if !l.inDialog(req) {
		return noSuchDialog()
	}
	if err := l.dialog.Receive(req.Request); err != nil {
		return refusal.Because(sip.StatusInternalServerError, 0, err.Error())
	}
	l.follow(req, req.IsInvite() || req.Method == sip.UPDATE)
	switch req.Method {
	case sip.BYE:
		l.hungUp(req)
	case sip.OPTIONS:
		answerOptions(req)
	case sip.INVITE, sip.UPDATE:
		return l.clientModifies(now, req)
	default:
		return unsupportedMethod()
	}
	return nil
}

// clientModifies takes a re-INVITE or an UPDATE: a session refresh, a new offer, or both.
func (l *leg) clientModifies(now time.Time, req *stack.Request) error {
	content, err := body.Read(req)
	offered := len(content.SDP) > 0
	if err == nil && offered {
		_, err = sdp.Parse(content.SDP)
	}
	switch {
	case err != nil:
		return err
	case l.phase == hangingUp:
		return noSuchDialog()
	case l.incoming != nil: // RFC 3261 §14.2
		return refusal.Response{Status: sip.StatusInternalServerError, Header: sip.NewHeader("Retry-After", strconv.Itoa(1+rand.IntN(10)))}
	case (offered || req.IsInvite()) && (l.answerInAck || l.outgoing != nil && l.outgoing.request.IsInvite()):
		return refusal.Response{Status: sip.StatusRequestPending}
	case content.Info != nil && content.Info.Emergency == body.True:
		return notAllowed("the user having no right to emergency private calls")
	}
	if err := l.session.consider(req, l.MinSession); err != nil {
		return err
	}
	l.await(req)
	switch {
	case offered:
		l.tellCall(&message.MediaOffer{Leg: l.id(), Sdp: content.SDP})
	case req.IsInvite():
		l.answerInAck = l.accept(now, l.description)
	default:
		l.accept(now, nil)
	}
	return nil
}

func (l *leg) answerOffer(now time.Time, m *message.MediaAnswer) {
	switch {
	case l.incoming == nil:
	case m.GetRefusal() != message.Cause_NO_CAUSE:
		l.refuse(l.incoming, refusalFor(m.GetRefusal()))
		l.incoming = nil
	default:
		l.description = m.GetSdp()
		l.accept(now, l.description)
	}
}

func (l *leg) acknowledged(ack *sip.Request) {
	if l.answerInAck && l.phase == talking {
		l.tellCall(&message.MediaAnswer{Leg: l.id(), Sdp: descriptionIn(ack)})
	}
	l.answerInAck = false
}

// modify sends a re-INVITE or an UPDATE. Either refreshes the session.
func (l *leg) modify(method sip.RequestMethod) {
	req := l.dialog.NewRequest(method)
	req.AppendHeader(l.contact())
	addCapabilities(req)
	l.session.propose(req)
	if method == sip.INVITE {
		l.offerAt = time.Time{}
		body.Body{SDP: l.description}.Write(req)
	}
	l.outgoing = l.send(req)
}

func (l *leg) modified(now time.Time, r stack.Result) {
	res, offered := r.Response, l.outgoing.request.IsInvite()
	switch {
	case r.Err == nil && res.IsProvisional():
		return
	case r.Err == nil && res.IsSuccess():
		l.dialog.Refresh(res)
		l.acknowledge()
		l.session.adopt(now, res, l.MinSession)
		if offered && l.phase == talking {
			l.tellCall(&message.MediaAnswer{Leg: l.id(), Sdp: descriptionIn(res)})
		}
	case errors.Is(r.Err, stack.ErrFlowClosed): // It is sent again when the client is found.
		if offered {
			l.offerAt = now
		}
	case r.Err != nil, res.StatusCode == sip.StatusRequestTimeout, res.StatusCode == sip.StatusCallTransactionDoesNotExists:
		l.fail(message.Cause_SIGNALLING_LOST) // RFC 4028 §10
	case res.StatusCode == sip.StatusRequestPending, l.session.lengthen(res):
		isCallee := l.id() == l.call.CalleeLeg(l.flowID(l.socket))
		l.offerAt, l.session.refreshAt = now.Add(dialog.GlarePause(isCallee)), time.Time{}
	default:
		l.session.restart(now) // It refuses, and so it is there.
	}
	l.outgoing = nil
}
