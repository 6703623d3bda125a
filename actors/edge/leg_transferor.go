package edge

import (
	"fmt"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/refusal"
	"keyup/actors/signalling/stack"
)

// The Subscription-State of our reports. The subscription is to outlast any ringing.
const (
	stillReporting = "active;expires=3600"
	lastReport     = "terminated;reason=noresource"
)

// A report is a NOTIFY that tells a plain phone how its REFER fares (RFC 3515 §2.4.4).
type report struct{ statusLine, state string }

var (
	reportTrying  = report{"100 Trying", stillReporting}
	reportSuccess = report{"200 OK", lastReport}
	reportFailure = report{"503 Service Unavailable", lastReport}
	reportUnknown = report{"100 Trying", lastReport}
)

// transferor is the state of a plain phone that transfers the other party by REFER.
type transferor struct {
	// sequence is the CSeq of the REFER, which names it to the phone and to the call.
	sequence message.RequestID
	// unanswered is the REFER until the call decides, which it must by answerBy.
	unanswered *stack.Request
	answerBy   time.Time
	// subscribed is set while the phone awaits the outcome.
	subscribed bool
	// reports go one at a time, which keeps their order. The first is under way if notify is set.
	reports []report
	notify  *exchange
}

// owes reports whether the phone has yet to hear something, which no BYE may overtake.
func (t *transferor) owes() bool { return t.unanswered != nil || t.subscribed || len(t.reports) > 0 }

func (t *transferor) conclude(last report) {
	if t.subscribed {
		t.subscribed, t.reports = false, append(t.reports, last)
	}
}

// phoneTransfers takes a REFER as a request to transfer the other party (T1).
func (l *leg) phoneTransfers(now time.Time, req *stack.Request) error {
	switch {
	case !l.plain:
		return notAllowed("the method: an MCPTT client asks for a transfer by MESSAGE")
	case l.phase != talking:
		return refusalFor(message.Cause_MAY_NOT_TRANSFER)
	case l.transferor.owes():
		return refusal.Because(sip.StatusRequestPending, 0, "a transfer is under way")
	}
	request, err := l.readRefer(req)
	if err != nil {
		return err
	}
	if !l.ask(message.ToUser(l.user, request)) {
		return refusalFor(message.Cause_NO_RESOURCES)
	}
	l.transferor = transferor{sequence: request.GetReplyTo().GetRequest(), unanswered: req, answerBy: now.Add(answerTimeout)}
	return nil
}

func (l *leg) readRefer(req *stack.Request) (*message.TransferRequest, error) {
	uri, err := req.ReferTo()
	if err != nil {
		return nil, err
	}
	request := &message.TransferRequest{
		Call: l.call, By: l.user, Origin: l.origin(req),
		ReplyTo: &message.ReplyTo{Leg: l.id(), Request: message.RequestID(req.CSeq().SeqNo)},
	}
	replaces, announced, err := dialog.ReplacesIn(uri)
	if announced {
		// The phone takes us for the target, so the to-tag is ours. Its user knows whether the leg is its own.
		request.Consultation = message.LegID(l.legAddress(replaces.ToTag).ID)
	} else {
		request.Target = l.dialled(uri)
	}
	if request.GetConsultation() == l.id() || !announced && request.GetTarget() == "" {
		return nil, refusalFor(message.Cause_NO_SUITABLE_TARGET)
	}
	return request, err
}

// answerRefer tells the phone what the call has decided.
func (l *leg) answerRefer(m *message.TransferResponse) {
	defer l.passOn(m.GetThen())
	t, req := &l.transferor, l.transferor.unanswered
	if req == nil || m.GetRequest().GetReplyTo().GetRequest() != t.sequence {
		return
	}
	t.unanswered, t.answerBy = nil, time.Time{}
	if m.GetRefusal() != message.Cause_NO_CAUSE {
		l.refuse(req, refusalFor(m.GetRefusal()))
		return
	}
	res := req.Response(sip.StatusAccepted, "")
	res.AppendHeader(l.contact())
	if t.subscribed = dialog.WantsReports(req); t.subscribed {
		t.reports = []report{reportTrying}
	} else {
		res.AppendHeader(sip.NewHeader("Refer-Sub", "false"))
	}
	req.Respond(res)
	if !m.GetRequest().GetAwaitsOutcome() {
		t.conclude(reportSuccess)
	}
}

func (l *leg) transferEnded(m *message.TransferOutcome) {
	switch {
	case m.GetRequest().GetReplyTo().GetRequest() != l.transferor.sequence:
	case m.GetSuccess():
		l.transferor.conclude(reportSuccess)
	default:
		l.transferor.conclude(reportFailure)
	}
	l.passOn(m.GetThen())
}

// passOn sends the releases that had to wait until the transferring user was told.
func (e *Edge) passOn(releases []*message.LegRelease) {
	for _, then := range releases {
		e.Host.Deliver(message.ToLeg(then.GetLeg(), then.GetRelease()))
	}
}

// sendReport sends the next NOTIFY that is owed. It may follow the phone's own BYE,
// as a subscription outlives the call in its dialog (RFC 5057 §4).
func (l *leg) sendReport(now time.Time) {
	t := &l.transferor
	if host.Due(now, t.answerBy) {
		l.refuse(t.unanswered, refusalFor(message.Cause_INTERNAL_ERROR))
		*t = transferor{}
	}
	if l.phase != talking {
		t.conclude(reportUnknown)
	}
	if t.notify != nil || len(t.reports) == 0 {
		return
	}
	req := l.dialog.NewRequest(sip.NOTIFY)
	req.AppendHeader(l.contact())
	req.AppendHeader(dialog.Event{Package: dialog.ReferEvent, ID: fmt.Sprint(t.sequence)}.Header())
	req.AppendHeader(sip.NewHeader("Subscription-State", t.reports[0].state))
	fragment := body.Part{ContentType: body.TypeFragment, Content: []byte("SIP/2.0 " + t.reports[0].statusLine + "\r\n")}
	body.Body{Other: []body.Part{fragment}}.Write(req)
	t.notify = l.send(req)
}

func (t *transferor) reportAnswered(r result) {
	switch {
	case !t.notify.is(r.request), !r.Final():
	case r.Succeeded():
		t.notify, t.reports = nil, t.reports[1:]
	default: // It wants no more (RFC 6665 §4.2.2).
		*t = transferor{}
	}
}
