package simulation

import (
	"fmt"
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/cluster"
	"keyup/config/identity"
	"keyup/media/rtp"
)

type legPhase uint8

const (
	calling legPhase = iota
	ringing
	talking
	referring // The call is over, and a plain phone is being asked to make another.
	closed
)

// referPatience is how long the edge keeps a plain phone's dialog for a REFER.
const referPatience = 4 * time.Second

// leg stands in for the edge's actor of one dialog, and for its client's side of it.
type leg struct {
	*client
	id      message.LegID
	attempt *attempt
	side    rtp.Side
	phase   legPhase
	// via is the flow by which the relay knows it.
	via  message.FlowID
	peer identity.ID
	// tookCall is set once a callee has answered.
	tookCall bool
	session

	// report, if any, is told once how a call that a referral asked for has gone.
	report func(success bool)
	// announces is the call whose transfer this one announces (T5).
	announces  *leg
	peerDialog message.DialogName
	// refers counts a plain phone's REFERs.
	refers message.RequestID
}

func (l *leg) address() cluster.Address   { return message.ToLeg(l.id, nil).To }
func (l *leg) dialog() message.DialogName { return message.DialogName(l.id) }
func (l *leg) tellUser(m proto.Message)   { l.send(l.address(), message.ToUser(l.user, m)) }
func (l *leg) tellCall(m proto.Message)   { l.send(l.address(), message.ToCall(l.attempt.id, m)) }

func (r *run) open(l *leg) {
	r.legs, r.legByID[l.id], l.attempt.legs = append(r.legs, l), l, append(l.attempt.legs, l)
}

// place makes a call. A plain phone can say no more than whom to.
func (c *client) place(wish *message.PrivateCallRequest, trick trick) *leg {
	id := message.CallID(fmt.Sprint("node/call", len(c.attempts)))
	l := &leg{client: c, id: message.LegID(id + "-caller"), side: rtp.Caller, via: c.flow.id, session: c.drawSession()}
	request := &message.PrivateCallRequest{Callee: wish.GetCallee()}
	caller := &message.Party{User: &message.Named{Id: c.user}, Leg: l.id, Origin: c.origin(), Plain: c.plain, Dialog: l.dialog()}
	if !c.plain {
		request, caller.Alias = proto.CloneOf(wish), pick(c.dice, c.status.GetActivated()...)
		if c.cheats {
			caller.Alias = pick(c.dice, c.directory.roles...)
		}
	}
	request.Call, request.Caller, request.Sdp = id, caller, l.describe(l.wants)
	l.attempt = c.noteAttempt(request, trick)
	c.open(l)
	l.tellUser(request)
	if c.chance(12) {
		l.later(c.soon(3*time.Second), func() { l.leave(message.Cause_CANCELLED) })
	}
	return l
}

// later has the client act, unless the leg has moved on by then.
func (l *leg) later(pause time.Duration, act func()) {
	phase := l.phase
	l.after(pause, func() {
		if l.phase == phase {
			act()
		}
	})
}

func (r *run) atLeg(id message.LegID, m proto.Message) {
	l := r.legByID[id]
	if invitation, invites := m.(*message.Invitation); invites && l == nil {
		r.invite(id, invitation)
	} else if l != nil {
		l.obey(m)
	}
}

func (l *leg) obey(m proto.Message) {
	switch m := m.(type) {
	case *message.PrivateCallResponse:
		l.connect(m)
	case *message.MediaOffer:
		l.offered(m)
	case *message.MediaAnswer:
		l.changeAnswered(m)
	case *message.Release:
		l.release(m)
	case *message.TransferResponse, *message.TransferOutcome:
		l.hearOfTransfer(l.address(), m)
	case *message.ReferClient:
		if l.phase == talking || l.phase == referring {
			l.referred(m.GetReferral(), l)
		}
	case *message.Invitation, *message.Ringing, *message.ClientMoved:
	default:
		l.failf("%s is sent %s, which no leg takes", l.id, spell(m))
	}
}

