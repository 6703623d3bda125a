package simulation

import (
	"cmp"
	"fmt"
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/cluster"
	"keyup/config/identity"
)

// client is a handset or a plain phone, with whoever uses it.
type client struct {
	*run
	user identity.ID
	key  message.ClientKey
	host message.Host
	flow *flow // Its latest.

	plain, cheats bool
	registered    bool
	// status is the latest that it has been told of its user's aliases, and statusSerial when that was sent.
	status       *message.AliasNotification
	statusSerial int
}

// flow stands in for the edge's actor of one connection.
type flow struct {
	*client
	id       message.FlowID
	requests message.RequestID
}

func (r *run) drawClients() {
	for i, user := range r.directory.users {
		if i >= 2 && r.chance(15) {
			continue // It is away throughout.
		}
		for nth := range pick(r.dice, 1, 1, 1, 2, 2, 3) {
			c := &client{
				run: r, user: user, key: message.ClientKey(fmt.Sprint(user.User(), nth)), host: message.Host(fmt.Sprint("127.0.0.", len(r.clients)+1)),
				plain: r.chance(15), cheats: r.chance(25),
			}
			r.clients = append(r.clients, c)
			if c.connect(); r.chance(85) {
				c.register()
			}
		}
	}
}

func (c *client) connect() {
	c.flow = &flow{client: c, id: message.FlowID(fmt.Sprint("node/", c.key, ".", len(c.flows)))}
	c.flows[c.flow.id] = c.flow
}

func (c *client) origin() *message.Origin { return &message.Origin{Flow: c.flow.id, Host: c.host} }

func (f *flow) address() cluster.Address { return message.ToFlow(f.id, nil).To }

func (c *client) tellUser(m proto.Message) { c.send(c.flow.address(), message.ToUser(c.user, m)) }

// replyTo numbers a request, to which an answer is then owed.
func (c *client) replyTo(kind requestKind) *message.ReplyTo {
	c.flow.requests++
	replyTo := &message.ReplyTo{Flow: c.flow.id, Request: c.flow.requests}
	c.expect(replyTo, kind, c.user)
	return replyTo
}

func (c *client) register() {
	expires := c.start.Add(closingAt)
	if c.chance(5) {
		expires = c.Now.Add(2*c.maxDelay + c.upTo(calmAt/2))
	}
	c.tellUser(&message.RegistrationRequest{ReplyTo: c.replyTo(registration), Add: []*message.Client{
		{Key: c.key, Origin: c.origin(), Reach: c.flow.id, Plain: c.plain, Expires: message.At(expires)},
	}})
}

// receive does as the edge's flow does, and then as the client might.
func (f *flow) receive(m proto.Message, serial int) {
	at := func(id message.RequestID) *message.ReplyTo { return &message.ReplyTo{Flow: f.id, Request: id} }
	switch m := m.(type) {
	case *message.ClientAuthorised:
		f.authorised()
	case *message.ClientRemoved:
		f.registered = f.registered && f != f.flow
	case *message.RegistrationResponse:
		f.answered(at(m.GetRequest()), m.GetRefusal())
	case *message.Receipt:
		f.answered(at(m.GetRequest()), m.GetRefusal())
	case *message.ForwardingSettingsResponse:
		f.answered(m.GetRequest().GetReplyTo(), m.GetRefusal())
	case *message.TransferResponse, *message.TransferOutcome:
		f.hearOfTransfer(f.address(), m)
	case *message.ReferClient:
		f.referred(m.GetReferral(), nil)
	case *message.NotifyClient:
		f.notified(m.GetNotice())
	case *message.AliasNotification:
		if serial > f.statusSerial {
			f.status, f.statusSerial = m, serial
		}
	default:
		f.failf("%s is sent %s, which no flow takes", f.id, spell(m))
	}
}

func (c *client) authorised() {
	if !c.registered && !c.plain && !c.calm() {
		c.subscribe()
		if c.chance(50) {
			c.publishAliases()
		}
	}
	c.registered = true
}

