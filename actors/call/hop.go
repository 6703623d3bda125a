package call

import (
	"bytes"
	"cmp"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/actors/relay"
	"keyup/config"
	"keyup/media/keys"
)

// This file keys floor control and RTCP on each hop: by a client's CSK, or a partner's SPK (TS 33.180 §9.4.6).

// speaksMCPTT is false for a plain phone, unless that has offered floor control.
func (p *party) speaksMCPTT() bool { return !p.GetPlain() || p.offersFloor }

// takeHop settles whether a client's hop is protected. A partner's has numbers even in clear.
func (c *Call) takeHop(p *party, peerSSRC uint32) {
	if p.Partner() != "" || p.GetCsk() != nil && p.speaksMCPTT() && c.service.Protection.Control != config.Off {
		p.hop = &message.HopNumbers{PeerSsrc: peerSSRC}
	}
}

// floorSSRC returns the SSRC that the party has named for floor messages to it, or 0.
// It cannot have one that it sends with itself: the two would share nonces.
func (p *party) floorSSRC() uint32 {
	own, _ := p.theirs.Speech.SSRC()
	if p.theirs.Floor == nil || p.hop != nil && (p.theirs.Floor.FloorSSRC == p.hop.GetPeerSsrc() || p.theirs.Floor.FloorSSRC == own) {
		return 0
	}
	return p.theirs.Floor.FloorSSRC
}

// controlKey returns a party's key, which is zero if it has none. Of a partner that
// is no longer known, nor is it known whether its hop may be in clear.
func (c *Call) controlKey(p *party) (key keys.HopKey, known bool) {
	if p.Partner() == "" {
		return p.GetCsk().HopKey(), true
	}
	system := c.directory.PartnerOf(p.id())
	if system == nil || system.FloorKey.IsZero() {
		return key, system != nil
	}
	key, err := keys.NewHopKey(keys.KeyID(system.FloorKey.ID), system.FloorKey.Key.Bytes(), system.FloorKey.RAND.Bytes())
	return key, err == nil
}

// protectHops gives the relay their keys, or says why the call cannot go on.
func (c *Call) protectHops() message.Cause {
	for _, side := range sides {
		p := &c.parties[side]
		key, known := c.controlKey(p)
		switch {
		case !known:
			return message.Cause_PARTNER_CUT_OFF
		case (c.epoch == 0 || p.hop.GetOwnSsrc() != 0) && c.lacksControlKey(p):
			return message.Cause_PROTECTION_REQUIRED
		case p.hop == nil, key.IsZero() && p.Partner() != "", c.epoch > 0 && p.hop.GetOwnSsrc() == 0: // A hop that began in clear stays so.
			continue
		}
		command := relay.Protect{
			Side: side, Key: key, Named: p.floorSSRC(), Epoch: c.epoch, Inherited: keys.Numbers{SSRC: p.hop.GetOwnSsrc(), FirstIndex: p.hop.GetFirstIndex()},
			Partner: p.Partner() != "", Confined: c.service.Protection.Control == config.Required,
		}
		if c.hasFloor() && p.theirs.Floor.FloorSSRC != 0 { // Otherwise it does not know mc_floor_ssrc.
			command.Peer = p.ours.Floor.FloorSSRC
		}
		if p.formerCSK == nil {
			c.command(command)
			continue
		}
		command.Key = p.formerCSK.HopKey()
		c.command(command)
		c.command(relay.Rekey{Side: side, Key: key})
	}
	return message.Cause_NO_CAUSE
}

// protected keeps what an heir needs in order to go on with the hop.
func (c *Call) protected(event relay.Protected) {
	p := &c.parties[event.Side]
	p.hop = &message.HopNumbers{PeerSsrc: p.hop.GetPeerSsrc(), OwnSsrc: event.SSRC, FirstIndex: event.FirstIndex}
}

// rekey takes another CSK of a party's client. The user may repeat it, and may not know that the leg has moved.
func (c *Call) rekey(m *message.Rekey) {
	side, isParty := c.sideOf(m.GetLeg())
	p, csk := &c.parties[side], m.GetCsk()
	if !isParty {
		p = cmp.Or(c.formerlyOn(m.GetLeg()), c.search.inviteeOn(m.GetLeg()))
	}
	if p == nil || p.Partner() != "" || csk.HopKey().IsZero() || sameKey(csk, p.formerCSK) {
		return
	}
	present := p.GetCsk()
	p.amend(func(p *message.Party) { p.Csk = csk }) // What the client does with it may have changed.
	if sameKey(csk, present) || p.hop == nil {
		return
	}
	if p.formerCSK = present; c.phase >= connecting {
		c.command(relay.Rekey{Side: c.sideOfParty(p), Key: csk.HopKey()})
	}
}

func sameKey(a, b *message.ClientServerKey) bool {
	return a.GetId() == b.GetId() && bytes.Equal(a.GetKey(), b.GetKey())
}

// withoutCSK returns a party as any but its own leg may know it.
func withoutCSK(p *message.Party) *message.Party {
	if p.GetCsk() == nil {
		return p
	}
	p = proto.CloneOf(p)
	p.Csk = nil
	return p
}
