package edge

import (
	"slices"
	"time"

	"github.com/asynkron/protoactor-go/actor"
	"github.com/emiago/sipgo/sip"
	"google.golang.org/protobuf/proto"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/actors/signalling/stack"
	"keyup/cluster"
	"keyup/config/identity"
)

// answerTimeout is how long a request may wait for another actor's answer.
const answerTimeout = 10 * time.Second

// connectionClosed tells a flow that its TCP or TLS connection is gone.
type connectionClosed struct{}

// flow is the actor of one connection, or one UDP address. It takes the requests
// that come outside a call.
type flow struct {
	*Edge
	id     message.FlowID
	socket stack.Flow
	alarm  *host.Alarm

	// users are those who registered here. A gateway or a test tool has several.
	users map[identity.ID][]*message.Client
	// borrowed has those of them who logged in under another's SIP identity, by that.
	borrowed    map[identity.ID]identity.ID
	waiting     []waitingRequest // Oldest first.
	lastRequest message.RequestID
	enquireAt   time.Time
}

type waitingRequest struct {
	id           message.RequestID
	request      *stack.Request
	expiry       time.Time
	headers      []sip.Header  // Those of its 200.
	registration *registration // Set for a REGISTER.
}

func newFlow(e *Edge, id cluster.ActorID) *flow {
	return &flow{
		Edge: e, id: message.FlowID(id), socket: flowOf(message.FlowID(id)),
		alarm: e.Host.NewAlarm(cluster.Address{Kind: message.FlowKind, ID: id}),
	}
}

func (f *flow) Receive(ctx actor.Context) {
	now := time.Now()
	switch m := ctx.Message().(type) {
	case *actor.Stopping, *actor.Restarting:
		f.alarm.Stop()
		return
	case actor.SystemMessage, actor.AutoReceiveMessage:
		return
	case *stack.Request:
		if err := f.serve(now, m); err != nil {
			f.refuse(m, err)
		}
	case partnerRequest:
		if err := f.servePartner(now, m.Request); err != nil {
			f.refuse(m.Request, err)
		}
	case vouchFor:
		f.vouch(now, m)
	case proved:
		if err := m.next(f, now, m.proof); err != nil {
			f.refuse(m.request, err)
		}
	case connectionClosed:
		f.lose()
	case host.Tick:
		f.expire(now)
		f.enquire(now)
	case *message.ClientAuthorised:
		f.remember(m.GetUser(), m.GetClient())
	case Shed:
		f.shed()
	case host.Recount:
		if m.Census.Disrupted() {
			f.enquireAt = onceSettled(now)
		}
	case *message.ClientRemoved:
		f.removed(m)
	case *message.RegistrationResponse:
		f.answerRegistration(now, m)
	case *message.TransferResponse:
		f.answerTransfer(m)
	case *message.TransferOutcome:
		f.concludeTransfer(m)
	case *message.ForwardingSettingsResponse:
		f.answerSettings(m)
	case *message.Receipt:
		f.answer(m.GetRequest(), m.GetRefusal())
	case *message.ReferClient:
		f.referClient(m)
	case *message.NotifyClient:
		f.notifyClient(m)
	case *message.AliasNotification:
		f.notifyAliases(now, m)
	}
	switch {
	case len(f.waiting) > 0:
		f.alarm.Set(host.Earliest(f.waiting[0].expiry, f.enquireAt))
	case len(f.users) > 0:
		f.alarm.Set(f.enquireAt)
	default:
		f.alarm.Stop()
		f.Host.Retire(ctx)
	}
}

func (f *flow) serve(now time.Time, req *stack.Request) error {
	switch req.Method {
	case sip.REGISTER:
		return f.register(now, req)
	case sip.INVITE:
		return f.invite(now, req)
	case sip.MESSAGE:
		return f.serviceMessage(now, req)
	case sip.PUBLISH:
		return f.publish(now, req)
	case sip.SUBSCRIBE:
		return f.subscribe(now, req)
	case sip.BYE, sip.UPDATE, sip.REFER, sip.NOTIFY, sip.INFO, sip.PRACK:
		return noSuchDialog()
	default:
		return unsupportedMethod()
	}
}

// askUser passes a request on to its user, and keeps it until the answer comes.
// The headers go in the 200, if that is the answer.
func (f *flow) askUser(now time.Time, req *stack.Request, user identity.ID, question func(*message.ReplyTo) proto.Message, headers ...sip.Header) error {
	return f.await(now, waitingRequest{request: req, headers: headers}, user, question)
}

func (f *flow) await(now time.Time, w waitingRequest, user identity.ID, question func(*message.ReplyTo) proto.Message) error {
	f.lastRequest++
	replyTo := &message.ReplyTo{Flow: f.id, Request: f.lastRequest}
	if len(f.waiting) >= cluster.MailboxLimit || !f.ask(f.toUser(user, question(replyTo))) {
		return refusalFor(message.Cause_NO_RESOURCES)
	}
	w.id, w.expiry = f.lastRequest, now.Add(answerTimeout)
	f.waiting = append(f.waiting, w)
	return nil
}

// toUser addresses a message to a user who has sent a request on this flow.
func (f *flow) toUser(user identity.ID, m proto.Message) message.Envelope {
	if partner := f.id.Partner(); partner != "" {
		return message.ToPartner(partner, m)
	}
	return message.ToUser(user, m)
}

// answer responds to a waiting request, and reports whether that was with 200.
func (f *flow) answer(id message.RequestID, cause message.Cause) (accepted bool) {
	switch w := f.takeWaiting(id); {
	case w.request == nil:
	case cause != message.Cause_NO_CAUSE:
		f.refuse(w.request, serviceRefusalFor(cause))
	default:
		w.request.Accept(w.headers...)
		return true
	}
	return false
}

// take returns the request that an answer is for, or nil if it has been given up.
func (f *flow) take(id message.RequestID) *stack.Request { return f.takeWaiting(id).request }

func (f *flow) takeWaiting(id message.RequestID) waitingRequest {
	i := slices.IndexFunc(f.waiting, func(w waitingRequest) bool { return w.id == id })
	if i < 0 {
		return waitingRequest{}
	}
	w := f.waiting[i]
	f.waiting = slices.Delete(f.waiting, i, i+1)
	return w
}

func (f *flow) expire(now time.Time) {
	for len(f.waiting) > 0 && host.Due(now, f.waiting[0].expiry) {
		f.refuse(f.take(f.waiting[0].id), refusalFor(message.Cause_INTERNAL_ERROR))
	}
}
