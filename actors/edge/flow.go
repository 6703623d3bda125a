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
	users       map[identity.ID][]message.ClientKey
	waiting     []waitingRequest // Oldest first.
	lastRequest message.RequestID
	enquireAt   time.Time
}

type waitingRequest struct {
	id      message.RequestID
	request *stack.Request
	expiry  time.Time
	headers []sip.Header // Those of its 200.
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
	case connectionClosed:
		f.lose()
	case host.Tick:
		f.expire(now)
		f.enquire(now)
	case *message.ClientAuthorised:
		f.remember(m.GetUser(), m.GetKey())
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
	case sip.BYE, sip.UPDATE, sip.REFER, sip.NOTIFY, sip.INFO:
		return noSuchDialog()
	default:
		return unsupportedMethod()
	}
}

// askUser passes a request on to its user, and keeps it until the answer comes.
// The headers go in the 200, if that is the answer.
func (f *flow) askUser(now time.Time, req *stack.Request, user identity.ID, question func(*message.ReplyTo) proto.Message, headers ...sip.Header) error {
	f.lastRequest++
	replyTo := &message.ReplyTo{Flow: f.id, Request: f.lastRequest}
	if len(f.waiting) >= cluster.MailboxLimit || !f.ask(f.toUser(user, question(replyTo))) {
		return refusalFor(message.Cause_NO_RESOURCES)
	}
	f.waiting = append(f.waiting, waitingRequest{f.lastRequest, req, now.Add(answerTimeout), headers})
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

func (f *flow) remember(user identity.ID, key message.ClientKey) {
	if f.id.Node() != f.Host.Name() { // It stands in for the flow of a node that is gone.
		return
	}
	if f.users == nil {
		f.users = map[identity.ID][]message.ClientKey{}
	}
	if !slices.Contains(f.users[user], key) {
		f.users[user] = append(f.users[user], key)
	}
	if !f.Stack.Alive(f.socket) {
		f.lose()
	}
}

func (f *flow) forget(user identity.ID, key message.ClientKey) {
	keys := slices.DeleteFunc(f.users[user], func(k message.ClientKey) bool { return k == key })
	if len(keys) == 0 {
		delete(f.users, user)
	} else {
		f.users[user] = keys
	}
}

// removed closes the connection of a client whose registration has been lost with a
// node, as nothing else would make it register again (RFC 5626 §4.5).
func (f *flow) removed(m *message.ClientRemoved) {
	trusted := slices.Contains(f.users[m.GetUser()], m.GetKey())
	if f.forget(m.GetUser(), m.GetKey()); trusted && m.GetUnreachable() && len(f.users) == 0 {
		f.shed()
	}
}

// enquire asks after clients that may have left while their users could not say so,
// or whose users may have died before they were stored.
func (f *flow) enquire(now time.Time) {
	if !host.Due(now, f.enquireAt) {
		return
	}
	f.enquireAt = time.Time{}
	for user, keys := range f.users {
		for _, key := range keys {
			f.Host.Deliver(message.ToUser(user, &message.Enquiry{Flow: f.id, Client: key}))
		}
	}
}

func (f *flow) lose() {
	for user := range f.users {
		f.Host.Deliver(message.ToUser(user, &message.FlowLost{Flow: f.id}))
	}
	f.users = nil
}
