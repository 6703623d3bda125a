package radio

import (
	"errors"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/media/sdp"
)

const allowedMethods = "INVITE, ACK, CANCEL, BYE, UPDATE, MESSAGE, OPTIONS"

// Warning codes of TS 24.379 table 4.4.2-2.
const (
	warningDeclined    = 110
	warningUnknownUser = 141
	warningForwarded   = 175
)

// network takes what the SIP stack receives. It runs on the socket readers.
type network struct{ *Radio }

func (n network) Request(req *stack.Request) {
	if !n.admit(func(h *handset) { h.serve(req) }) {
		req.Respond(req.Response(sip.StatusServiceUnavailable, ""))
	}
}

func (n network) FlowClosed(flow stack.Flow) { n.post(func(h *handset) { h.flowClosed(flow) }) }

func (h *handset) serve(req *stack.Request) {
	if err := h.dispatch(req); err != nil {
		h.refuse(req, err)
	}
}

func (h *handset) dispatch(req *stack.Request) error {
	unsupported := slices.DeleteFunc(dialog.Options(req, "Require"), func(tag string) bool { return strings.EqualFold(tag, "timer") })
	switch {
	case req.Flow != h.flow: // Anyone else could open the speaker, or have us call whom they like.
		return because(sip.StatusForbidden, "this radio takes requests only from its server")
	case len(unsupported) > 0:
		return refusal{status: sip.StatusBadExtension, header: sip.NewHeader("Unsupported", dialog.Printable(strings.Join(unsupported, ", ")))}
	case req.Method == sip.OPTIONS:
		res := req.Response(sip.StatusOK, "")
		addCapabilities(res)
		req.Respond(res)
		return nil
	case req.Method == sip.MESSAGE:
		return h.serviceMessage(req)
	case req.Method == sip.INVITE && dialog.ToTag(req) == "":
		return h.invited(req)
	case req.Method == sip.INVITE, req.Method == sip.UPDATE, req.Method == sip.BYE:
		return h.serveInDialog(req)
	}
	return refusal{status: sip.StatusMethodNotAllowed, header: sip.NewHeader("Allow", allowedMethods)}
}

func (h *handset) serveInDialog(req *stack.Request) error {
	c := h.find(func(c *call) bool { return c.dialog != nil && c.dialog.Matches(req.Request) })
	if c == nil {
		return refusal{status: sip.StatusCallTransactionDoesNotExists}
	}
	if err := c.dialog.Receive(req.Request); err != nil {
		return because(sip.StatusInternalServerError, err.Error())
	}
	if req.Method == sip.BYE {
		c.hungUp(req)
		return nil
	}
	return c.modified(req)
}

func addCapabilities(msg sip.Message) {
	msg.AppendHeader(sip.NewHeader("Allow", allowedMethods))
	msg.AppendHeader(sip.NewHeader("Supported", "timer"))
}

// A refusal is a final response other than success.
type refusal struct {
	status  int
	warning dialog.Warning
	header  sip.Header
}

func because(status int, text string) refusal {
	return refusal{status: status, warning: dialog.Warning{Text: dialog.Printable(text)}}
}

func unacceptable(text string) refusal { return because(sip.StatusNotAcceptableHere, text) }

func (r refusal) Error() string { return r.warning.Text }

// refusalFor takes any error that it does not know for a malformed request.
func refusalFor(err error) refusal {
	if r, ok := errors.AsType[refusal](err); ok {
		return r
	}
	r := because(sip.StatusBadRequest, err.Error())
	switch {
	case errors.Is(err, body.ErrUnsupportedType):
		r.status, r.header = sip.StatusUnsupportedMediaType, sip.NewHeader("Accept", body.Accept)
	case errors.Is(err, body.ErrTooLarge):
		r.status = sip.StatusRequestEntityTooLarge
	case errors.Is(err, sdp.ErrUnacceptable):
		r.status = sip.StatusNotAcceptableHere
	}
	return r
}

func (h *handset) refuse(req *stack.Request, err error) {
	r := refusalFor(err)
	res := req.Response(r.status, "")
	if r.warning.Text != "" {
		res.AppendHeader(r.warning.Header(h.stack.Local(stack.UDP).String()))
	}
	if r.header != nil {
		res.AppendHeader(r.header)
	}
	req.Respond(res)
}
