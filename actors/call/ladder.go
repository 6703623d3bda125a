package call

import (
	"slices"
	"strconv"
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/config/identity"
)

// This file names what passes between a call and its legs by the SIP message that a leg makes of it.

// maxInvitees bounds the clients that a ladder tells apart.
const maxInvitees = 256

type invitee struct {
	leg      message.LegID
	user     identity.ID
	answered bool
}

func (w *Witness) add(way message.Way, user identity.ID, label, note string) {
	if user != "" || way == message.Remark {
		w.trail.Add(w.call.now, way, user, label, note)
	}
}

// userOn returns whose leg it is, if anybody's, and whether its INVITE has had a 200.
func (w *Witness) userOn(leg message.LegID) (user identity.ID, answered bool) {
	c := w.call
	if side, isParty := c.sideOf(leg); isParty {
		p := &c.parties[side]
		return p.id(), p == c.callee() || !c.answered.IsZero()
	}
	if p := c.formerlyOn(leg); p != nil {
		return p.id(), true
	}
	if i := w.inviteeOn(leg); i >= 0 {
		return w.invitees[i].user, w.invitees[i].answered
	}
	return "", false
}

func (w *Witness) inviteeOn(leg message.LegID) int {
	return slices.IndexFunc(w.invitees, func(i invitee) bool { return i.leg == leg })
}

func (w *Witness) onLeg(way message.Way, leg message.LegID, label, note string) {
	user, _ := w.userOn(leg)
	w.add(way, user, label, note)
}

func either(condition bool, then, otherwise string) string {
	if condition {
		return then
	}
	return otherwise
}

