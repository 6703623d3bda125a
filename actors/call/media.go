package call

import (
	"cmp"
	"slices"

	"keyup/media/rtp"
	"keyup/media/sdp"
)

// offerTo repeats the caller's offer at the relay's address. Payload types and
// end-to-end keying pass unchanged, as the speech will.
func (c *Call) offerTo(callee *party) []byte {
	offer := c.caller().theirs
	callee.mirror(offer.Speech)
	c.offerSDES(callee)
	if offer.Floor != nil && !callee.GetPlain() {
		callee.ours.Floor = &sdp.Floor{
			Address:   callee.ports.Floor,
			Queueing:  c.service.Floor.QueueDepth > 0,
			Priority:  c.profile(callee.id()).Floor.MaxPriority,
			FloorSSRC: callee.hop.GetPeerSsrc(),
		}
		if c.caller().Partner() != "" { // The terms are its floor server's.
			callee.ours.Floor.Queueing, callee.ours.Floor.Priority = offer.Floor.Queueing, min(callee.ours.Floor.Priority, offer.Floor.Priority)
		}
	}
	return callee.writer.Offer(callee.ours)
}

// agreeMedia turns the callee's answer into the caller's.
func (c *Call) agreeMedia() {
	c.caller().agreed, c.callee().agreed = c.caller().theirs.Speech, c.callee().theirs.Speech
	c.caller().agreedText, c.callee().agreedText = c.caller().theirText, c.callee().theirText
	speech := c.callee().agreed
	speech.Direction = speech.Direction.Answering(c.caller().theirs.Speech.Direction)
	c.keying = cmp.Or(c.keying, speech.KeyManagement())
	c.caller().mirror(speech)
	c.caller().settleSDES()
	c.callee().settleSDES()
	c.callee().answers(c.callee().ours.Speech.Direction)
	c.caller().told.direction = c.callee().wants
	switch {
	case c.callee().ours.Floor == nil, c.callee().theirs.Floor == nil:
		c.callee().ours.Floor = nil
	case c.caller().Partner() != "":
		c.agreeToPassFloor()
	default:
		c.agreeFloor()
	}
}

// compatible reports whether speech can pass between the two hops untouched. In
// particular, a call that is protected end to end is never continued otherwise.
func compatible(ours, theirs sdp.Speech) bool {
	return ours.WithoutSDES().Profile == theirs.WithoutSDES().Profile && slices.ContainsFunc(theirs.PayloadTypes, func(payloadType uint8) bool {
		return slices.Contains(ours.PayloadTypes, payloadType)
	})
}

// remote says where a side's description puts it, and what it may send: the
// payload types that either party has named.
func (c *Call) remote(side rtp.Side, theirs sdp.Description) rtp.Remote {
	remote := rtp.Remote{
		Ports:        rtp.Ports{RTP: theirs.Speech.RTP, RTCP: theirs.Speech.RTCP},
		PayloadTypes: slices.Concat(theirs.Speech.PayloadTypes, c.parties[side.Other()].theirs.Speech.PayloadTypes),
		EndToEnd:     theirs.Speech.EndToEnd(),
		SDES:         c.parties[side].sdesWith(theirs.Speech),
		Sends:        c.parties[side].maySend(theirs.Speech.Direction),
		Receives:     theirs.Speech.Direction.Receives(),
	}
	remote.SSRC, _ = theirs.Speech.SSRC()
	if theirs.Floor != nil {
		remote.Floor = theirs.Floor.Address
	}
	if ours := c.parties[side].ours.Floor; ours != nil {
		remote.FloorSSRC = ours.FloorSSRC
	}
	return remote
}

// mirror presents the other party's speech at the relay's address, with the keys of this hop.
func (p *party) mirror(speech sdp.Speech) {
	speech = speech.WithoutSDES().WithSDES(p.ours.Speech.Crypto, false)
	speech.RTP, speech.RTCP, speech.RTCPMux = p.ports.RTP, p.ports.RTCP, false
	p.ours.Speech = speech
}

func (p *party) listenAt(ports rtp.Ports) {
	p.ports = ports
	p.ours.Speech.RTP, p.ours.Speech.RTCP = ports.RTP, ports.RTCP
	if p.ours.Floor != nil {
		p.ours.Floor.Address = ports.Floor
	}
}

func (p *party) say() []byte { return p.writer.Answer(p.ours, p.theirs) }
