package radio

import (
	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/refusal"
	"keyup/actors/signalling/stack"
)

const allowedMethods = "INVITE, ACK, CANCEL, BYE, UPDATE, MESSAGE, OPTIONS"

// Warning codes of TS 24.379 table 4.4.2-2.
const (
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
	unsupported := refusal.OfExtensions(req, "timer")
	switch {
	case req.Flow != h.flow: // Anyone else could open the speaker, or have us call whom they like.
		return refusal.Because(sip.StatusForbidden, 0, "this radio takes requests only from its server")
	case unsupported != nil:
		return unsupported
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
	return refusal.Response{Status: sip.StatusMethodNotAllowed, Header: sip.NewHeader("Allow", allowedMethods)}
}

func (h *handset) serveInDialog(req *stack.Request) error {
	c := h.find(func(c *call) bool { return c.dialog != nil && c.dialog.Matches(req.Request) })
	if c == nil {
		return refusal.Response{Status: sip.StatusCallTransactionDoesNotExists}
	}
	if err := c.dialog.Receive(req.Request); err != nil {
		return refusal.Because(sip.StatusInternalServerError, 0, err.Error())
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

func unacceptable(text string) refusal.Response {
	return refusal.Because(sip.StatusNotAcceptableHere, 0, text)
}

func (h *handset) refuse(req *stack.Request, err error) {
	req.Respond(refusal.For(err).To(req, h.stack.Local(stack.UDP).String()))
}
