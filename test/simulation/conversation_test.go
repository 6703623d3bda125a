package simulation

import (
	"slices"
	"time"

	"keyup/actors/message"
	"keyup/actors/relay"
	"keyup/config/identity"
	"keyup/media/floor"
)

// converse has the client of a call that is up do one thing after another.
func (l *leg) converse() {
	l.phase = talking
	l.answerOwedOffer()
	var next func()
	next = func() {
		l.act()
		if l.phase == talking && l.chance(85) {
			l.later(l.soon(6*time.Second), next)
		}
	}
	l.later(l.soon(3*time.Second), next)
}

func (l *leg) act() {
	switch roll := l.IntN(100); {
	case roll < 12:
		l.leave(message.Cause_HUNG_UP)
	case roll < 22:
		l.askTransfer(l.drawTarget(), nil)
		if peer := l.attempt.talkingTo(l); peer != nil && l.chance(15) {
			l.saw("both parties transfer at once")
			peer.askTransfer(peer.drawTarget(), nil)
		}
	case roll < 28:
		l.announce()
	case roll < 42:
		l.change()
		if peer := l.attempt.talkingTo(l); peer != nil && l.chance(30) {
			l.saw("both parties change the session at once")
			peer.change()
		}
	case roll < 72:
		l.useFloor(floor.Message{Type: floor.Request, Priority: uint8(l.IntN(10))})
	case roll < 82:
		l.useFloor(floor.Message{Type: floor.Release})
	default:
		l.relays[l.attempt.id].speak(l)
	}
}

func (l *leg) useFloor(m floor.Message) {
	if route := l.relays[l.attempt.id]; l.floor && route.parties[l.side] == l {
		route.tell(relay.FloorMessage{From: l.side, Message: m})
	}
}

// announce holds the call, and calls the user to whom it is to be transferred (T5).
func (l *leg) announce() {
	l.offer(holding, message.EmergencyChange_EMERGENCY_UNCHANGED)
	l.place(&message.PrivateCallRequest{Callee: l.drawTarget(), Mode: l.drawMode(), AnnouncesTransfer: true}, honest).announces = l
}

// handOver ends an announcement by transferring the first call, with or without a replacement (T6).
func (l *leg) handOver() {
	switch first := l.announces; {
	case first.phase != talking:
	case l.chance(25):
		l.leave(message.Cause_HUNG_UP)
		first.askTransfer(l.peer, nil)
	default:
		first.askTransfer(pick(l.dice, append(slices.Repeat([]identity.ID{l.peer}, 4), l.drawTarget())...), l)
	}
}

func (l *leg) askTransfer(target identity.ID, consultation *leg) {
	if !l.plain {
		var replaces message.DialogName
		if consultation != nil {
			replaces = consultation.peerDialog
		}
		// Any of the user's clients may ask.
		asker := pickWhere(l.dice, l.clients, func(c *client) bool { return c.user == l.user && !c.plain })
		pick(l.dice, l.client, l.client, asker).transfer(l.peer, target, replaces)
		return
	}
	l.refers++
	request := &message.TransferRequest{Call: l.attempt.id, ReplyTo: &message.ReplyTo{Leg: l.id, Request: l.refers}, By: l.user, Target: target}
	if consultation != nil {
		request.Target, request.Consultation, target = "", consultation.id, consultation.peer
	}
	l.expect(request.GetReplyTo(), transferAsked, l.user).target = target
	l.tellUser(request)
}
