package edge

import (
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/refusal"
	"keyup/actors/signalling/stack"
)

func noSuchDialog() refusal.Response {
	return refusal.Response{Status: sip.StatusCallTransactionDoesNotExists}
}

// screen takes a request in the dialog. Knowing the dialog's tags is not enough:
// the request must come on the dialog's flow, or from the core if the dialog goes through
// that, or else prove to be the user's.
func (l *leg) screen(now time.Time, req *stack.Request) {
	if l.isPartner() {
		l.refuse(req, noSuchDialog())
		return
	}
	throughCore := l.isCore(req.Flow) && l.isCore(l.socket)
	if l.inDialog(req) && !throughCore && (req.Flow != l.socket || l.ChallengeEveryRequest) {
		l.Host.Post(l.flowAddress(l.socketOf(req)), vouchFor{req, l.user, l.self})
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
	if l.phase == dismissed && req.Method != sip.BYE {
		return tryAgain()
	}
	l.follow(now, req, req.IsInvite() || req.Method == sip.UPDATE)
	switch req.Method {
	case sip.BYE:
		l.hungUp(req)
	case sip.OPTIONS:
		answerOptions(req)
	case sip.INVITE, sip.UPDATE:
		return l.clientModifies(now, req)
	case sip.REFER:
		if l.isPartner() {
			return unsupportedMethod()
		}
		return l.phoneTransfers(now, req)
	case sip.NOTIFY:
		return l.phoneReports(req)
	case sip.PRACK:
		return l.takePrack(req)
	case sip.INFO:
		return answerInfo(req)
	default:
		return unsupportedMethod()
	}
	return nil
}

// answerInfo accepts only the empty INFO by which some phones test a dialog. To
// accept a digit would be to claim that it was passed on.
func answerInfo(req *stack.Request) error {
	if len(req.Body()) > 0 {
		return refusal.Because(sip.StatusUnsupportedMediaType, 0, "INFO is not passed on: send DTMF in RTP (RFC 4733)")
	}
	req.Accept()
	return nil
}
