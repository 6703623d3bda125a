package edge

import (
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/refusal"
	"keyup/actors/signalling/stack"
	"keyup/cluster"
)

// exchange is a request of ours and its transaction.
type exchange struct {
	request *sip.Request
	socket  stack.Flow
	*stack.Outgoing
}

// What the stack reports to a leg.
type (
	result struct {
		request *sip.Request
		stack.Result
	}
	inviteEvent struct {
		request *stack.Request
		stack.InviteEvent
	}
)

// is reports whether there is an exchange, and of this request.
func (x *exchange) is(req *sip.Request) bool { return x != nil && x.request == req }

// send starts a transaction whose responses come back as results.
func (l *leg) send(req *sip.Request) *exchange {
	return &exchange{req, l.socket, l.sockets().Send(l.socket, req, func(r stack.Result) { l.Host.Post(l.self, result{req, r}) })}
}

func (l *leg) result(now time.Time, r result) {
	switch {
	case r.request.Method == sip.BYE:
		l.byeAnswered(r.Result)
	case r.request.Method == sip.NOTIFY:
		l.transferor.reportAnswered(r)
	case r.request.Method == sip.REFER:
		l.referAnswered(r)
	case !l.outgoing.is(r.request):
		l.endStray(r)
	case l.phase == inviting, l.phase == cancelling:
		l.calleeResponds(now, r.Result)
	default:
		l.modified(now, r)
	}
}

// contact returns the session's identity, the same on both legs (TS 24.379 §4.5).
// A plain phone would take a focus for a conference.
func (l *leg) contact() *sip.ContactHeader {
	contact := contactOn(l.sockets(), l.socket, cluster.ActorID(l.call).Rest())
	if !l.plain {
		dialog.AddMCPTTTags(contact)
		contact.Params.Add("isfocus", "")
	}
	return contact
}

// write gives a message as much of a body as the client can read.
func (l *leg) write(msg sip.Message, content body.Body) {
	if l.plain || !l.mayHear() {
		content = body.Body{SDP: content.SDP}
	}
	l.protection(l.user, l.csk).Write(content, msg)
}

// mayHear reports whether the far end may be sent XML.
func (l *leg) mayHear() bool { return l.isPartner() || l.mayTell(l.csk) }

func (l *leg) read(msg sip.Message) (body.Body, error) {
	if l.isPartner() {
		return body.Read(msg)
	}
	return l.readFrom(l.user, l.csk, msg)
}

// refuse protects the body of a refusal, if it has one.
func (l *leg) refuse(req *stack.Request, err error) bool {
	r := refusal.For(err)
	if r.Protection = l.protection(l.user, l.csk); !l.mayHear() {
		r.Info = nil
	}
	return l.Edge.refuse(req, r)
}

// contentOf returns the body of a message that cannot be refused. If there is no
// SDP that can be read, the call finds the answer unacceptable.
func (l *leg) contentOf(msg sip.Message) body.Body {
	content, err := l.read(msg)
	if err != nil {
		return body.Body{}
	}
	return content
}

// refusalOf is refusalFor, with the emergency state that a refused change leaves.
func (l *leg) refusalOf(cause message.Cause, emergency bool) refusal.Response {
	response := refusalFor(cause)
	if !l.plain && (cause == message.Cause_MAY_NOT_RAISE_EMERGENCY || cause == message.Cause_MAY_NOT_CANCEL_EMERGENCY) {
		response.Info = &body.Info{Emergency: body.FlagOf(emergency)}
	}
	return response
}

// dialogName returns the name by which the client knows this dialog.
func (l *leg) dialogName() message.DialogName {
	return message.DialogName(l.dialog.PeersName().String())
}
