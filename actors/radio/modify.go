package radio

import (
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/host"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/refusal"
	"keyup/actors/signalling/stack"
)

// modified takes a re-INVITE or an UPDATE: a session refresh, a new offer, a new emergency state, or several.
// One from a new node, or for a new relay, is a take-over.
func (c *call) modified(req *stack.Request, newNode bool) error {
	content, err := c.read(req)
	offered := len(content.SDP) > 0
	takeOver := err == nil && c.phase != Alerting && (newNode || c.namesNewRelay(content.SDP))
	if takeOver || err == nil && c.stranded() {
		c.takenOver(req.Flow)
	}
	switch {
	case err != nil:
		return err
	case c.phase >= Ending:
		return refusal.Response{Status: sip.StatusCallTransactionDoesNotExists}
	case c.phase == Alerting: // RFC 3261 §14.2
		return refusal.Response{Status: sip.StatusInternalServerError, Header: sip.NewHeader("Retry-After", "5")}
	case (offered || req.IsInvite()) && (c.answerInAck || c.outgoing != nil && c.outgoing.request.IsInvite()):
		return refusal.Response{Status: sip.StatusRequestPending}
	case c.phase == Answering: // It has overtaken the ACK (RFC 5407 §3.1.4).
		c.connect()
	}
	session := c.session
	if err := session.consider(req); err != nil {
		return err
	}
	if offered {
		if err := c.takeLaterDescription(content.SDP); err != nil {
			return err
		}
	}
	c.session = session

	var description []byte
	if offered {
		description = c.answerOffer()
	} else if req.IsInvite() {
		description = c.offer()
	}
	if c.accept(req, body.Body{SDP: description}) && req.IsInvite() {
		c.answerInAck = !offered
		c.await(req)
	}
	if takeOver {
		c.emit(TakenOver{Call: c.id, Node: req.Flow.Remote, Relay: c.remote.Speech.RTP})
	}
	c.noticeHold()
	c.noticeRelay()
	c.noticeEmergency(content.Info)
	return nil
}

// takeLaterAnswer takes an answer in a call that is up. It cannot be refused.
func (c *call) takeLaterAnswer(msg sip.Message) {
	content, err := c.read(msg)
	if err == nil {
		err = c.takeLaterDescription(content.SDP)
	}
	if err != nil {
		c.leave(ending{reason: refusal.For(err).Error()})
		return
	}
	c.noticeHold()
	c.noticeRelay()
}

func (c *call) tendSession() {
	switch {
	case c.due(c.session.expiry):
		c.leave(ending{reason: "the session was not refreshed"})
	case c.due(c.session.refreshAt) && !c.negotiating() && !c.stranded():
		c.refresh()
	}
}

func (c *call) sessionDeadline() time.Time {
	if c.negotiating() || c.stranded() {
		return c.session.expiry
	}
	return host.Earliest(c.session.expiry, c.session.refreshAt)
}

// negotiating reports whether an INVITE or UPDATE is under way in either
// direction, so that another must wait (RFC 3261 §14.1).
func (c *call) negotiating() bool { return c.incoming != nil || c.outgoing != nil }

func (c *call) refresh() {
	method, content := sip.UPDATE, body.Body{}
	if !c.session.updateAllowed {
		method, content.SDP = sip.INVITE, c.offer()
	}
	c.modify(method, content, func(result stack.Result) {
		// Glare, or a connection that is being made again: there is time until the expiry.
		if !result.Succeeded() && !c.stranded() && (result.Err != nil || !c.session.lengthen(result.Response)) {
			c.session.refreshAt = c.now.Add(dialog.GlarePause(c.ours))
		}
	})
}

// modify sends a re-INVITE or an UPDATE, either of which refreshes the session.
// Report gets the final result, if the call is still up.
func (c *call) modify(method sip.RequestMethod, content body.Body, report func(stack.Result)) {
	req := c.dialog.NewRequest(method)
	req.AppendHeader(c.contact())
	addCapabilities(req)
	c.session.propose(req)
	c.hop.Write(content, req)
	c.outgoing = c.start(&exchange{request: req, dialog: c.dialog, call: c, once: true, report: final(func(result stack.Result) {
		if c.modificationAnswered(result); c.phase == Established {
			report(result)
		}
	})})
}

func (c *call) modificationAnswered(result stack.Result) {
	x, res := c.outgoing, result.Response
	c.outgoing = nil
	if result.Succeeded() {
		c.dialog.Refresh(res)
		c.reroute(x.flow)
		if x.request.IsInvite() {
			x.acknowledge(c.dialog)
		}
	}
	status, warning := outcome(result)
	switch {
	case c.phase != Established, c.stranded():
	case result.Succeeded():
		c.session.adopt(c.now, res)
		if x.request.IsInvite() {
			c.takeLaterAnswer(res)
		}
	case status == sip.StatusRequestTimeout, status == sip.StatusCallTransactionDoesNotExists: // RFC 4028 §10
		c.leave(ending{reason: "the server no longer knows the call: " + explain(status, warning)})
	}
}
