package edge

import (
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/refusal"
	"keyup/actors/signalling/stack"
	"keyup/media/sdp"
)

var emergencyChanges = map[body.Flag]message.EmergencyChange{
	body.Absent: message.EmergencyChange_EMERGENCY_UNCHANGED,
	body.True:   message.EmergencyChange_EMERGENCY_RAISED,
	body.False:  message.EmergencyChange_EMERGENCY_CANCELLED,
}

// clientModifies takes a re-INVITE or an UPDATE. Besides refreshing the session, it
// may make a new offer, and raise or cancel an emergency.
func (l *leg) clientModifies(now time.Time, req *stack.Request) error {
	change, err := l.readChange(req)
	changes := len(change.GetSdp()) > 0 || changesEmergency(change)
	switch {
	case err != nil:
		return err
	case l.phase == hangingUp:
		return noSuchDialog()
	case l.incoming != nil: // RFC 3261 §14.2
		return refusal.Response{Status: sip.StatusInternalServerError, Header: sip.NewHeader("Retry-After", strconv.Itoa(1+rand.IntN(10)))}
	case (changes || req.IsInvite()) && (l.offeredInOK != nil || l.outgoing != nil && l.outgoing.request.IsInvite()):
		return refusal.Response{Status: sip.StatusRequestPending}
	case changes && l.phase == referring: // Not 481, at which the phone might drop the transfer.
		return refusal.Because(sip.StatusNotAcceptableHere, 0, "the call has been transferred")
	}
	if err := l.session.consider(req, l.MinSession); err != nil {
		return err
	}
	l.await(req)
	l.asked = change
	if changes || req.IsInvite() && l.phase == talking { // With no offer it asks for ours, as some phones do to resume.
		l.tellCall(change)
	} else {
		l.confirm(now)
	}
	return nil
}

func (l *leg) readChange(req *stack.Request) (*message.MediaOffer, error) {
	content, err := l.read(req)
	change := &message.MediaOffer{Leg: l.id(), Sdp: content.SDP}
	if content.Info != nil {
		change.Emergency = emergencyChanges[content.Info.Emergency]
	}
	if err == nil && len(content.SDP) > 0 {
		_, err = sdp.Parse(content.SDP)
	}
	return change, err
}

func changesEmergency(m *message.MediaOffer) bool {
	return m.GetEmergency() != message.EmergencyChange_EMERGENCY_UNCHANGED
}

// answerChange gives the client the call's answer to what it asked.
func (l *leg) answerChange(now time.Time, m *message.MediaAnswer) {
	if l.phase != talking || l.incoming == nil {
		return
	}
	if m.GetRefusal() != message.Cause_NO_CAUSE {
		l.refuse(l.incoming, l.refusalOf(m.GetRefusal(), m.GetEmergency()))
		l.incoming = nil
		return
	}
	l.describe(m.GetSdp())
	if changesEmergency(l.asked) {
		l.emergency = m.GetEmergency()
	}
	if !l.confirm(now) { // It has cancelled too late, and must learn how the call now stands.
		l.owe(now, changesEmergency(l.asked))
	}
}

// confirm accepts the client's re-INVITE or UPDATE, unless that has been cancelled.
// The 200 to an INVITE with no offer has ours (RFC 3261 §14.2).
func (l *leg) confirm(now time.Time) bool {
	var content body.Body
	offered := len(l.asked.GetSdp()) > 0
	if offered || l.incoming.IsInvite() {
		content.SDP = l.description
	}
	if changesEmergency(l.asked) {
		content.Info = &body.Info{Emergency: body.FlagOf(l.emergency)}
	}
	accepted := l.accept(now, content)
	if accepted && !offered {
		l.offeredInOK = content.SDP
	}
	l.incoming = nil
	return accepted
}

// acknowledged passes on the answer in an ACK. With none, the session stays as it is.
func (l *leg) acknowledged(ack *sip.Request) {
	if answer := l.contentOf(ack).SDP; l.offeredInOK != nil && answer != nil && l.phase == talking {
		l.tellCall(&message.MediaAnswer{Leg: l.id(), Sdp: answer, Offer: l.offeredInOK})
	}
	l.offeredInOK = nil
}
