package edge

import (
	"time"

	"github.com/asynkron/protoactor-go/actor"
	"github.com/emiago/sipgo/sip"
	"google.golang.org/protobuf/proto"

	"keyup/actors/host"
	"keyup/actors/message"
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
	hangingUp // We owe a BYE, or await the answer to it.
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
	// description is our side of the session, as a later offer repeats it.
	description []byte
	session     sessionTimer

	// incoming is the client's INVITE or UPDATE that awaits our answer.
	incoming *stack.Request
	// unacknowledged is the client's INVITE whose 2xx awaits an ACK.
	unacknowledged *stack.Request
	// answerInAck is set if that 2xx carried an offer.
	answerInAck bool

	// outgoing is our INVITE or UPDATE that awaits a final response.
	outgoing *exchange
	// offerAt is when a new offer of ours is due.
	offerAt time.Time
	// reachBy is when a callee that has said nothing counts as unreachable.
	reachBy time.Time

	// lookAt is when to look again for a client whose connection is gone.
	lookAt time.Time

	// release says why we hang up.
	release *message.Release
	// byeBy is when a BYE that is owed is given up. It is zero until one is due.
	byeBy time.Time
	// byeLost is set if a connection has closed on an earlier BYE.
	byeSent, byeLost bool
}

// exchange is a request of ours and its transaction.
type exchange struct {
	request *sip.Request
	*stack.Outgoing
}

// What the stack reports to a leg.
type (
	result struct {
		request *sip.Request
		stack.Result
	}
	inviteEvent struct {
		request *stack.Request
		stack.InviteEvent
	}
)

func newLeg(e *Edge, id cluster.ActorID) *leg {
	self := cluster.Address{Kind: message.LegKind, ID: id}
	return &leg{Edge: e, self: self, alarm: e.Host.NewAlarm(self)}
}

func (l *leg) Receive(ctx actor.Context) {
	now := time.Now()
	switch m := ctx.Message().(type) {
	case *actor.Stopping, *actor.Restarting:
		// After a crash the call and the client must still be released.
		l.alarm.Stop()
		l.fail(message.Cause_INTERNAL_ERROR)
		l.sendBye(now)
		return
	case actor.SystemMessage, actor.AutoReceiveMessage:
		return
	case authenticInvite:
		l.originate(m)
	case *stack.Request:
		l.screen(now, m)
	case vouched:
		l.serve(now, m.request)
	case inviteEvent:
		l.inviteProgress(m)
	case result:
		l.result(now, m)
	case proto.Message:
		l.obey(now, m)
	}
	l.tick(now)
	l.alarm.Set(l.deadline())
	if l.phase == closed {
		l.Host.Retire(ctx)
	}
}

// obey takes a message from the call or the user.
func (l *leg) obey(now time.Time, m proto.Message) {
	switch m := m.(type) {
	case *message.Invitation:
		l.terminate(now, m)
	case *message.Ringing:
		l.ring()
	case *message.PrivateCallResponse:
		l.answer(now, m)
	case *message.MediaOffer:
		l.description, l.offerAt = m.GetSdp(), now
	case *message.MediaAnswer:
		l.answerOffer(now, m)
	case *message.ClientMoved:
		l.socket, l.client = flowOf(m.GetReach()), m.GetKey()
	case *message.Release:
		l.end(m)
	}
}

func (l *leg) tick(now time.Time) {
	l.lookAt = time.Time{}
	switch {
	case l.phase == inviting && host.Due(now, l.reachBy):
		l.fail(message.Cause_UNREACHABLE)
	case l.phase != talking:
	case host.Due(now, l.session.expiry):
		l.fail(message.Cause_SIGNALLING_LOST)
	case l.negotiating():
	case host.Due(now, l.offerAt) && l.findClient(now):
		l.modify(sip.INVITE)
	case host.Due(now, l.session.refreshAt) && l.findClient(now):
		l.modify(l.session.method)
	}
	l.sendBye(now)
}

func (l *leg) deadline() time.Time {
	switch {
	case l.phase == inviting:
		return l.reachBy
	case !l.lookAt.IsZero():
		return l.lookAt
	case l.phase != talking:
		return time.Time{}
	case l.negotiating():
		return l.session.expiry
	}
	return host.Earliest(l.session.expiry, l.session.refreshAt, l.offerAt)
}

// negotiating reports whether an INVITE or UPDATE is under way in either
// direction, so that another must wait (RFC 3261 §14.1).
func (l *leg) negotiating() bool {
	return l.incoming != nil || l.unacknowledged != nil || l.outgoing != nil
}

func (l *leg) id() message.LegID { return message.LegID(l.self.ID) }

func (l *leg) tellCall(m proto.Message) { l.Host.Deliver(message.ToCall(l.call, m)) }

// send starts a transaction whose responses come back as results.
func (l *leg) send(req *sip.Request) *exchange {
	return &exchange{req, l.Stack.Send(l.socket, req, func(r stack.Result) { l.Host.Post(l.self, result{req, r}) })}
}

func (l *leg) result(now time.Time, r result) {
	switch {
	case r.request.Method == sip.BYE:
		l.byeAnswered(r.Result)
	case l.outgoing == nil || l.outgoing.request != r.request:
	case l.phase == inviting, l.phase == cancelling:
		l.calleeResponds(now, r.Result)
	default:
		l.modified(now, r.Result)
	}
}

// contact returns the session's identity, the same on both legs (TS 24.379 §4.5).
func (l *leg) contact() *sip.ContactHeader {
	transport := l.socket.Transport
	contact := dialog.NewContact(cluster.ActorID(l.call).Rest(), l.Stack.LocalFor(l.socket), string(transport))
	dialog.AddMCPTTTags(contact)
	contact.Params.Add("isfocus", "")
	return contact
}
