package radio

import (
	"bytes"
	"cmp"
	"io"

	"github.com/emiago/sipgo/sip"
	"github.com/icholy/digest"

	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/config/identity"
)

// maxChallenges allows for a proxy's, a registrar's, and one nonce gone stale.
const maxChallenges = 3

// exchange is a request of ours, through all its challenges.
type exchange struct {
	request *sip.Request
	dialog  *dialog.Dialog // Nil outside one.
	report  func(stack.Result)

	transaction *stack.Outgoing
	challenges  int
	cancelled   bool
}

// send starts an exchange, whose results the actor gives to report.
func (h *handset) send(req *sip.Request, d *dialog.Dialog, report func(stack.Result)) *exchange {
	x := &exchange{request: req, dialog: d, report: report}
	h.unanswered++
	h.transmit(x)
	return x
}

func (h *handset) transmit(x *exchange) {
	if h.flow == (stack.Flow{}) {
		h.post(func(h *handset) { h.receive(x, stack.Result{Err: stack.ErrFlowClosed}) })
		return
	}
	x.transaction = h.stack.Send(h.flow, x.request, func(r stack.Result) {
		result := func(h *handset) { h.receive(x, r) }
		if r.Final() {
			h.post(result)
		} else {
			h.admit(result)
		}
	})
}

func (h *handset) receive(x *exchange, r stack.Result) {
	if r.Err == nil && h.answerChallenge(x, r.Response) {
		return
	}
	if r.Final() {
		h.unanswered--
		h.noticeIfForgotten(r)
	}
	x.report(r)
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

// answerChallenge sends a request again with credentials (RFC 3261 §22), and
// reports whether it has.
func (h *handset) answerChallenge(x *exchange, res *sip.Response) bool {
	var question, answer string
	switch res.StatusCode {
	case sip.StatusUnauthorized:
		question, answer = "WWW-Authenticate", "Authorization"
	case sip.StatusProxyAuthRequired:
		question, answer = "Proxy-Authenticate", "Proxy-Authorization"
	default:
		return false
	}
	if x.challenges++; x.cancelled || x.challenges > maxChallenges {
		return false
	}
	for _, header := range res.GetHeaders(question) {
		credentials, err := h.credentials(x.request, header.Value())
		if err != nil {
			continue // A later challenge may be one that we can meet.
		}
		x.request = dialog.Again(x.request)
		if x.dialog != nil {
			x.dialog.LocalCSeq++
			x.request.CSeq().SeqNo = x.dialog.LocalCSeq
		}
		replaceHeader(x.request, sip.NewHeader(answer, credentials.String()))
		h.transmit(x)
		return true
	}
	return false
}

func (h *handset) credentials(req *sip.Request, header string) (*digest.Credentials, error) {
	challenge, err := digest.ParseChallenge(header)
	if err != nil {
		return nil, err
	}
	return digest.Digest(challenge, digest.Options{
		Method: string(req.Method), URI: req.Recipient.String(),
		Username: h.config.Username, Password: h.config.Password,
		GetBody: func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(req.Body())), nil },
	})
}

func replaceHeader(req *sip.Request, header sip.Header) {
	req.RemoveHeader(header.Name())
	req.AppendHeader(header)
}

// serviceRequest returns a request to the service identity.
func (h *handset) serviceRequest(method sip.RequestMethod) *sip.Request {
	psi := dialog.URI(h.config.PSI)
	req := dialog.NewRequest(method, psi, dialog.URI(h.config.User), psi)
	req.AppendHeader(sip.NewHeader("P-Preferred-Service", dialog.ServiceURN))
	dialog.AddAcceptContact(req)
	return req
}

// sendFinal is [handset.send] for those who want only the final result.
func (h *handset) sendFinal(req *sip.Request, d *dialog.Dialog, report func(stack.Result)) *exchange {
	return h.send(req, d, func(result stack.Result) {
		if result.Final() {
			report(result)
		}
	})
}

// sendMessage sends a service message that is meant for another user, or with none for the server.
func (h *handset) sendMessage(to identity.ID, info *body.Info, report func(stack.Result)) {
	content := body.Body{Info: info}
	if info.ClientID = h.instance; to != "" {
		content.Targets = []identity.ID{to}
	}
	req := h.serviceRequest(sip.MESSAGE)
	content.Write(req)
	h.sendFinal(req, nil, report)
}

// unheeded takes the result of a response: we could do nothing about its failure.
func unheeded(stack.Result) {}

// publication returns a PUBLISH that lasts as long as the registration (TS 24.379 §7.2.1A).
func (h *handset) publication(event string, content body.Body) *sip.Request {
	req := h.serviceRequest(sip.PUBLISH)
	req.AppendHeader(dialog.Event{Package: event}.Header())
	req.AppendHeader(dialog.Expires(dialog.Forever))
	content.Info = &body.Info{RequestURI: h.config.User, ClientID: h.instance}
	content.Write(req)
	return req
}

func (h *handset) contact() *sip.ContactHeader {
	contact := dialog.NewContact(h.config.User.User(), h.stack.LocalFor(h.flow), string(h.config.Transport))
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
