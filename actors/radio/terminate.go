package radio

import (
	"cmp"
	"errors"
	"slices"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/refusal"
	"keyup/actors/signalling/stack"
)

var errNotRinging = errors.New("it is not ringing")

// invited takes a call from the server (TS 24.379 §11.1.1.2.1.2).
func (h *handset) invited(req *stack.Request) error {
	content, err := body.Read(req)
	info := cmp.Or(content.Info, &body.Info{})
	c := h.newCall(0, info.CallingUser, CallOptions{Mode: dialog.AnswerModeOf(req)})
	if err == nil {
		err = c.consider(req, content.SDP)
	}
	if err != nil {
		r := refusal.For(err)
		h.emit(Refused{From: c.peer, Status: r.Status, Reason: r.Warning.Text})
		return r
	}
	c.id, c.phase = h.newCallID(), Alerting
	h.active = append(h.active, c)
	c.await(req)

	automatic := c.options.Mode == Automatic || c.options.Mode == Forced
	h.emit(Incoming{
		Call: c.id, From: c.peer, Mode: c.options.Mode, Rings: !automatic && !h.config.AutoAnswer,
		ForwardedBy: info.ForwardedBy, History: slices.Concat(info.ImmediateHistory, info.OtherHistory), Transferred: info.Transferred,
	})
	if !automatic {
		res := req.Response(sip.StatusRinging, "")
		res.AppendHeader(h.contact())
		req.Respond(res)
	}
	if automatic || h.config.AutoAnswer {
		return c.answer()
	}
	return nil
}

// consider decides whether the call can be taken, before it disturbs the user.
func (c *call) consider(req *stack.Request, offer []byte) (err error) {
	switch {
	case c.peer == "":
		return errors.New("the INVITE has no mcptt-calling-user-id")
	case c.registration.closing:
		return refusal.Because(sip.StatusTemporarilyUnavailable, 0, "the radio is being switched off")
	case len(c.active) >= MaxCalls:
		return refusal.Because(sip.StatusBusyHere, 0, "the radio is in too many calls")
	}
	if c.dialog, err = dialog.Accept(req.Request, req.Tag()); err != nil {
		return err
	}
	if err := c.session.consider(req); err != nil {
		return err
	}
	return c.prepareAnswer(offer)
}

func (c *call) await(invite *stack.Request) {
	c.incoming = invite
	invite.Watch(func(event stack.InviteEvent) {
		c.post(func(*handset) {
			if c.incoming == invite {
				c.inviteEnded(event)
			}
		})
	})
}

func (c *call) answer() error {
	if c.phase != Alerting {
		return errNotRinging
	}
	// If a CANCEL has come first, the news of it is in the mailbox.
	if c.accept(c.incoming, c.describe()) {
		c.phase = Answering
		c.openPinholes()
	}
	return nil
}

// accept answers an INVITE or UPDATE with 200, and reports whether that was in time.
func (c *call) accept(req *stack.Request, description []byte) bool {
	res := req.Response(sip.StatusOK, "")
	res.AppendHeader(c.contact())
	addCapabilities(res)
	c.session.agree(c.now, res)
	body.Body{SDP: description}.Write(res)
	return req.Respond(res)
}

func (c *call) decline() error {
	if c.phase != Alerting {
		return errNotRinging
	}
	c.refuse(c.incoming, refusal.Declined)
	c.finish(ending{reason: "declined"})
	return nil
}

func (c *call) inviteEnded(event stack.InviteEvent) {
	c.incoming = nil
	switch {
	case c.phase == Alerting:
		c.finish(ending{byPeer: true, reason: "cancelled before it was answered"})
	case c.phase == Ending:
		c.sendBye()
	case event.Kind == stack.NotAcknowledged: // RFC 3261 §13.3.1.4
		c.leave(ending{reason: "the server did not acknowledge the answer"})
	case c.phase == Answering:
		c.connect()
	case c.answerInAck && event.Kind == stack.Acknowledged:
		c.takeLaterAnswer(event.Ack)
	}
	c.answerInAck = false
}
