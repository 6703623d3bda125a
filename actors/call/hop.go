package call

import (
	"cmp"

	"keyup/actors/message"
	"keyup/actors/relay"
	"keyup/media/floor"
	"keyup/media/keys"
	"keyup/media/rtp"
	"keyup/media/sdp"
)

// This file has floor control between two systems. The caller's is the one arbiter.

func (p *party) takeHop(peerSSRC uint32) {
	if p.Partner() != "" {
		p.hop = &message.HopNumbers{PeerSsrc: peerSSRC}
	}
}

// floorSSRC returns the SSRC that the party has named for floor messages to it, or 0. A
// partner cannot have the one that it sends with itself: its own packets could be sent back.
func (p *party) floorSSRC() uint32 {
	if stated := p.theirs.Floor.FloorSSRC; stated != p.hop.GetPeerSsrc() {
		return stated
	}
	return 0
}

// protected keeps what an heir needs in order to go on with the hop.
func (c *Call) protected(event relay.Protected) {
	for _, side := range sides {
		if p := &c.parties[side]; p.hop != nil {
			p.hop = &message.HopNumbers{PeerSsrc: p.hop.GetPeerSsrc(), OwnSsrc: event.SSRC, FirstIndex: event.FirstIndex}
		}
	}
}

// protectFloor gives the relay the key of a hop to a partner, if that has one. It reports
// false if the partner is no longer known, and so nor is whether the hop may be in clear.
func (c *Call) protectFloor() bool {
	for _, side := range sides {
		p := &c.parties[side]
		if p.hop == nil || !c.hasFloor() {
			continue
		}
		system := c.directory.PartnerOf(p.id())
		if system == nil {
			return false
		}
		if system.FloorKey.IsZero() || c.epoch > 0 && p.hop.GetOwnSsrc() == 0 { // A hop that began in clear stays so.
			continue
		}
		// One that is no key is left unset, at which the relay fails.
		key, _ := keys.NewHopKey(keys.KeyID(system.FloorKey.ID), system.FloorKey.Key.Bytes(), system.FloorKey.RAND.Bytes())
		command := relay.Protect{
			Side: side, Key: key, Named: p.floorSSRC(), Epoch: c.epoch, Inherited: relay.Protected{SSRC: p.hop.GetOwnSsrc(), FirstIndex: p.hop.GetFirstIndex()},
		}
		if p.theirs.Floor.FloorSSRC != 0 { // Otherwise it does not know mc_floor_ssrc.
			command.Peer = p.ours.Floor.FloorSSRC
		}
		c.command(command)
	}
	return true
}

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
