package radio

import (
	"cmp"
	"errors"
	"slices"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/config/identity"
)

// exchange is a request of ours, through all its challenges and all the nodes that it tries.
type exchange struct {
	request *sip.Request
	dialog  *dialog.Dialog // Nil outside one.
	call    *call          // The one whose dialog it is in, or that it is about. May be nil.
	report  func(stack.Result)
	amend   func(*sip.Request) // If not nil, it is given the request before that goes to another node.
	// once is set if its sender, and not the exchange, starts again at another node.
	once      bool
	registers bool // It goes to a node that has yet to take us.

	flow                        stack.Flow // Zero while it waits for one.
	transaction                 *stack.Outgoing
	challenges                  []challenge // The latest of each realm.
	challenged                  int
	proceeding, cancelled, done bool
	retries
}

// start begins an exchange, whose results the actor gives to its report.
func (h *handset) start(x *exchange) *exchange {
	h.exchanges = append(h.exchanges, x)
	h.transmit(x)
	return x
}

// send starts an exchange outside any dialog.
func (h *handset) send(req *sip.Request, report func(stack.Result)) {
	h.start(&exchange{request: req, report: report})
}

func (h *handset) transmit(x *exchange) {
	flow, req := h.flowFor(x), x.request
	x.flow, x.transaction, x.proceeding = flow, nil, false
	if x.waiting() {
		h.postpone(x)
		h.post(func(*handset) {}) // For the tick that decides whether it may wait.
		return
	}
	h.addServiceRoute(x)
	h.addCredentials(x)
	var transaction *stack.Outgoing
	transaction = h.stack.Send(flow, req, func(r stack.Result) {
		result := func(h *handset) {
			if x.transaction == transaction {
				h.receive(x, r)
			} else if req.IsInvite() && r.Succeeded() {
				h.disown(flow, req, transaction, r.Response)
			}
		}
		if r.Final() {
			h.post(result)
		} else {
			h.admit(result)
		}
	})
	x.transaction = transaction
}

func (h *handset) receive(x *exchange, r stack.Result) {
	if errors.Is(r.Err, stack.ErrFlowClosed) {
		h.flowClosed(x.flow)
		return
	}
	if r.Err == nil {
		h.heardFrom(x.flow)
		if x.proceeding = true; h.answerChallenge(x, r.Response) || h.diverted(x, r.Response) {
			return
		}
	}
	if r.Final() {
		h.settleExchange(x)
		h.noticeIfForgotten(x, r)
	}
	x.report(r)
}

func (h *handset) settleExchange(x *exchange) {
	x.done = true
	h.exchanges = slices.DeleteFunc(h.exchanges, func(other *exchange) bool { return other == x })
}

func (x *exchange) cancel() {
	x.cancelled = true
	if x.transaction != nil {
		x.transaction.Cancel()
	}
}

func (x *exchange) acknowledge(d *dialog.Dialog) {
	x.transaction.Ack(d.NewAck(x.request.CSeq().SeqNo))
}

// serviceRequest returns a request to the service identity.
func (h *handset) serviceRequest(method sip.RequestMethod) *sip.Request {
	psi := dialog.URI(h.config.PSI)
	req := dialog.NewRequest(method, psi, dialog.URI(h.config.SIPIdentity), psi)
	if h.config.SIPIdentity != h.config.User { // A SIP core may know several for the client (RFC 3325 §9.2).
		req.AppendHeader(sip.NewHeader("P-Preferred-Identity", "<"+string(h.config.SIPIdentity)+">"))
	}
	req.AppendHeader(sip.NewHeader("P-Preferred-Service", dialog.ServiceURN))
	dialog.AddAcceptContact(req)
	return req
}

// final makes a report for those who want only the final result.
func final(report func(stack.Result)) func(stack.Result) {
	return func(result stack.Result) {
		if result.Final() {
			report(result)
		}
	}
}

// sendMessage sends a service message that is meant for another user, or with none for the server.
func (h *handset) sendMessage(to identity.ID, info *body.Info, report func(stack.Result)) {
	h.send(h.message(to, info), final(report))
}

func (h *handset) message(to identity.ID, info *body.Info) *sip.Request {
	content := body.Body{Info: info}
	if info.ClientID = h.instance; to != "" {
		content.Targets = []identity.ID{to}
	}
	req := h.serviceRequest(sip.MESSAGE)
	h.hop.Write(content, req)
	return req
}

// unheeded takes the result of a response: we could do nothing about its failure.
func unheeded(stack.Result) {}

// publication returns a PUBLISH that lasts as long as the registration (TS 24.379 §7.2.1A).
func (h *handset) publication(event string, content body.Body) *sip.Request {
	req := h.serviceRequest(sip.PUBLISH)
	req.AppendHeader(dialog.Event{Package: event}.Header())
	req.AppendHeader(dialog.Expires(dialog.Forever))
	content.Info = cmp.Or(content.Info, &body.Info{})
	content.Info.RequestURI, content.Info.ClientID = h.config.User, h.instance
	h.hop.Write(content, req)
	return req
}

func (h *handset) contact() *sip.ContactHeader {
	contact := dialog.NewContact(h.config.SIPIdentity.User(), h.stack.LocalFor(h.flow), string(h.config.Transport))
	dialog.AddMCPTTTags(contact)
	return contact
}

// outcome returns the status of a final result, and the best words for it.
func outcome(r stack.Result) (int, dialog.Warning) {
	if r.Err != nil {
		return 0, dialog.Warning{Text: r.Err.Error()}
	}
	warning, _ := dialog.ParseWarning(r.Response)
	warning.Text = cmp.Or(warning.Text, dialog.Printable(r.Response.Reason))
	return r.Response.StatusCode, warning
}
