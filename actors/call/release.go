package call

import (
	"keyup/actors/message"
	"keyup/actors/relay"
	"keyup/media/rtp"
)

// leave handles a party that hangs up, gives up, refuses or logs off (P6).
func (c *Call) leave(m *message.Leave) {
	if m.GetLeg() != "" {
		c.parties[c.sideOf(m.GetLeg())].engaged = false
	}
	if c.phase != established && m.GetUser() == c.callee().id() {
		cause := m.GetCause()
		if m.GetLeg() == "" { // It logged off, which to the caller is the same.
			cause = message.Cause_UNREACHABLE
		}
		c.unanswered(cause)
		return
	}
	c.end(m.GetCause())
}

// end releases whatever the call holds.
func (c *Call) end(cause message.Cause) {
	if c.phase >= connecting {
		c.command(relay.Hear{Gate: rtp.Nobody})
	}
	// The users come first: a client that calls again at once must not count as busy.
	for side := range c.parties {
		c.send(message.ToUser(c.parties[side].id(), &message.CallEnded{Call: c.id}))
	}
	for side := range c.parties {
		if p := &c.parties[side]; p.engaged {
			c.send(message.ToLeg(p.GetLeg(), &message.Release{Cause: cause}))
		}
	}
	c.phase = over
	c.resumeTransfer()
	c.effects = append(c.effects, Ended{Caller: c.caller().id(), Callee: c.callee().id(), Cause: cause, Answered: c.answered})
}
