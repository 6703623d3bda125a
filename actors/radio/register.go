package radio

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
)

const (
	dialTimeout = 10 * time.Second
	// Start heeds so many Retry-Afters, each of so long at most. Otherwise it fails at once.
	maxStartWaits, maxStartWait = 2, 2 * time.Second
	// maxRegistration bounds the lifetime that a 423 can talk us into.
	maxRegistration = 24 * time.Hour
)

// registration is the radio's standing with its server (RFC 3261 §10.2).
type registration struct {
	registered bool
	busy       bool          // We are dialling, or a REGISTER is under way.
	last       *exchange     // Whose Call-ID and CSeq the next REGISTER continues.
	lifetime   time.Duration // To ask for.
	granted    time.Duration
	route      []sip.Uri // From Service-Route.
	renewAt    time.Time
	failure    error // Why we are not registered.
	search
	authorisation

	started chan<- error // Start, until the first attempt has an outcome.
	waits   int          // How often Start has waited, as it was asked to.
	closing bool
	closed  chan<- error // Close, until we have logged off.
}

func (h *handset) switchOn(started chan<- error) {
	h.registration = registration{lifetime: h.config.Registration, renewAt: h.now, started: started}
	h.registration.untried = len(h.nodes) - 1
}

func (h *handset) switchOff(closed chan<- error) {
	r := &h.registration
	r.closing, r.closed = true, closed
	for _, c := range h.active {
		const reason = "the radio was switched off"
		if c.phase == Alerting { // That is no decline: the user's other clients ring on, and its forwarding applies.
			c.refuse(c.incoming, switchingOff)
			c.finish(ending{reason: reason})
		}
		c.hangUp(reason)
	}
}

// unavailable says why the radio can start nothing, if it cannot.
func (h *handset) unavailable() error {
	switch {
	case h.registration.closing:
		return ErrClosed
	case !h.registration.registered && !h.registration.moving:
		return errors.New("the radio is not registered")
	}
	return nil
}

func (h *handset) tendRegistration() {
	r := &h.registration
	switch {
	case r.closing && !r.moving:
		r.renewAt, r.publishAt = time.Time{}, time.Time{}
		// The server would refuse the BYEs of a user who has logged off.
		if r.closed != nil && (!r.registered || len(h.exchanges) == 0 && len(h.active) == 0) {
			h.deregister()
		}
	case h.due(r.publishAt):
		h.publishProof()
	case h.due(r.renewAt):
		r.renewAt = time.Time{}
		if !r.busy {
			h.register()
		}
	}
}

func (h *handset) register() {
	h.registration.busy = true
	if h.flow != (stack.Flow{}) {
		h.prove(func() { h.sendRegister(h.registration.lifetime, h.registerAnswered) })
		return
	}
	node, limit := h.nodes[h.registration.node], dialTimeout
	if h.clustered() {
		limit = maxMisses * h.config.Probe / 2
	}
	go func() {
		ctx, cancel := context.WithTimeout(h.life, limit)
		defer cancel()
		flow, err := h.stack.Dial(ctx, h.config.Transport, node)
		h.post(func(h *handset) { h.dialled(flow, err) })
	}()
}

func (h *handset) dialled(flow stack.Flow, err error) {
	if err == nil && !h.stack.Alive(flow) {
		err = stack.ErrFlowClosed
	}
	if err != nil {
		h.leaveNode(err)
	} else if r := &h.registration; !r.closing || r.moving {
		h.flow = flow
		*h.watch(flow) = link{flow: flow, lastAt: h.now}
		h.register()
	}
}

func (h *handset) sendRegister(lifetime time.Duration, report func(stack.Result)) {
	user := dialog.URI(h.config.SIPIdentity)
	req := dialog.NewRequest(sip.REGISTER, sip.Uri{Scheme: "sip", Host: h.config.registrar()}, user, user)
	if last := h.registration.last; last != nil {
		*req.CallID(), req.CSeq().SeqNo = *last.request.CallID(), last.request.CSeq().SeqNo+1
	}
	contact := h.contact()
	dialog.SetContactInstance(contact, h.instance)
	req.AppendHeader(contact)
	req.AppendHeader(dialog.Expires(lifetime))
	req.AppendHeader(sip.NewHeader("Supported", "path"))
	if lifetime > 0 && !h.config.AuthoriseByPublish {
		h.hop.Write(h.proofBody(), req)
	}
	h.registration.last = h.start(&exchange{request: req, report: final(report), once: lifetime > 0, registers: lifetime > 0})
}

