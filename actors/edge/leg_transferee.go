package edge

import (
	"errors"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
)

// referPatience is how long the dialog of a call that has ended is kept for a REFER.
const referPatience = 4 * time.Second

// transferee is the state of a plain phone that is transferred by our REFER.
type transferee struct {
	// unsent is the transfer that the phone has yet to be asked to make.
	unsent *message.TransferRequest
	// refer is our REFER, until the phone has reported the outcome.
	refer *exchange
	// hangUpAt ends the phase referring.
	hangUpAt time.Time
}

// stayForRefer keeps the dialog of a released call if a REFER needs it: one that is
// to come (T3), or one that the transferring user has not waited for (T6).
func (l *leg) stayForRefer(now time.Time, m *message.Release) {
	t := &l.transferee
	if then := m.GetThen(); then != nil {
		l.passReferral(then)
	} else if m.GetCause() != message.Cause_HUNG_UP || t.unsent == nil && t.refer == nil {
		return
	}
	l.phase, l.release, t.hangUpAt = referring, &message.Release{Cause: m.GetCause()}, now.Add(referPatience)
}

// sendRefer sends the REFER that is owed, unless it could overtake our 200. It names
// no dialog to replace: that comes from the grant.
func (l *leg) sendRefer(now time.Time) {
	transfer := l.transferee.unsent
	if transfer == nil || l.phase != talking && l.phase != referring || l.unacknowledged != nil || !l.findClient(now) {
		return
	}
	req := l.dialog.NewRequest(sip.REFER)
	req.AppendHeader(l.contact())
	req.AppendHeader(sip.NewHeader("Refer-To", l.number(transfer.GetTarget()).Value()))
	req.AppendHeader(sip.NewHeader("Referred-By", "<"+string(l.sipIdentity(transfer.GetBy()))+">"))
	l.transferee.unsent, l.transferee.refer = nil, l.send(req)
}

func (l *leg) referAnswered(r result) {
	if l.transferee.refer.is(r.request) && r.Final() && !r.Succeeded() {
		l.referred(false)
	}
}

// phoneReports takes a NOTIFY, which may come before the answer to our REFER (RFC 3515 §2.4.4).
func (l *leg) phoneReports(req *stack.Request) error {
	report, err := dialog.ParseReferReport(req)
	switch refer := l.transferee.refer; {
	case errors.Is(err, dialog.ErrNotRefer):
		return badEvent(dialog.ReferEvent)
	case err != nil:
		return err
	case refer == nil, report.Refer != 0 && report.Refer != refer.request.CSeq().SeqNo:
		return refusalFor(message.Cause_NO_SUCH_SUBSCRIPTION)
	}
	req.Accept()
	switch {
	case report.Status >= sip.StatusOK:
		l.referred(report.Status/100 == 2)
	case report.Last: // It will not say, so the server goes by the new call's fate.
		l.finishRefer()
	}
	return nil
}

func (l *leg) referred(success bool) {
	l.tellUser(&message.ReferralOutcome{Indicator: message.Indicator_TRANSFER, Success: success, Call: l.call})
	l.finishRefer()
}

func (l *leg) finishRefer() {
	l.transferee = transferee{}
	if l.phase == referring {
		l.phase = hangingUp
	}
}
