package trunk

import (
	"keyup/actors/message"
	"keyup/actors/partner/wire"
)

// session is the media of an established call, and the changes of it that are under way.
type session struct {
	// description is our side, as a later offer repeats it.
	description []byte
	emergency   bool
	// offerOwed is set until an offer is made, and emergencyOwed if that must give the emergency state.
	offerOwed, emergencyOwed bool
	offering                 exchange
	// arriving is set until the partner has answered a trunk that has taken over.
	arriving bool

	// theirOffer is the number of the partner's latest, and ourAnswer is nil until the call has answered it.
	theirOffer uint32
	ourAnswer  *wire.Frame
	awaitsCall bool
	// asked is what that offer would do to the emergency state.
	asked message.EmergencyChange
}

// callOffers takes a change that the partner must hear of. Changes that have to wait merge into one.
func (t *Trunk) callOffers(m *message.MediaOffer) {
	t.description, t.offerOwed = m.GetSdp(), true
	if m.GetEmergency() != message.EmergencyChange_EMERGENCY_UNCHANGED {
		t.emergency, t.emergencyOwed = m.GetEmergency() == message.EmergencyChange_EMERGENCY_RAISED, true
	}
}

func (t *Trunk) offerIfOwed() {
	if t.phase != talking || !t.offerOwed || t.offering.open() || t.awaitsCall {
		return
	}
	offer := &wire.Offer{Sdp: t.description}
	switch {
	case t.emergencyOwed && t.emergency:
		offer.Emergency = message.EmergencyChange_EMERGENCY_RAISED
	case t.emergencyOwed:
		offer.Emergency = message.EmergencyChange_EMERGENCY_CANCELLED
	}
	t.sequence++
	t.offering, t.offerOwed, t.emergencyOwed = t.ask(&wire.Frame{Flow: &wire.Frame_Offer{Offer: offer}}, talkingPatience), false, false
}

func (t *Trunk) offerAnswered(frame *wire.Frame) {
	if !t.offering.isAnsweredBy(frame) {
		return
	}
	offer, answer := t.offering.frame.GetOffer(), frame.GetAnswer()
	t.offering = exchange{}
	switch {
	case answer.GetRefusal() == message.Cause_NO_CAUSE:
		t.arriving = false
		t.tellCall(&message.MediaAnswer{Leg: t.id, Sdp: answer.GetSdp(), Offer: offer.GetSdp()})
	case t.arriving:
		t.fail(message.Cause_MEDIA_UNACCEPTABLE)
	}
}

// partnerOffers passes an offer to the call. Of two that cross, that of the caller's system comes first.
func (t *Trunk) partnerOffers(frame *wire.Frame) {
	switch number := frame.GetNumber(); {
	case number == t.theirOffer && t.ourAnswer != nil:
		t.transmit(t.ourAnswer, 0)
		return
	case t.phase != talking, number <= t.theirOffer, t.awaitsCall, t.offering.open() && t.originated:
		return
	case t.offering.open():
		t.offerOwed, t.emergencyOwed = true, t.emergencyUntold()
		t.offering = exchange{}
	}
	offer := frame.GetOffer()
	t.theirOffer, t.ourAnswer, t.awaitsCall, t.asked = frame.GetNumber(), nil, true, offer.GetEmergency()
	t.tellCall(&message.MediaOffer{Leg: t.id, Sdp: offer.GetSdp(), Emergency: offer.GetEmergency()})
}

// emergencyUntold reports whether the partner may not know of the latest change of the emergency state.
func (t *Trunk) emergencyUntold() bool {
	return t.emergencyOwed || t.offering.frame.GetOffer().GetEmergency() != message.EmergencyChange_EMERGENCY_UNCHANGED
}

func (t *Trunk) callAnswers(m *message.MediaAnswer) {
	if !t.awaitsCall {
		return
	}
	if m.GetRefusal() == message.Cause_NO_CAUSE {
		t.description = m.GetSdp()
	}
	if t.asked != message.EmergencyChange_EMERGENCY_UNCHANGED {
		t.emergency = m.GetEmergency()
	}
	t.awaitsCall = false
	t.ourAnswer = &wire.Frame{Number: t.theirOffer, Flow: &wire.Frame_Answer{Answer: &wire.Answer{Sdp: m.GetSdp(), Refusal: m.GetRefusal()}}}
	t.transmit(t.ourAnswer, 0)
}
