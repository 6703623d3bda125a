package edge

import (
	"time"

	"github.com/asynkron/protoactor-go/actor"
	"github.com/emiago/sipgo/sip"
	"google.golang.org/protobuf/proto"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/actors/partner"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/cluster"
	"keyup/config/identity"
)

type legPhase uint8

const (
	// closed is also the phase before the INVITE: a late message activates a leg
	// that has ended, and finds it so.
	closed     legPhase = iota
	calling             // The caller's INVITE awaits our answer.
	inviting            // Our INVITE awaits the callee's answer.
	cancelling          // We have given that INVITE up, and await its end.
	talking
	referring // The call is over, and a plain phone is being asked to make another.
	hangingUp // We owe a BYE, or await the answer to it.
	dismissed // Another leg has the dialog.
)

// leg is the actor of one dialog: the caller's or the callee's.
type leg struct {
	*Edge
	self  cluster.Address
	alarm *host.Alarm

	phase  legPhase
	call   message.CallID
	user   identity.ID
	client message.ClientKey
	socket stack.Flow
	dialog *dialog.Dialog
	// gateway is empty unless the far end is a partner, and no client.
	gateway gateway
	// csk protects the XML to and from the client, if that has one.
	csk *message.ClientServerKey
	// plain is set if the client knows nothing of MCPTT.
	plain bool
	// choseCallID is set on a callee's leg, and firstToAnswer in a call that rings several.
	choseCallID, firstToAnswer bool
	emergency, rang            bool
	// description is our side of the session, as a later offer repeats it.
	description []byte
	session     sessionTimer

	// incoming is the client's INVITE or UPDATE that awaits our answer.
	incoming *stack.Request
	// asked is what it would change in an established call.
	asked *message.MediaOffer
	// unacknowledged is the client's INVITE whose 2xx awaits an ACK.
	unacknowledged *stack.Request
	// offeredInOK is the offer in that 2xx, if it had one.
	offeredInOK []byte

	// outgoing is our INVITE or UPDATE that awaits a final response.
	outgoing *exchange
	// carried is its body, in an established call.
	carried body.Body
	// offerAt is when a re-INVITE is due, and emergencyOwed whether it must give the emergency state.
	offerAt       time.Time
	emergencyOwed bool
	// reachBy is when a callee that has said nothing counts as unreachable.
	reachBy time.Time

	// progress is a caller's reliable provisional response, and early has the callee's.
	progress progress
	early    []*earlyDialog

	// lookAt is when to look again for a client whose connection is gone.
	lookAt time.Time

	transferor transferor
	transferee transferee
	move       move
	ringsOn    stack.Flow // Where the edge counts it as ringing.
	presence   presence

	// release says why we hang up.
	release *message.Release
	// byeBy is when a BYE that is owed is given up. It is zero until one is due.
	byeBy time.Time
	// byeLost is set if a connection has closed on an earlier BYE.
	byeSent, byeLost bool
}

func newLeg(e *Edge, id cluster.ActorID) *leg {
	self := cluster.Address{Kind: message.LegKind, ID: id}
	return &leg{Edge: e, self: self, alarm: e.Host.NewAlarm(self)}
}

func (l *leg) Receive(ctx actor.Context) {
	now := time.Now()
	defer l.noteRinging()
	defer l.notePresence()
	switch m := ctx.Message().(type) {
	case *actor.Stopping, *actor.Restarting:
		// After a crash the call and the client must still be released.
		l.alarm.Stop()
		l.fail(now, message.Cause_INTERNAL_ERROR)
		l.finishRefer()
		l.transferor = transferor{}
		l.sendBye(now)
		l.phase = closed
		l.transplants.remove(l.id())
		return
	case actor.SystemMessage, actor.AutoReceiveMessage:
		return
	case authenticInvite:
		l.originate(m)
	case *stack.Request:
		l.screen(now, m)
	case partnerRequest:
		l.screenPartner(now, m)
	case partner.Outage:
		if m.Ends(l.gateway.of, l.phase == talking) {
			l.fail(now, message.Cause_PARTNER_UNREACHABLE)
		}
	case vouched:
		l.serve(now, m.request)
	case inviteEvent:
		l.inviteProgress(now, m)
	case result:
		l.result(now, m)
	case host.Recount:
		l.enquire(m.Census)
		l.checkClient(now, m.Census)
	case proto.Message:
		l.obey(now, m)
	}
	if l.Host.Waking() { // What is overdue may be another leg's business by now.
		l.alarm.Set(now.Add(lookInterval))
		return
	}
	l.tick(now)
	l.report(now)
	l.alarm.Set(host.Earliest(l.deadline(), l.transferor.answerBy, l.transferee.hangUpAt))
	if l.phase == closed && !l.transferor.owes() {
		l.Host.Retire(ctx)
	}
}