// hear takes a message that the call is about to.
func (w *Witness) hear(now time.Time, m proto.Message) {
	if w == nil {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	switch w.call.now = now; m := m.(type) {
	case *message.CalleeDecision:
		if refusal := m.GetRefusal(); refusal != message.Cause_NO_CAUSE {
			w.add(message.Remark, "", "Not invited", string(m.GetCallee().GetUser().GetId())+": "+refusal.Words())
		}
	case *message.Ringing:
		w.onLeg(message.Received, m.GetLeg(), "180 Ringing", "")
	case *message.PrivateCallResponse:
		if i := w.inviteeOn(m.GetLeg()); i >= 0 {
			w.invitees[i].answered = true
		}
		w.onLeg(message.Received, m.GetLeg(), "200 OK", "")
	case *message.MediaOffer:
		w.onLeg(message.Received, m.GetLeg(), "re-INVITE", emergencyNotes[m.GetEmergency()])
	case *message.MediaAnswer:
		w.onLeg(message.Received, m.GetLeg(), "200 OK", "")
	case *message.ManualForwarding:
		w.add(message.Received, m.GetBy(), either(m.GetLeg() != "", "302", "MESSAGE"), "forward to "+string(m.GetTarget().GetId()))
	case *message.PartnerForwarding:
		w.add(message.Received, w.call.callee().id(), "MESSAGE", "forward to "+string(m.GetTarget().GetId()))
	case *message.AliasResolution:
		w.add(message.Received, w.call.callee().id(), "300", "call "+string(m.GetHolder()))
	case *message.TransferRequest:
		w.add(message.Received, m.GetBy(), either(w.isPlain(m.GetBy()), "REFER", "MESSAGE"), "transfer to "+string(m.GetTarget()))
	case *message.OperatorTransfer:
		w.add(message.Remark, "", "Operator", "transfer "+string(m.GetParty())+" to "+string(m.GetTarget()))
	case *message.OperatorRelease:
		w.add(message.Remark, "", "Operator", "release")
	case *message.Leave:
		w.hearLeave(m)
	}
}

var emergencyNotes = map[message.EmergencyChange]string{
	message.EmergencyChange_EMERGENCY_RAISED: "emergency raised", message.EmergencyChange_EMERGENCY_CANCELLED: "emergency cancelled",
}

func (w *Witness) isPlain(user identity.ID) bool {
	return w.call.parties[w.call.sideOfUser(user)].GetPlain()
}

func (w *Witness) hearLeave(m *message.Leave) {
	user, answered := w.userOn(m.GetLeg())
	cause := m.GetCause()
	switch {
	case user == "":
	case m.GetEvicted(), slices.Contains(silences, cause):
		w.add(message.Remark, "", "Left", string(user)+": "+cause.Words())
	default:
		w.leaver = user
		w.add(message.Received, user, either(answered, "BYE", either(user == w.call.caller().id(), "CANCEL", "Refusal")), cause.Words())
	}
}

// silences are the causes with which a leg may leave though its client has said nothing.
var silences = []message.Cause{
	message.Cause_SIGNALLING_LOST, message.Cause_UNREACHABLE, message.Cause_PARTNER_UNREACHABLE, message.Cause_PROTECTION_REQUIRED,
	message.Cause_NODE_LOST, message.Cause_INTERNAL_ERROR, message.Cause_SHUTTING_DOWN,
}

func (w *Witness) sent(envelope message.Envelope) {
	leg := message.LegID(envelope.To.ID)
	switch m := envelope.Message.(type) {
	case *message.Invitation:
		user := m.GetRequest().GetCallee()
		if len(w.invitees) < maxInvitees {
			w.invitees = append(w.invitees, invitee{leg: leg, user: user})
		}
		w.add(message.Sent, user, "INVITE", "")
	case *message.Ringing:
		w.trail.Rang = message.At(w.call.now)
		w.onLeg(message.Sent, leg, either(len(w.trail.Candidates) > 0, "183 Progress", "180 Ringing"), "")
	case *message.PrivateCallResponse:
		w.onLeg(message.Sent, leg, "200 OK", "")
	case *message.MediaOffer:
		w.onLeg(message.Sent, leg, "re-INVITE", emergencyNotes[m.GetEmergency()])
	case *message.Transplant:
		w.add(message.Sent, m.GetUser(), "re-INVITE", "the dialog moves")
	case *message.MediaAnswer:
		if refusal := m.GetRefusal(); refusal != message.Cause_NO_CAUSE {
			w.onLeg(message.Sent, leg, w.status(refusal), refusal.Words())
		} else {
			w.onLeg(message.Sent, leg, "200 OK", "")
		}
	case *message.Release:
		w.sentRelease(leg, m)
	case *message.Referral:
		w.sentReferral(m)
	case *message.TransferResponse:
		if refusal := m.GetRefusal(); refusal != message.Cause_NO_CAUSE {
			w.add(message.Remark, "", "Transfer refused", refusal.Words())
		} else if len(m.GetThen()) > 0 {
			w.sentOutcome(m.GetRequest(), true, m.GetThen())
		}
	case *message.TransferOutcome:
		w.sentOutcome(m.GetRequest(), m.GetSuccess(), m.GetThen())
	}
}

func (w *Witness) status(cause message.Cause) string { return strconv.Itoa(w.observer.Status(cause)) }

func (w *Witness) sentRelease(leg message.LegID, m *message.Release) {
	user, answered := w.userOn(leg)
	label := either(answered, "BYE", "CANCEL")
	if !answered && user == w.call.caller().id() {
		label = w.status(m.GetCause())
	}
	w.add(message.Sent, user, label, m.GetCause().Words())
	if referral := m.GetThen(); referral != nil && w.trail.Left == nil {
		w.sentReferral(referral)
	}
}

func (w *Witness) sentReferral(referral *message.Referral) {
	turn, plain := referral.Turn(), referral.GetParty().GetPlain()
	w.trail.Left = turn
	target := string(turn.GetTarget())
	switch {
	case referral.GetTransfer() != nil:
		w.add(message.Sent, turn.GetUser(), either(plain, "REFER", "MESSAGE"), "transfer: call "+target)
	case plain, referral.GetResolution() != nil:
		w.add(message.Sent, turn.GetUser(), either(plain, "302", "300"), "call "+target)
	default:
		w.add(message.Sent, turn.GetUser(), w.status(message.Cause_FORWARDED), "forwarded")
		w.add(message.Sent, turn.GetUser(), "MESSAGE", "forwarding: call "+target)
	}
}

func (w *Witness) sentOutcome(request *message.TransferRequest, success bool, then []*message.LegRelease) {
	note := either(success, "transfer succeeded", "transfer failed")
	if request.ByOperator() {
		w.add(message.Remark, "", "Operator", note)
	} else {
		w.add(message.Sent, request.GetBy(), either(w.isPlain(request.GetBy()), "NOTIFY", "MESSAGE"), note)
	}
	if !success {
		w.trail.Left = nil
	}
	for _, release := range then {
		w.sentRelease(release.GetLeg(), release.GetRelease())
	}
}