func (h *handset) registerAnswered(result stack.Result) {
	r := &h.registration
	switch {
	case result.Succeeded() && h.stack.Alive(h.flow):
		r.granted, r.route = h.grantedLifetime(result.Response), serviceRoute(result.Response)
		h.authorise()
	case result.Succeeded():
		h.flowClosed(h.flow)
	case result.Err == nil && r.lengthen(result.Response):
		h.register()
	default:
		h.registrationRefused(result)
	}
}

// registrationRefused takes the failure of a REGISTER, or of the PUBLISH that authorises.
func (h *handset) registrationRefused(result stack.Result) {
	if result.Err != nil || h.clustered() && result.Response.StatusCode >= sip.StatusInternalServerError {
		h.leaveNode(h.registrationError(result))
	} else {
		h.registrationFailed(h.registrationError(result))
	}
}

// lengthen reports whether a refusal asks for a longer lifetime that we can ask for (§10.2.8).
func (r *registration) lengthen(res *sip.Response) bool {
	value, _ := dialog.Value(res, "Min-Expires")
	seconds, _ := strconv.ParseUint(value, 10, 32)
	least := time.Duration(seconds) * time.Second
	if res.StatusCode != sip.StatusIntervalToBrief || least <= r.lifetime || least > maxRegistration {
		return false
	}
	r.lifetime = least
	return true
}

// grantedLifetime finds our own among the bindings in a 200 (§10.2.4).
func (h *handset) grantedLifetime(res *sip.Response) time.Duration {
	var ours *sip.ContactHeader
	sent := h.contact().Address
	for _, header := range res.GetHeaders("Contact") {
		contact, ok := header.(*sip.ContactHeader)
		// Not every registrar repeats the instance.
		if ok && (dialog.ContactInstance(contact) == h.instance || ours == nil && contact.Address.HostPort() == sent.HostPort()) {
			ours = contact
		}
	}
	granted, stated, err := dialog.ParseExpires(res, ours)
	if !stated || err != nil {
		return h.registration.lifetime
	}
	return min(max(granted, time.Second), h.registration.lifetime)
}

// warningNotAuthorised is the one warning that faults the login (TS 24.379 table 4.4.2-2).
const warningNotAuthorised = 101

func (h *handset) registrationError(result stack.Result) error {
	if result.Err != nil {
		return result.Err
	}
	status, warning := outcome(result)
	switch status {
	case sip.StatusUnauthorized, sip.StatusProxyAuthRequired, sip.StatusForbidden:
		if warning.Code != 0 && warning.Code != warningNotAuthorised {
			break
		}
		return fmt.Errorf("%s: check the user and the password%s", explain(status, warning), when(h.config.Token != nil, ", and the access token")+when(h.config.protects(CSK), ", and that the server has a keyring from the same KMS"))
	case sip.StatusServiceUnavailable:
		value, _ := dialog.Value(result.Response, "Retry-After")
		var seconds uint32
		if _, err := fmt.Sscanf(value, "%d", &seconds); err == nil && seconds > 0 {
			return retryLater{explain(status, warning), min(time.Duration(seconds)*time.Second, lastRetry)}
		}
	}
	return errors.New(explain(status, warning))
}

// retryLater is a 503 with Retry-After, as a server gives that is busy or suspects guessing.
type retryLater struct {
	reason string
	pause  time.Duration
}

func (e retryLater) Error() string { return fmt.Sprintf("%s: try again in %v", e.reason, e.pause) }

func (h *handset) registrationSucceeded() {
	r := &h.registration
	refreshed := r.registered
	r.registered, r.busy, r.moving, r.retry, r.renewAt = true, false, false, 0, h.now.Add(r.granted/2)
	if !refreshed {
		h.arrived()
	}
	if r.started != nil {
		r.started <- nil
		r.started = nil
	}
}

// noticeIfForgotten is how a radio on UDP learns that the server has lost its binding.
func (h *handset) noticeIfForgotten(x *exchange, result stack.Result) {
	r := &h.registration
	if result.Err != nil || result.Response.StatusCode != sip.StatusNotFound || !r.registered || x.flow != h.flow || x.registers {
		return
	}
	if status, warning := outcome(result); warning.Code == warningUnknownUser {
		h.unregistered(errors.New(explain(status, warning)))
		r.renewAt = h.now.Add(backOff(&r.retry))
	}
}

func (h *handset) deregister() {
	r := &h.registration
	closed := r.closed
	r.closed = nil
	if !r.registered {
		closed <- nil
		return
	}
	h.sendRegister(0, func(result stack.Result) {
		if r.registered = false; result.Succeeded() {
			closed <- nil
		} else {
			closed <- fmt.Errorf("%s could not log off: %w", h.config.User, h.registrationError(result))
		}
	})
}