// obey takes a message from the call or the user.
func (l *leg) obey(now time.Time, m proto.Message) {
	switch m := m.(type) {
	case *message.Invitation:
		l.terminate(now, m)
	case *message.Ringing:
		l.ring(now)
	case *message.PrivateCallResponse:
		l.answer(now, m)
	case *message.MediaOffer:
		l.callModifies(now, m)
	case *message.MediaAnswer:
		l.answerChange(now, m)
	case *message.ClientMoved:
		l.clientMoves(now, m.GetReach(), m.GetKey())
	case *message.Rekey:
		l.csk = m.GetCsk()
	case *message.Transplant:
		if !l.standsIn() { // Otherwise the call will hear that the node is gone.
			l.transplant(now, m)
		}
	case *message.Enquiry:
		if !l.inCall() && l.phase != referring {
			l.Host.Deliver(message.ToCall(m.GetCall(), &message.Leave{Call: m.GetCall(), Leg: l.id(), Cause: message.Cause_SIGNALLING_LOST}))
		}
	case *message.Dismissal:
		l.dismiss(now)
	case *message.Release:
		if state := m.GetStandIn().GetState(); l.dialog == nil && state != nil && (l.standsIn() || state.GetLeg() != l.id()) {
			l.endInStead(now, m)
		}
		l.end(now, m)
	case *message.TransferResponse:
		l.answerRefer(m)
	case *message.TransferOutcome:
		l.transferEnded(m)
	case *message.ReferClient:
		l.transferee.unsent = m.GetReferral().GetTransfer()
	}
}

func (l *leg) tick(now time.Time) {
	l.lookAt = time.Time{}
	l.watchGateway(now)
	l.repeatProgress(now)
	switch {
	case l.phase == inviting && host.Due(now, l.reachBy):
		if !l.tryNextGateway(now) {
			l.fail(now, l.unreachable())
		}
	case host.Due(now, l.transferee.hangUpAt):
		l.finishRefer()
	case host.Due(now, l.move.lingerUntil):
		l.phase = closed
	case l.phase != talking:
	case host.Due(now, l.move.followBy):
		l.giveUpMove()
	case host.Due(now, l.session.expiry):
		l.fail(now, message.Cause_SIGNALLING_LOST)
	case l.negotiating():
	case host.Due(now, l.offerAt) && l.findClient(now):
		l.modify(sip.INVITE)
	case host.Due(now, l.session.refreshAt) && l.findClient(now):
		l.modify(l.session.method)
	}
	l.sendReport(now)
	l.sendRefer(now)
	l.sendBye(now)
}

func (l *leg) deadline() time.Time {
	switch {
	case l.phase == inviting:
		return host.Earliest(l.reachBy, l.lookAt)
	case l.phase == calling:
		return host.Earliest(l.progress.repeatAt, l.lookAt)
	case l.phase == dismissed:
		return l.move.lingerUntil
	case !l.lookAt.IsZero():
		return l.lookAt
	case l.phase != talking:
		return time.Time{}
	case l.negotiating():
		return host.Earliest(l.session.expiry, l.move.followBy, l.move.leaveBy)
	}
	return host.Earliest(l.session.expiry, l.move.followBy, l.session.refreshAt, l.offerAt)
}

// negotiating reports whether an INVITE or UPDATE is under way in either
// direction, so that another must wait (RFC 3261 §14.1).
func (l *leg) negotiating() bool {
	return l.incoming != nil || l.unacknowledged != nil || l.outgoing != nil
}

func (l *leg) id() message.LegID { return message.LegID(l.self.ID) }

// standsIn reports whether the leg was meant for a node that is gone.
func (l *leg) standsIn() bool { return l.self.ID.Node() != l.Host.Name() }

func (l *leg) tellCall(m proto.Message) { l.Host.Deliver(message.ToCall(l.call, m)) }

func (l *leg) tellUser(m proto.Message) { l.Host.Deliver(l.toUser(m)) }

// toUser never takes a partner's word for whose its user is.
func (l *leg) toUser(m proto.Message) message.Envelope {
	if l.isPartner() {
		return message.ToPartner(l.gateway.of, m)
	}
	return message.ToUser(l.user, m)
}
