package radio

import (
	"errors"
	"fmt"

	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/config/identity"
)

// ForwardResult is the server's answer to [Radio.Forward]. It may come before or
// after the call's [Ended]. A call that may not be forwarded goes on ringing.
type ForwardResult struct {
	Call    CallID
	Target  identity.ID // Empty for the stored target.
	Success bool
	Status  int // 0 if there was no response; the warning's text then says why.
	Warning dialog.Warning
}

// ForwardOutcome follows a successful [ForwardResult]: whether the caller has reached the target.
type ForwardOutcome struct {
	Caller, Target identity.ID
	Success        bool
}

// Forward sends a call that rings to a user or an alias, or with none to the
// stored target. It leads to [ForwardResult].
func (r *Radio) Forward(id CallID, to identity.ID) { r.forward(id, to, false) }

// ForwardToAlias is [Radio.Forward] for a server that must be told that the target is an alias.
func (r *Radio) ForwardToAlias(id CallID, alias identity.ID) { r.forward(id, alias, true) }

func (r *Radio) forward(id CallID, to identity.ID, toAlias bool) {
	r.post(func(h *handset) {
		err := normaliseIfSet(&to)
		if err == nil {
			err = h.inCall(id, func(c *call) error { return c.forwardTo(to, toAlias) })
		}
		if err != nil {
			h.emit(ForwardResult{Call: id, Target: to, Warning: warningOf(err)})
		}
	})
}

// forwardTo asks for a forwarding by manual input (F7).
func (c *call) forwardTo(target identity.ID, toAlias bool) error {
	switch {
	case c.phase != Alerting:
		return errNotRinging
	case c.forwarding:
		return errors.New("it is being forwarded already")
	}
	if err := c.checkOldest(); err != nil {
		return err
	}
	c.forwarding = true
	request := &body.Info{RequestType: body.ForwardRequest, ForwardingReason: body.ManualInput, ForwardingTargetOrig: target, ToAlias: toAlias}
	c.sendMessage(c.peer, request, func(result stack.Result) {
		e := ForwardResult{Call: c.id, Target: target, Success: result.Succeeded()}
		if e.Status, e.Warning = outcome(result); e.Success {
			e.Warning = dialog.Warning{}
		}
		c.forwarding = e.Success
		c.emit(e)
	})
	return nil
}

func (h *handset) forwardingAnswered(info *body.Info) {
	h.emit(ForwardOutcome{Caller: info.CallingUser, Target: info.CalledParty, Success: info.ForwardingOutcome == body.Success})
}

func (e ForwardResult) String() string {
	return fmt.Sprintf("%v: forwarding to %s ", e.Call, either(e.Target != "", string(e.Target), "the stored target")) +
		either(e.Success, "accepted", "failed: "+explain(e.Status, e.Warning))
}

func (e ForwardOutcome) String() string {
	return fmt.Sprintf("the forwarded call of %s %s %s", e.Caller, either(e.Success, "has reached", "has not reached"), e.Target)
}

func (ForwardResult) event()  {}
func (ForwardOutcome) event() {}
