package radio

import (
	"cmp"
	"errors"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/refusal"
	"keyup/actors/signalling/stack"
)

var switchingOff = refusal.Because(sip.StatusTemporarilyUnavailable, 0, "the radio is being switched off")

var errNotRinging = errors.New("it is not ringing")

// invited takes a call from the server (TS 24.379 §11.1.1.2.1.2).
func (h *handset) invited(req *stack.Request) error {
	content, err := h.read(req)
	info := cmp.Or(content.Info, &body.Info{})
	c := h.newCall(0, info.CallingUser, CallOptions{Mode: dialog.AnswerModeOf(req)})
	c.firstToAnswer, c.options.Emergency = info.SessionType == body.FirstToAnswer, info.Emergency == body.True
	c.options.AnnouncesTransfer = info.Announced
	if c.firstToAnswer { // Or the quickest radio would win, and not the quickest user (P11).
		c.options.Mode = Manual
	}
	if err == nil {
		err = c.consider(req, content.SDP)
	}
	if err != nil {
		r := refusal.For(err)
		h.emit(Refused{From: c.peer, Status: r.Status, Reason: r.Warning.Text})
		return r
	}
	c.id, c.phase, c.replaces = h.newCallID(), Alerting, h.replacedBy(req)
	h.active = append(h.active, c)
	c.reroute(req.Flow)
	c.await(req)

	automatic := c.options.Mode == Automatic || c.options.Mode == Forced || c.replaces != nil
	h.emit(c.announce(info, content.Location, !automatic && !h.config.AutoAnswer))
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

// replacedBy returns the call that an INVITE takes the place of (RFC 3891), or nil.
// If that call is over, the new one rings as any other: a 481 would strand its caller.
func (h *handset) replacedBy(invite sip.Message) *call {
	value, present := dialog.Value(invite, "Replaces")
	if !present {
		return nil
	}
	name, err := dialog.ParseReplaces(value)
	return h.find(func(c *call) bool {
		return err == nil && (c.phase == Answering || c.phase == Established) && c.dialog.OwnName() == name
	})
}

func (c *call) announce(info *body.Info, location *message.Location, rings bool) Incoming {
	e := Incoming{
		Call: c.id, From: c.peer, Mode: c.options.Mode, Rings: rings, FromAlias: info.CallerAlias, CalledAlias: info.CalledAlias,
		FirstToAnswer: c.firstToAnswer, Emergency: c.options.Emergency, Priority: info.Priority,
		ForwardedBy: info.ForwardedBy, ForwardedByName: nameInHistory(info, info.ForwardedBy), ForwardedByAlias: info.ForwardedByAlias,
		Reason: info.ForwardingReason, History: history(info), Transferred: info.Transferred, AnnouncesTransfer: info.Announced,
	}
	if at := location.GetPosition(); at != nil {
		e.Location = &Position{Latitude: at.GetLatitude(), Longitude: at.GetLongitude()}
	}
	if c.replaces != nil {
		e.Replaces = c.replaces.id
	}
	return e
}

// consider decides whether the call can be taken, before it disturbs the user.
func (c *call) consider(req *stack.Request, offer []byte) (err error) {
	switch {
	case c.peer == "":
		return errors.New("the INVITE has no mcptt-calling-user-id")
	case c.registration.closing:
		return switchingOff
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
	if c.sendsKey() { // Only now, since most who ring never answer.
		if err := c.makeKey(); err != nil {
			c.refuse(c.incoming, unacceptable(err.Error()))
			c.finish(ending{reason: err.Error()})
			return nil
		}
	}
	content := body.Body{SDP: c.answerOffer()}
	if c.options.AnnouncesTransfer { // So that the transferred party's call can replace this one (T6).
		content.Info = &body.Info{Replaces: message.DialogName(c.dialog.OwnName().String())}
	}
	// If a CANCEL has come first, the news of it is in the mailbox.
	if c.accept(c.incoming, content) {
		c.phase = Answering
		c.openPinholes()
	}
	return nil
}

// accept answers an INVITE or UPDATE with 200, and reports whether that was in time.
func (c *call) accept(req *stack.Request, content body.Body) bool {
	res := req.Response(sip.StatusOK, "")
	res.AppendHeader(c.contact())
	addCapabilities(res)
	c.session.agree(c.now, res)
	c.hop.Write(content, res)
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
	if flow := c.incoming.Flow; event.Kind == stack.Cancelled && !c.stack.Alive(flow) {
		c.flowClosed(flow)
		return
	}
	c.incoming = nil
	switch {
	case c.phase == Alerting && c.forwarding:
		c.finish(ending{byPeer: true, reason: "cancelled as we forwarded it"})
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
