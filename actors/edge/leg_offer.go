package edge

import (
	"errors"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
)

// callModifies takes a change that the client must hear of. A re-INVITE tells how
// the call stands when it is sent, so changes that have to wait merge into one.
func (l *leg) callModifies(now time.Time, m *message.MediaOffer) {
	l.describe(m.GetSdp())
	if changesEmergency(m) {
		l.emergency = m.GetEmergency() == message.EmergencyChange_EMERGENCY_RAISED
	}
	l.owe(now, changesEmergency(m))
}

func (l *leg) describe(description []byte) {
	if len(description) > 0 {
		l.description = description
	}
}

// owe has a re-INVITE sent at the given time, unless one waits already: a pause
// after a 491 is not cut short.
func (l *leg) owe(at time.Time, emergencyState bool) {
	if l.offerAt.IsZero() {
		l.offerAt = at
	}
	l.emergencyOwed = l.emergencyOwed || emergencyState
}

// modify sends a re-INVITE or an UPDATE. Either refreshes the session.
func (l *leg) modify(method sip.RequestMethod) {
	req := l.dialog.NewRequest(method)
	req.AppendHeader(l.contact())
	addCapabilities(req)
	l.session.propose(req)
	var content body.Body
	if method == sip.INVITE {
		content.SDP = l.description
		if l.emergencyOwed {
			content.Info = &body.Info{Emergency: body.FlagOf(l.emergency)}
		}
		l.offerAt, l.emergencyOwed = time.Time{}, false
		l.addPriority(req)
	}
	l.write(req, content)
	l.outgoing, l.carried = l.send(req), content
}

func (l *leg) modified(now time.Time, r result) {
	res, offered := r.Response, l.outgoing.request.IsInvite()
	switch {
	case !r.Final():
		return
	case l.arriving() && failsToArrive(r.Result):
		l.turnedDown(now, r.Result)
	case r.Succeeded():
		l.move.followBy = time.Time{}
		l.dialog.Refresh(res)
		l.session.adopt(now, res, l.MinSession)
		if offered && l.phase == talking {
			l.tellCall(&message.MediaAnswer{Leg: l.id(), Sdp: l.contentOf(res).SDP, Offer: l.carried.SDP})
		}
		l.acknowledge()
	case errors.Is(r.Err, stack.ErrFlowClosed): // It is sent again when the client is found.
		if offered {
			l.owe(now, l.carried.Info != nil)
		}
	case r.Err != nil, res.StatusCode == sip.StatusRequestTimeout, res.StatusCode == sip.StatusCallTransactionDoesNotExists:
		l.fail(now, message.Cause_SIGNALLING_LOST) // RFC 4028 §10
	case dialog.AsksToWait(res), l.session.lengthen(res):
		l.offerAt, l.session.refreshAt = time.Time{}, time.Time{}
		l.owe(now.Add(dialog.GlarePause(l.choseCallID)), l.carried.Info != nil)
	default:
		l.session.restart(now) // It refuses, and so it is there. The session stays as it was.
	}
	l.outgoing = nil
}

// addPriority ranks an INVITE for the network (RFC 8101).
func (l *leg) addPriority(invite *sip.Request) {
	values := l.Directory.Service().ResourcePriority
	value := values.Normal
	if l.emergency {
		value = values.Emergency
	}
	if value != "" {
		invite.AppendHeader(sip.NewHeader("Resource-Priority", string(value)))
	}
}
