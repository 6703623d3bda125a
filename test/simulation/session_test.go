package simulation

import (
	"sync"

	"keyup/actors/message"
	"keyup/media/sdp"
	"keyup/test/stage"
)

const holding = sdp.SendOnly

// terms are what a client puts in its session descriptions, besides a direction.
type terms struct {
	floor, queueing bool
	// implicit asks for the floor with the call, and grantInAnswer to be told in the answer.
	implicit, grantInAnswer bool
}

// session is a leg's side of the offers and answers.
type session struct {
	terms
	// wants is the direction that the client would have, and direction what it has agreed.
	wants, direction sdp.Direction
	emergency        bool
	// description is the server's side, as the edge would repeat it.
	description []byte
	// offerOwed is set while the server's offer waits for the client's own.
	offerOwed bool
	// asked is the client's offer until it is answered, and asking the direction in it.
	asked  *message.MediaOffer
	asking sdp.Direction
}

func (c *client) drawSession() session {
	return session{terms: terms{floor: !c.plain && c.chance(80), queueing: c.chance(50), implicit: c.chance(40), grantInAnswer: c.chance(50)}}
}

// descriptions holds the few texts that clients send, as writing them anew would be much of a run's time.
var descriptions = sync.OnceValue(func() map[terms][sdp.Inactive + 1][]byte {
	all, ports := map[terms][sdp.Inactive + 1][]byte{}, stage.PortsAt(4000)
	for bits := range 1 << 4 {
		t := terms{bits&1 != 0, bits&2 != 0, bits&4 != 0, bits&8 != 0}
		d := sdp.Description{Speech: sdp.Speech{RTP: ports.RTP, RTCP: ports.RTCP, Profile: "RTP/AVP", PayloadTypes: []uint8{8}}}
		if t.floor {
			d.Floor = &sdp.Floor{Address: ports.Floor, Priority: 9, Queueing: t.queueing, ImplicitRequest: t.implicit, Granted: t.grantInAnswer}
		}
		var texts [sdp.Inactive + 1][]byte
		for d.Speech.Direction = range sdp.Inactive + 1 {
			texts[d.Speech.Direction] = d.Offer(sdp.Origin{})
		}
		all[t] = texts
	}
	return all
})

func (s *session) describe(direction sdp.Direction) []byte { return descriptions()[s.terms][direction] }

func (l *leg) parse(text []byte) sdp.Description {
	description, err := sdp.Parse(text)
	if err != nil {
		l.failf("%s is sent a session description that is unreadable: %v", l.id, err)
	}
	return description
}

// change holds or resumes the call, raises or cancels an emergency, or does both.
func (l *leg) change() {
	emergency := message.EmergencyChange_EMERGENCY_UNCHANGED
	if !l.plain && l.chance(50) {
		emergency = pick(l.dice, message.EmergencyChange_EMERGENCY_RAISED, message.EmergencyChange_EMERGENCY_CANCELLED)
	}
	l.offer(pick(l.dice, sdp.SendRecv, holding), emergency)
}

// offer sends a re-INVITE, unless one is under way.
func (l *leg) offer(direction sdp.Direction, emergency message.EmergencyChange) {
	if l.asked != nil {
		return
	}
	l.asked, l.asking = &message.MediaOffer{Leg: l.id, Emergency: emergency}, direction
	if emergency == message.EmergencyChange_EMERGENCY_UNCHANGED || l.chance(50) {
		l.asked.Sdp = l.describe(direction)
	}
	l.tellCall(l.asked)
}

func (l *leg) changeAnswered(answer *message.MediaAnswer) {
	asked := l.asked
	if l.phase != talking || asked == nil {
		return
	}
	if l.asked = nil; answer.GetRefusal() != message.Cause_NO_CAUSE {
		l.sawKind("change refused", answer.GetRefusal())
		l.answerOwedOffer()
		return
	}
	if l.description = answer.GetSdp(); len(asked.GetSdp()) > 0 {
		l.wants, l.direction = l.asking, l.parse(l.description).Speech.Direction.Reverse()
	} else {
		l.offerOwed = true // The 200 to a re-INVITE with no offer has the server's.
	}
	if asked.GetEmergency() != message.EmergencyChange_EMERGENCY_UNCHANGED {
		l.emergency = answer.GetEmergency()
		l.judgeEmergency(l)
	}
	l.answerOwedOffer()
}

// offered takes the server's offer. As at the edge, those that have to wait merge into one.
func (l *leg) offered(offer *message.MediaOffer) {
	l.description, l.offerOwed = offer.GetSdp(), true
	if change := offer.GetEmergency(); change != message.EmergencyChange_EMERGENCY_UNCHANGED {
		l.sawKind("passed on", change)
		l.emergency = change == message.EmergencyChange_EMERGENCY_RAISED
		l.judgeEmergency(l)
	}
	l.answerOwedOffer()
}

func (l *leg) answerOwedOffer() {
	if !l.offerOwed || l.phase != talking || l.asked != nil {
		return
	}
	offered := l.parse(l.description).Speech.Direction
	l.sawIf(offered == holding, "passed on: hold")
	l.offerOwed, l.direction = false, l.wants.Answering(offered)
	l.tellCall(&message.MediaAnswer{Leg: l.id, Sdp: l.describe(l.direction), Offer: l.description})
}
