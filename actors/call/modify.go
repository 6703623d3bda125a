package call

import (
	"errors"
	"slices"

	"keyup/actors/message"
	"keyup/actors/relay"
	"keyup/media/floor"
	"keyup/media/rtp"
	"keyup/media/sdp"
)

// offer is a party's new offer, which holds whole or not at all.
type offer struct {
	sdp.Description
	text      []byte
	emergency message.EmergencyChange
}

// reoffer takes a party's new offer, which holds once the relay has followed it.
func (c *Call) reoffer(m *message.MediaOffer) {
	if c.formerlyOn(m.GetLeg()) != nil { // It tells the client to try again.
		c.send(message.ToLeg(m.GetLeg(), &message.Dismissal{}))
		return
	}
	side, isParty := c.sideOf(m.GetLeg())
	description, acceptable := c.readChange(side, m.GetSdp())
	refusal := c.refusalOfEmergency(side, m.GetEmergency())
	switch {
	case !isParty, !acceptable && len(m.GetSdp()) > 0:
		c.answerOffer(m.GetLeg(), nil, message.Cause_MEDIA_UNACCEPTABLE)
	case refusal != message.Cause_NO_CAUSE:
		c.answerOffer(m.GetLeg(), nil, refusal)
	case len(m.GetSdp()) == 0:
		c.changeEmergency(side, m.GetEmergency())
		c.answerOffer(m.GetLeg(), c.freshOffer(side), message.Cause_NO_CAUSE)
		c.spreadNews()
	default:
		c.parties[side].offered = &offer{description, m.GetSdp(), m.GetEmergency()}
		c.command(relay.Connect{Side: side, Remote: c.remote(side, description)})
	}
}

func (c *Call) answerOffer(leg message.LegID, answer []byte, refusal message.Cause) {
	c.send(message.ToLeg(leg, &message.MediaAnswer{Sdp: answer, Refusal: refusal, Emergency: c.inEmergency()}))
}

// reanswer takes a party's answer to an offer of the server's. An answer cannot be refused.
func (c *Call) reanswer(m *message.MediaAnswer) {
	side, isParty := c.sideOf(m.GetLeg())
	if !isParty {
		return
	}
	answer, acceptable := c.readChange(side, m.GetSdp())
	if !acceptable {
		c.end(message.Cause_MEDIA_UNACCEPTABLE)
		return
	}
	c.parties[side].theirs, c.parties[side].theirText = answer, m.GetSdp()
	if offered, err := sdp.Parse(m.GetOffer()); err == nil {
		c.parties[side].answers(offered.Speech.Direction)
	}
	c.renegotiateFloor(side)
	c.command(relay.Connect{Side: side, Remote: c.remote(side, answer)})
	c.followed(side)
}

// readChange lets a party change its address, direction and SDES key. The codec, the
// end-to-end key and floor control were agreed with the other party, and stay.
func (c *Call) readChange(side rtp.Side, text []byte) (next sdp.Description, ok bool) {
	p := &c.parties[side]
	next, err := c.readFrom(p, text, p.hasSDES())
	if err != nil || c.phase < connecting {
		return next, false
	}
	_, keepsSDES := p.theirCrypto(next.Speech)
	dropsFloor := c.hasFloor() && next.Floor == nil
	return next, keepsSDES == p.hasSDES() && !c.rekeys(p, next.Speech) && !dropsFloor && !recodes(p.agreed, next.Speech) &&
		compatible(c.parties[side.Other()].theirs.Speech, next.Speech)
}

// recodes reports whether a payload type has changed its meaning (RFC 3264 §8.3.2).
func recodes(old, next sdp.Speech) bool {
	return slices.ContainsFunc(next.PayloadTypes, func(payloadType uint8) bool {
		was, is := old.Codec(payloadType), next.Codec(payloadType)
		return was != "" && is != "" && was != is
	})
}

// connected tells the parties what they are owed, now that the relay is ready for it.
func (c *Call) connected(event relay.Connected) {
	p := &c.parties[event.Side]
	moved := event.Ports != p.ports
	p.listenAt(event.Ports)
	switch {
	case p.offered != nil:
		c.acceptOffer(event.Side)
	case moved:
		c.offerAnew(event.Side)
	}
	if c.phase == connecting && event.Side == rtp.Callee {
		c.establish()
	}
	c.spreadNews()
}

// acceptOffer fits our description to the party's new offer (RFC 3264 §6.1).
func (c *Call) acceptOffer(side rtp.Side) {
	p, other := &c.parties[side], &c.parties[side.Other()]
	accepted, formerFloor := p.offered, p.theirs.Floor
	p.wants = p.wishIn(accepted.Speech.Direction)
	p.theirs, p.theirText, p.offered = accepted.Description, accepted.text, nil
	p.settleSDES()
	p.ours.Speech.Direction, p.told.direction = other.wants.Answering(p.theirs.Speech.Direction), other.wants
	c.renegotiateFloor(side)
	c.changeEmergency(side, accepted.emergency)
	c.answerOffer(p.GetLeg(), p.say(), message.Cause_NO_CAUSE)
	if p.Partner() != "" && c.arbitrates() && p.theirs.Floor.Address != formerFloor.Address { // Another of its nodes has the call.
		c.applyFloor(c.floor.Remind(floor.Party(side)))
	}
}

func (c *Call) refused(event relay.Refused) {
	p := &c.parties[event.Side]
	if p.offered == nil {
		c.end(causeOf(event.Err))
		return
	}
	p.offered = nil
	c.answerOffer(p.GetLeg(), nil, causeOf(event.Err))
	c.spreadNews()
}

func causeOf(relayErr error) message.Cause {
	if errors.Is(relayErr, rtp.ErrUnreachable) {
		return message.Cause_MEDIA_UNACCEPTABLE
	}
	return message.Cause_NO_RESOURCES
}
