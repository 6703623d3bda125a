package radio

import (
	"cmp"
	"slices"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/refusal"
	"keyup/actors/signalling/stack"
)

const allowedMethods = "INVITE, ACK, CANCEL, BYE, UPDATE, MESSAGE, NOTIFY, OPTIONS"

const statusMultipleChoices = 300

// Warning codes of TS 24.379 table 4.4.2-2.
const (
	warningBadKey        = 136
	warningIntegrity     = 139
	warningUndecryptable = 140
	warningUnknownUser   = 141
	warningForwarded     = 175
)

// network takes what the SIP stack receives. It runs on the socket readers.
type network struct{ *Radio }

func (n network) Request(req *stack.Request) {
	if !n.admit(func(h *handset) { h.serve(req) }) {
		req.Respond(req.Response(sip.StatusServiceUnavailable, ""))
	}
}

func (n network) FlowClosed(flow stack.Flow) { n.post(func(h *handset) { h.flowClosed(flow) }) }

func (n network) pong(flow stack.Flow) {
	if len(n.nodes) > 1 && n.knows(flow) {
		n.admit(func(h *handset) { h.heardFrom(flow) })
	}
}

// knows reports whether a flow is from one of our nodes.
func (r *Radio) knows(flow stack.Flow) bool {
	return flow.Transport == r.config.Transport && slices.Contains(r.nodes, flow.Remote)
}

func (h *handset) serve(req *stack.Request) {
	if err := h.dispatch(req); err != nil {
		h.refuse(req, err)
	}
	if h.knows(req.Flow) && req.Flow.Remote != h.flow.Remote {
		h.registration.hint = req.Flow.Remote
		h.suspect()
	}
}

func (h *handset) dispatch(req *stack.Request) error {
	unsupported := refusal.OfExtensions(req, "timer", "replaces")
	switch {
	case !h.knows(req.Flow): // Anyone else could open the speaker, or have us call whom they like.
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
	case req.Method == sip.NOTIFY:
		return h.notified(req)
	case req.Method == sip.INVITE && dialog.ToTag(req) == "":
		return h.invited(req)
	case req.Method == sip.INVITE, req.Method == sip.UPDATE, req.Method == sip.BYE:
		return h.serveInDialog(req)
	}
	return refusal.Response{Status: sip.StatusMethodNotAllowed, Header: sip.NewHeader("Allow", allowedMethods)}
}

func (h *handset) serveInDialog(req *stack.Request) error {
	c := cmp.Or(h.find(func(c *call) bool { return c.dialog != nil && c.dialog.Matches(req.Request) }), h.leavingCall(req))
	if c == nil {
		return refusal.Response{Status: sip.StatusCallTransactionDoesNotExists}
	}
	target := c.dialog.RemoteTarget
	// This also fences out a node whose call another has taken, with a higher CSeq.
	if err := c.dialog.Receive(req.Request); err != nil {
		return refusal.Because(sip.StatusInternalServerError, 0, err.Error())
	}
	if req.Method == sip.BYE {
		c.hungUp(req)
		return nil
	}
	return c.modified(req, req.Flow != c.route || c.dialog.RemoteTarget != target)
}

// serviceMessage takes a MESSAGE. Its 200 only acknowledges receipt.
func (h *handset) serviceMessage(req *stack.Request) error {
	content, err := h.read(req)
	if err != nil {
		return err
	}
	info := cmp.Or(content.Info, &body.Info{})
	take, err := h.takerOf(info)
	if err != nil {
		return err
	}
	req.Accept()
	take(info)
	return nil
}

// takerOf returns what deals with a kind of message.
func (h *handset) takerOf(info *body.Info) (func(*body.Info), error) {
	switch info.RequestType {
	case body.ForwardRequest, body.TransferRequest:
		r, err := readReferral(info)
		return func(*body.Info) { h.referred(r) }, err
	case body.ForwardSettingsResponse:
		return h.settingsAnswered, nil
	case body.CallBackRequest, body.CallBackCancelRequest:
		return h.callBackRequested, checkSender(info)
	case body.RemoteCallRequest:
		return h.remoteCallRequested, checkSender(info)
	default:
	}
	switch info.ResponseType {
	case body.ForwardResponse:
		return h.forwardingAnswered, nil
	case body.TransferResponse:
		return h.transferAnswered, nil
	case body.CallBackResponse, body.CallBackCancelResponse:
		return h.callBackAnswered, nil
	case body.RemoteCallResponse:
		return h.remoteCallAnswered, nil
	default:
		return func(*body.Info) {}, nil
	}
}

func addCapabilities(msg sip.Message) {
	msg.AppendHeader(sip.NewHeader("Allow", allowedMethods))
	msg.AppendHeader(sip.NewHeader("Supported", "timer, replaces"))
}

func unacceptable(text string) refusal.Response {
	return refusal.Because(sip.StatusNotAcceptableHere, 0, text)
}

func (h *handset) refuse(req *stack.Request, err error) {
	req.Respond(refusal.For(err).To(req, h.stack.Local(stack.UDP).String()))
}
