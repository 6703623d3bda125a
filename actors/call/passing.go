package call

import (
	"cmp"

	"keyup/actors/relay"
	"keyup/media/floor"
	"keyup/media/rtp"
	"keyup/media/sdp"
)

// This file has floor control between two systems. The caller's is the one arbiter.

// passesFloor reports whether floor messages go between the callee and the caller's system (TS 24.380 §6.4.2).
func (c *Call) passesFloor() bool { return c.hasFloor() && c.floor == nil }

// agreeToPassFloor answers the caller's system with the callee's terms.
func (c *Call) agreeToPassFloor() {
	caller, offered, taken := c.caller(), c.callee().ours.Floor, c.callee().theirs.Floor
	caller.ours.Floor = &sdp.Floor{Address: caller.ports.Floor, Queueing: offered.Queueing && taken.Queueing, Priority: min(offered.Priority, taken.Priority)}
	if caller.theirs.Floor.FloorSSRC != 0 {
		caller.ours.Floor.FloorSSRC = caller.hop.GetPeerSsrc()
	}
}

// passFloor passes a message on, held to the callee's rights, which only this system knows (P9).
func (c *Call) passFloor(event relay.Event) {
	received, isMessage := event.(relay.FloorMessage)
	if !isMessage {
		return
	}
	m, to, rights := received.Message, received.From.Other(), c.profile(c.callee().id()).Floor
	switch {
	case to == rtp.Callee:
		m.RequestForbidden = m.RequestForbidden || rights.ReceiveOnly
	case m.Type == floor.Request && rights.ReceiveOnly:
		to, m = rtp.Callee, floor.Message{Type: floor.Deny, SSRC: c.caller().hop.GetPeerSsrc(), DenyCause: floor.DenyReceiveOnly}
	default:
		m.Priority, m.Alias = min(m.Priority, rights.MaxPriority), floor.Identity(c.callee().GetAlias())
	}
	m.SSRC = cmp.Or(c.parties[to].floorSSRC(), m.SSRC)
	c.command(relay.SendFloor{To: to, Message: m})
}
