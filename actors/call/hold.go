package call

import (
	"keyup/actors/message"
	"keyup/media/rtp"
	"keyup/media/sdp"
)

// news is what a party must be told by a new offer when the other party changes it.
type news struct {
	// direction is the one that the other party wants.
	direction sdp.Direction
	emergency bool
}

func (c *Call) newsFor(side rtp.Side) news {
	return news{direction: c.parties[side.Other()].wants, emergency: c.inEmergency()}
}

// spreadNews passes on a hold, a resume or a change of the emergency state. A
// party whose own offer is in hand learns of it afterwards.
func (c *Call) spreadNews() {
	for _, side := range sides {
		if p := &c.parties[side]; c.phase == established && p.offered == nil && p.told != c.newsFor(side) {
			c.offerAnew(side)
		}
	}
}

func (c *Call) offerAnew(side rtp.Side) {
	p, latest := &c.parties[side], c.newsFor(side)
	change := message.EmergencyChange_EMERGENCY_UNCHANGED
	switch {
	case latest.emergency == p.told.emergency:
	case latest.emergency:
		change = message.EmergencyChange_EMERGENCY_RAISED
	default:
		change = message.EmergencyChange_EMERGENCY_CANCELLED
	}
	p.told.emergency = latest.emergency
	c.send(message.ToLeg(p.GetLeg(), &message.MediaOffer{Sdp: c.freshOffer(side), Emergency: change}))
}

// freshOffer leaves a party free to hold or resume in its answer (RFC 6337 §5.3).
func (c *Call) freshOffer(side rtp.Side) []byte {
	p, wanted := &c.parties[side], c.parties[side.Other()].wants
	p.told.direction, p.ours.Speech.Direction = wanted, wanted
	return p.say()
}

// wishIn returns what the party wants, going by the direction in a description of its
// own. One that only repeats the last, as a session refresh does, shows no new wish.
func (p *party) wishIn(direction sdp.Direction) sdp.Direction {
	if direction == p.theirs.Speech.Direction {
		return p.wants
	}
	return direction
}

// maySend stays true for a party that is silent only because it is held. It may speak
// as soon as it has our offer to resume, and its speech can overtake its answer
// (RFC 3264 §5.1). Until then it is not heard, as the holder does not receive.
func (p *party) maySend(direction sdp.Direction) bool {
	return direction.Sends() || p.wishIn(direction).Sends()
}

// answers notes the direction in a party's answer, which shows its wish only if
// the offer left it free (RFC 6337 §5.3).
func (p *party) answers(offered sdp.Direction) {
	if offered == sdp.SendRecv {
		p.wants = p.theirs.Speech.Direction
	}
}

// onHold reports whether either party has stopped listening (P7).
func (c *Call) onHold() bool { return !c.caller().wants.Receives() || !c.callee().wants.Receives() }