func (r *run) invite(id message.LegID, invitation *message.Invitation) {
	request, c := invitation.GetRequest(), r.flows[invitation.GetClient().GetReach()].client
	l := &leg{
		client: c, id: id, attempt: r.attempts[request.GetCall()], side: rtp.Callee, phase: ringing,
		via: invitation.GetClient().GetOrigin().GetFlow(), peer: request.GetCaller().GetUser().GetId(), session: c.drawSession(),
	}
	l.description, l.emergency = request.GetSdp(), request.GetEmergency()
	r.open(l)
	r.judgeInvitation(l, request)
	if r.chance(6) {
		l.leave(pick(r.dice, message.Cause_UNREACHABLE, message.Cause_BUSY))
		return
	}
	l.tellCall(&message.Ringing{Leg: id})
	switch pause := r.soon(4 * time.Second); {
	case r.chance(65) || request.GetMode() != message.Mode_MANUAL && r.chance(90):
		l.later(pause, l.answer)
	case r.chance(20):
		l.later(pause, func() { l.leave(message.Cause_DECLINED) })
	case r.chance(50):
		l.later(pause, l.forward)
	}
}

func (l *leg) answer() {
	offer := l.parse(l.description)
	l.floor = l.floor && offer.Floor != nil
	l.direction, l.tookCall = l.wants.Answering(offer.Speech.Direction), true
	answer := l.describe(l.direction)
	if l.chance(2) {
		answer = nil
	}
	l.tellCall(&message.PrivateCallResponse{Leg: l.id, Sdp: answer, Dialog: l.dialog()})
	l.converse()
}

func (l *leg) forward() {
	if !l.plain {
		l.forwardByHand(pick(l.dice, l.peer, ""))
		return
	}
	l.phase = closed
	l.tellUser(&message.ManualForwarding{By: l.user, Call: l.attempt.id, Leg: l.id, Target: &message.Named{Id: l.drawTarget()}})
}

func (l *leg) connect(response *message.PrivateCallResponse) {
	if l.phase != calling {
		return
	}
	answer := l.parse(response.GetSdp())
	l.peer, l.peerDialog, l.emergency = response.GetCallee(), response.GetDialog(), response.GetEmergency()
	l.description, l.direction = response.GetStandingSdp(), answer.Speech.Direction.Reverse()
	l.judgeConnection(l, answer)
	l.tellCall(&message.ResponseSent{})
	l.conclude(true)
	l.converse()
	if l.announces != nil {
		l.later(l.soon(2*time.Second), l.handOver)
	}
}

func (l *leg) conclude(success bool) {
	if report := l.report; report != nil {
		l.report = nil
		report(success)
	}
}

func (l *leg) leave(cause message.Cause) {
	l.phase = closed
	l.tellUser(&message.Leave{Call: l.attempt.id, User: l.user, Leg: l.id, Cause: cause})
	l.conclude(false)
}

func (l *leg) release(m *message.Release) {
	phase := l.phase
	if phase >= referring {
		return
	}
	l.phase = closed
	l.noteRelease(l, m.GetCause())
	switch instead := m.GetIfRefused(); {
	case phase == talking && m.GetThen() != nil:
		l.tellUser(m.GetThen())
		if l.plain {
			l.phase = referring
			l.agenda.add(l.elapsed()+referPatience, func() { l.phase = closed })
		}
	case phase != calling:
	case instead == nil:
		l.conclude(false)
	case l.chance(3):
		l.saw("cancel crosses a referral")
		l.leave(message.Cause_CANCELLED)
	case l.plain || instead.GetReferral().GetResolution() != nil:
		l.referred(instead.GetReferral(), nil)
	default:
		l.send(l.address(), message.ToFlow(instead.GetFlow(), instead))
	}
}

// reportTransfer is a plain phone's last NOTIFY, for which its dialog must still be there.
func (l *leg) reportTransfer(outcome *message.ReferralOutcome) {
	if l.phase != closed {
		outcome.By, outcome.Call = "", l.attempt.id
		l.tellUser(outcome)
	}
}
