package call

import (
	"errors"
	"slices"
	"time"

	"keyup/actors/message"
	"keyup/actors/relay"
	"keyup/media/rtp"
	"keyup/media/sdp"
)

// reoffer takes a party's new offer, which holds once the relay has followed it.
func (c *Call) reoffer(m *message.MediaOffer) {
	side := c.sideOf(m.GetLeg())
	offer, ok := c.readChange(side, m.GetSdp())
	if !ok {
		c.send(message.ToLeg(m.GetLeg(), &message.MediaAnswer{Refusal: message.Cause_MEDIA_UNACCEPTABLE}))
		return
	}
	c.parties[side].offered = &offer
	c.command(relay.Connect{Side: side, Remote: c.remote(side, offer)})
}

// reanswer takes a party's answer to an offer of the server's. An answer cannot be refused.
func (c *Call) reanswer(m *message.MediaAnswer) {
	side := c.sideOf(m.GetLeg())
	answer, ok := c.readChange(side, m.GetSdp())
	if !ok {
		c.end(message.Cause_MEDIA_UNACCEPTABLE)
		return
	}
	c.parties[side].theirs = answer
	c.renegotiateFloor(side)
	c.command(relay.Connect{Side: side, Remote: c.remote(side, answer)})
}

// readChange lets a party change its address and direction. The codec, the key
// and floor control were agreed with the other party, and stay.
func (c *Call) readChange(side rtp.Side, text []byte) (next sdp.Description, ok bool) {
	next, err := sdp.Parse(text)
	if err != nil || c.phase < connecting {
		return next, false
	}
	keying, keyed := next.Speech.Attribute(keyManagement)
	rekeys := side == rtp.Caller && keyed && keying != c.keying
	dropsFloor := c.floor != nil && next.Floor == nil
	return next, !rekeys && !dropsFloor && !recodes(c.parties[side].agreed, next.Speech) &&
		compatible(c.parties[side.Other()].theirs.Speech, next.Speech)
}

// recodes reports whether a payload type has changed its meaning (RFC 3264 §8.3.2).
func recodes(old, next sdp.Speech) bool {
	return slices.ContainsFunc(next.PayloadTypes, func(payloadType uint8) bool {
		was, is := old.Codec(payloadType), next.Codec(payloadType)
		return was != "" && is != "" && was != is
	})
}

// connected tells a party what it is owed, now that the relay is ready for it.
func (c *Call) connected(now time.Time, event relay.Connected) {
	p := &c.parties[event.Side]
	moved := event.Ports != p.ports
	p.listenAt(event.Ports)
	switch {
	case p.offered != nil:
		p.acceptOffer()
		c.renegotiateFloor(event.Side)
		c.send(message.ToLeg(p.GetLeg(), &message.MediaAnswer{Sdp: p.say()}))
	case moved:
		c.send(message.ToLeg(p.GetLeg(), &message.MediaOffer{Sdp: p.say()}))
	}
	if c.phase == connecting && event.Side == rtp.Callee {
		c.establish(now)
	}
}

// acceptOffer fits our description to the party's new offer (RFC 3264 §6.1).
func (p *party) acceptOffer() {
	p.theirs, p.offered = *p.offered, nil
	p.ours.Speech.Direction = p.theirs.Speech.Direction.Reverse()
}

func (c *Call) refused(event relay.Refused) {
	p := &c.parties[event.Side]
	if p.offered == nil {
		c.end(causeOf(event.Err))
		return
	}
	p.offered = nil
	c.send(message.ToLeg(p.GetLeg(), &message.MediaAnswer{Refusal: causeOf(event.Err)}))
}

func causeOf(relayErr error) message.Cause {
	if errors.Is(relayErr, rtp.ErrUnreachable) {
		return message.Cause_MEDIA_UNACCEPTABLE
	}
	return message.Cause_NO_RESOURCES
}
