package radio

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
)

// maxInterruptions is how many lost flows a request outlives. It may be their cause.
const maxInterruptions = 3

var errNoNode = errors.New("no node took the request in time")

// retries is how an exchange waits for another node.
type retries struct {
	retryAt, expiry time.Time
	interruptions   int
}

// waiting reports whether the request is on no flow.
func (x *exchange) waiting() bool { return x.flow == stack.Flow{} }

// flowFor returns where a request can go now, or the zero flow.
func (h *handset) flowFor(x *exchange) stack.Flow {
	switch c := x.call; {
	case c != nil && x.dialog != nil:
		return c.path()
	case c != nil && c.phase == Established && c.stranded(): // Until it is taken over, no node knows the call.
	case x.registers, h.registration.registered:
		return h.flow
	}
	return stack.Flow{}
}

// tendExchanges sends the requests that wait, or gives them up.
func (h *handset) tendExchanges() {
	if !slices.ContainsFunc(h.exchanges, (*exchange).waiting) {
		return
	}
	r := &h.registration
	for _, x := range slices.Clone(h.exchanges) {
		if h.due(x.retryAt) {
			x.retryAt = time.Time{}
		}
		switch ready := x.retryAt.IsZero() && h.flowFor(x) != (stack.Flow{}); {
		case !x.waiting() || x.done:
		case x.cancelled, h.due(x.expiry):
			h.fail(x, errNoNode)
		case ready:
			h.renew(x)
			h.transmit(x)
		case r.moving:
		case r.closing:
			h.fail(x, ErrClosed)
		case x.call == nil:
			h.fail(x, fmt.Errorf("the radio is not registered: %w", r.failure))
		}
	}
}

// renew makes a request fit for another node. Outside a dialog it becomes a new
// one, as the first may yet be served (RFC 3263 §4.3).
func (h *handset) renew(x *exchange) {
	x.challenges, x.challenged = nil, 0
	if x.dialog != nil { // Only a BYE waits, and it has nothing of its own.
		x.request = x.dialog.NewRequest(x.request.Method)
		return
	}
	x.request = dialog.Afresh(x.request)
	if contact := x.request.Contact(); contact != nil {
		contact.Address = h.contact().Address
	}
	if x.amend != nil {
		x.amend(x.request)
	}
}

// interrupt takes a request off a flow that is lost. An INVITE that has had an
// answer is not repeated: its callee may have rung, and the user must decide.
func (h *handset) interrupt(x *exchange, cause error) {
	if x.call != nil && x.dialog != nil {
		x.call.strand()
	}
	switch x.interruptions++; {
	case x.done:
	case x.request.IsInvite() && x.proceeding:
		h.fail(x, fmt.Errorf("%s: %w", lostInSetUp, cause))
	case x.once, x.cancelled, x.interruptions > maxInterruptions:
		h.fail(x, cause)
	default:
		h.postpone(x)
	}
}

// diverted reports whether a refusal is one to take to another node.
func (h *handset) diverted(x *exchange, res *sip.Response) bool {
	if x.registers || x.cancelled || res.IsProvisional() {
		return false
	}
	shunned, inDialog := h.shuns(x, res), x.call != nil && x.dialog != nil
	switch {
	case inDialog && x.call.mayBeElsewhere(x, res):
		if x.call.strand(); !x.done { // It is a BYE.
			h.postpone(x)
			x.retryAt = h.now.Add(h.config.Probe)
		}
	case shunned && !x.once:
		h.postpone(x)
	default:
		return false
	}
	return true
}

func (h *handset) postpone(x *exchange) {
	x.detach()
	if x.expiry.IsZero() {
		x.expiry = h.now.Add(h.config.TakeOver)
	}
}

func (h *handset) fail(x *exchange, cause error) {
	h.withdraw(x)
	x.report(stack.Result{Err: cause})
}

// withdraw ends an exchange with no report.
func (h *handset) withdraw(x *exchange) {
	x.detach()
	h.settleExchange(x)
}

// detach disowns the transaction. That of an INVITE runs on, for [handset.disown].
func (x *exchange) detach() {
	switch {
	case x.transaction == nil:
	case x.request.IsInvite():
		x.transaction.Cancel()
	default:
		x.transaction.Abandon()
	}
	x.transaction, x.flow, x.proceeding = nil, stack.Flow{}, false
}

// disown answers a node that was only slow, and has accepted an INVITE that we gave up.
func (h *handset) disown(flow stack.Flow, invite *sip.Request, transaction *stack.Outgoing, ok *sip.Response) {
	d := dialog.Establish(invite, ok)
	transaction.Ack(d.NewAck(invite.CSeq().SeqNo))
	if dialog.ToTag(invite) == "" {
		h.stack.Send(flow, d.NewRequest(sip.BYE), nil)
	}
}