// hearOfTransfer takes a response or an outcome, and passes on the releases that waited for it.
func (r *run) hearOfTransfer(at cluster.Address, m proto.Message) {
	var then []*message.LegRelease
	switch m := m.(type) {
	case *message.TransferResponse:
		r.transferAnswered(m)
		then = m.GetThen()
	case *message.TransferOutcome:
		r.transferConcluded(m)
		then = m.GetThen()
	}
	for _, release := range then {
		r.send(at, message.ToLeg(release.GetLeg(), release.GetRelease()))
	}
}

// referred takes a request to call someone else. A plain phone's transfer comes in a dialog.
func (c *client) referred(referral *message.Referral, in *leg) {
	request, outcome := c.requestFor(referral)
	report := func(success bool) {
		if outcome == nil || c.chance(25) {
			return
		}
		outcome := &message.ReferralOutcome{Indicator: outcome.GetIndicator(), By: outcome.GetBy(), Success: success}
		if in != nil {
			in.reportTransfer(outcome)
		} else if !c.plain {
			c.tellUser(outcome)
		}
	}
	switch roll := c.IntN(100); {
	case roll < 8:
		c.saw("referral ignored")
	case roll < 13:
		report(c.cheats)
	case roll < 18:
		c.after(c.upTo(2*c.directory.service.GrantLifetime), func() { c.place(request, lateGrant).report = report })
	default:
		c.after(c.soon(time.Second/2), func() { c.place(request, honest).report = report })
		if c.cheats {
			c.after(c.soon(3*time.Second), func() { c.place(request, reusedGrant) })
		}
	}
}

// requestFor returns the call that a referral asks for, and the form of the report on it, if one is due.
func (c *client) requestFor(referral *message.Referral) (*message.PrivateCallRequest, *message.ReferralOutcome) {
	request := &message.PrivateCallRequest{Mode: c.drawMode()}
	var by identity.ID
	switch forwarding, transfer := referral.GetForwarding(), referral.GetTransfer(); {
	case forwarding != nil:
		request.Callee, request.Indicator, request.History = forwarding.GetTarget().GetId(), message.Indicator_FORWARDING, forwarding.GetHistory()
		request.Emergency, by = forwarding.GetEmergency(), request.History[len(request.History)-1].GetBy().GetId()
	case transfer != nil:
		request.Callee, request.Indicator, request.Replaces = transfer.GetTarget(), message.Indicator_TRANSFER, transfer.GetReplaces()
		request.Emergency, by = transfer.GetEmergency(), transfer.GetBy()
	default:
		request.Callee, request.CalledAlias = referral.GetResolution().GetHolder(), referral.GetResolution().GetAlias()
		return request, nil
	}
	if c.cheats {
		request.History = nil // As if the chain began here.
	}
	return request, &message.ReferralOutcome{Indicator: request.GetIndicator(), By: pick(c.dice, by, "")}
}

var responses = map[message.NoticeKind]message.NoticeKind{
	message.NoticeKind_CALL_BACK_REQUEST:        message.NoticeKind_CALL_BACK_RESPONSE,
	message.NoticeKind_CALL_BACK_CANCEL_REQUEST: message.NoticeKind_CALL_BACK_CANCEL_RESPONSE,
	message.NoticeKind_REMOTE_CALL_REQUEST:      message.NoticeKind_REMOTE_CALL_RESPONSE,
}

func (c *client) notified(notice *message.Notice) {
	c.judgeNotice(c.user, notice)
	if response, isRequest := responses[notice.GetKind()]; isRequest && !c.calm() {
		c.tellUser(&message.Notice{ReplyTo: c.replyTo(noticeSent), Kind: response, From: c.user, To: notice.GetFrom()})
	}
	if notice.GetKind() == message.NoticeKind_REMOTE_CALL_REQUEST && !c.calm() {
		c.place(&message.PrivateCallRequest{Callee: cmp.Or(notice.GetCalled(), notice.GetFrom()), Mode: c.drawMode()}, honest)
	}
}
