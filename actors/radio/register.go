package radio

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
)

const (
	// The wait before registering again doubles between these (RFC 5626 §4.5).
	firstRetry = 200 * time.Millisecond
	lastRetry  = 30 * time.Second

	dialTimeout = 10 * time.Second
	// maxRegistration bounds the lifetime that a 423 can talk us into.
	maxRegistration = 24 * time.Hour
)

// registration is the radio's standing with its server (RFC 3261 §10.2).
type registration struct {
	registered bool
	busy       bool          // We are dialling, or a REGISTER is under way.
	last       *exchange     // Whose Call-ID and CSeq the next REGISTER continues.
	lifetime   time.Duration // To ask for.
	retry      time.Duration

	renewAt, keepAliveAt time.Time

	started chan<- error // Start, until the first attempt has an outcome.
	closing bool
	closed  chan<- error // Close, until we have logged off.
}

func (h *handset) switchOn(started chan<- error) {
	h.registration = registration{lifetime: h.config.Registration, renewAt: h.now, started: started}
}

func (h *handset) switchOff(closed chan<- error) {
	r := &h.registration
	r.closing, r.closed, r.renewAt = true, closed, time.Time{}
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
	case !h.registration.registered:
		return errors.New("the radio is not registered")
	}
	return nil
}

func (h *handset) tendRegistration() {
	r := &h.registration
	if h.due(r.keepAliveAt) {
		r.keepAliveAt = h.now.Add(h.config.KeepAlive)
		h.stack.KeepAlive(h.flow)
	}
	switch {
	case r.closing:
		r.renewAt = time.Time{}
		// The server would refuse the BYEs of a user who has logged off.
		if r.closed != nil && (!r.registered || h.unanswered == 0 && len(h.active) == 0) {
			h.deregister()
		}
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
		h.sendRegister(h.registration.lifetime, h.registerAnswered)
		return
	}
	go func() {
		ctx, cancel := context.WithTimeout(h.life, dialTimeout)
		defer cancel()
		flow, err := h.stack.Dial(ctx, h.config.Transport, h.config.Server)
		h.post(func(h *handset) { h.dialled(flow, err) })
	}()
}

func (h *handset) dialled(flow stack.Flow, err error) {
	if err == nil && !h.stack.Alive(flow) {
		err = stack.ErrFlowClosed
	}
	if err != nil {
		h.registrationFailed(err)
	} else if !h.registration.closing {
		h.flow = flow
		h.register()
	}
}

func (h *handset) sendRegister(lifetime time.Duration, report func(stack.Result)) {
	user := dialog.URI(h.config.User)
	req := dialog.NewRequest(sip.REGISTER, sip.Uri{Scheme: "sip", Host: dialog.URI(h.config.PSI).Host}, user, user)
	if last := h.registration.last; last != nil {
		*req.CallID(), req.CSeq().SeqNo = *last.request.CallID(), last.request.CSeq().SeqNo+1
	}
	contact := h.contact()
	dialog.SetContactInstance(contact, h.instance)
	req.AppendHeader(contact)
	req.AppendHeader(dialog.Expires(lifetime))
	h.registration.last = h.sendFinal(req, nil, report)
}

func (h *handset) registerAnswered(result stack.Result) {
	r := &h.registration
	switch {
	case result.Succeeded() && h.stack.Alive(h.flow):
		h.registrationSucceeded(h.grantedLifetime(result.Response))
	case result.Succeeded():
		h.registrationFailed(stack.ErrFlowClosed)
	case result.Err == nil && r.lengthen(result.Response):
		h.register()
	default:
		h.registrationFailed(registrationError(result))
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
	for _, header := range res.GetHeaders("Contact") {
		if contact, ok := header.(*sip.ContactHeader); ok && dialog.ContactInstance(contact) == h.instance {
			ours = contact
		}
	}
	granted, stated, err := dialog.ParseExpires(res, ours)
	if !stated || err != nil {
		return h.registration.lifetime
	}
	return min(max(granted, time.Second), h.registration.lifetime)
}

func registrationError(result stack.Result) error {
	if result.Err != nil {
		return result.Err
	}
	status, warning := outcome(result)
	if status == sip.StatusUnauthorized || status == sip.StatusForbidden {
		return fmt.Errorf("%s: check the user and the password", explain(status, warning))
	}
	return errors.New(explain(status, warning))
}

func (h *handset) registrationSucceeded(lifetime time.Duration) {
	r := &h.registration
	if r.started != nil {
		r.started <- nil
	} else if !r.registered {
		h.emit(Registered{})
	}
	if !r.registered { // What the server keeps for a client may have gone with the old registration.
		h.subscribeAfresh(h.now)
		h.restoreAnswerMode()
	}
	r.registered, r.busy, r.retry, r.started = true, false, 0, nil
	r.renewAt, r.keepAliveAt = h.now.Add(lifetime/2), h.now.Add(h.config.KeepAlive)
}

func (h *handset) registrationFailed(err error) {
	r := &h.registration
	r.busy = false
	if r.started != nil {
		r.started <- err
		r.started, r.closing = nil, true
		return
	}
	h.loseRegistration(err)
}

func (h *handset) loseRegistration(err error) {
	r := &h.registration
	if r.registered && !r.closing {
		h.emit(RegistrationLost{Err: err})
	}
	r.registered, r.keepAliveAt = false, time.Time{}
	r.renewAt = h.now.Add(backOff(&r.retry))
}

// backOff doubles a wait, and returns a random part of it: a restarted server
// would otherwise get every radio's retry at once.
func backOff(retry *time.Duration) time.Duration {
	*retry = min(max(2**retry, firstRetry), lastRetry)
	return *retry/2 + rand.N(*retry/2)
}

func (h *handset) flowClosed(flow stack.Flow) {
	if flow == h.flow {
		h.flow = stack.Flow{}
		if h.registration.registered {
			h.loseRegistration(stack.ErrFlowClosed)
		}
	}
}

// noticeIfForgotten is how a radio on UDP learns that the server has lost its binding.
func (h *handset) noticeIfForgotten(result stack.Result) {
	if result.Err != nil || result.Response.StatusCode != sip.StatusNotFound || !h.registration.registered {
		return
	}
	if status, warning := outcome(result); warning.Code == warningUnknownUser {
		h.loseRegistration(errors.New(explain(status, warning)))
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
			closed <- fmt.Errorf("%s could not log off: %w", h.config.User, registrationError(result))
		}
	})
}
