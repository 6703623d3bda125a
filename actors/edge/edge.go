// Package edge translates between SIP and the actors' messages. It has two
// kinds of actor: a flow for each connection or UDP address, which knows who has
// authenticated there, and a leg for each dialog of a call. A partner that speaks
// SIP has one flow at each node, and legs like a client's.
package edge

import (
	"cmp"
	"math/rand/v2"
	"runtime"
	"strings"
	"sync/atomic"
	"time"

	"github.com/asynkron/protoactor-go/actor"
	"github.com/emiago/sipgo/sip"

	"keyup/actors/directory"
	"keyup/actors/edge/password"
	"keyup/actors/edge/token"
	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/actors/partner/link"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/refusal"
	"keyup/actors/signalling/stack"
	"keyup/cluster"
	"keyup/config"
	"keyup/config/identity"
	"keyup/media/keys"
)

const allowedMethods = "INVITE, ACK, CANCEL, BYE, UPDATE, MESSAGE, PUBLISH, SUBSCRIBE, REGISTER, OPTIONS, REFER, NOTIFY, INFO, PRACK"

// extensions are the option tags that a request may require (RFC 4028, 5373, 5366, 5365, 4412, 3891, 4488, 3262 and 3327).
var extensions = []string{"timer", "answermode", "recipient-list-invite", "recipient-list-message", "resource-priority", "replaces", "norefersub", reliably, "path"}

// Config is what the edge needs.
type Config struct {
	Host      *host.Host
	Stack     *stack.Stack
	Directory *directory.Directory
	// Links lead to the partners that speak SIP, on a stack of their own.
	Links *link.Links
	// Clients returns a user's registered clients as last saved, without waiting.
	Clients func(identity.ID) []*message.Client
	// Borrowers must follow what is saved, if there are Tokens.
	Borrowers *Borrowers
	// Tokens is nil where there is no identity provider.
	Tokens *token.Verifier
	// Keyring returns the server's own keys, or nil. It may read a file.
	Keyring func() *keys.Keyring
	// Refused is told the status of each request that the edge turns down.
	Refused func(status int)
	// TurnedAway, if not nil, is told of each call of a known sender that its leg refuses.
	TurnedAway func(trail *message.Trail, status int, reason string)
	// SetUp, if not nil, is told the time from INVITE to 200 of each call that did not ring.
	SetUp func(time.Duration)

	Domain                string
	PSI                   identity.ID
	ChallengeEveryRequest bool
	Digest                config.DigestChoice
	Core                  config.CoreSettings
	// MinSession is the shortest session interval accepted. Zero means RFC 4028's.
	MinSession time.Duration
	// MaxCalls bounds the node's calls, unless it is 0.
	MaxCalls int
}

// Edge is what the edge's actors share. It is safe for concurrent use.
type Edge struct {
	Config
	passwords *password.Checker
	logins    logins
	proofs    proofs
	// pairings has a place for each CSK that is being opened. Half the processors are left to calls.
	pairings    chan struct{}
	closing     atomic.Bool
	transplants transplants
	ringing     ringing
	admission   admission
}

// New returns an edge. Start its [Edge.Kinds] before the stack serves it.
func New(c Config) *Edge {
	c.MinSession = cmp.Or(c.MinSession, dialog.MinSessionInterval)
	return &Edge{
		Config: c, passwords: password.New(c.Domain, c.Digest),
		pairings: make(chan struct{}, max(runtime.GOMAXPROCS(0)/2, 1)),
	}
}

// onceSettled returns when to make sure of things after a change of the nodes: after
// the calls and users have found their owners, and not all at once.
func onceSettled(now time.Time) time.Time {
	const settling, spread = 2 * time.Second, 3 * time.Second
	return now.Add(settling + rand.N(spread))
}

// Kinds returns the flow and leg kinds.
func (e *Edge) Kinds() []cluster.KindSpec {
	return []cluster.KindSpec{
		{Kind: message.FlowKind, Placement: cluster.Pinned, New: func(id cluster.ActorID) actor.Actor { return newFlow(e, id) }},
		{Kind: message.LegKind, Placement: cluster.Pinned, New: func(id cluster.ActorID) actor.Actor { return newLeg(e, id) }},
	}
}

// StopAdmitting makes the edge refuse every request outside a call.
func (e *Edge) StopAdmitting() { e.closing.Store(true) }

// Request hands a client's request to its actor. It runs on a socket reader.
func (e *Edge) Request(req *stack.Request) { e.route(req, e.flowAddress(e.socketOf(req)), req) }

// route passes a request, as the given message, to its leg or else to the given flow.
func (e *Edge) route(req *stack.Request, flow cluster.Address, m request) {
	tag := dialog.ToTag(req)
	switch unsupported := refusal.OfExtensions(req, extensions...); {
	case unsupported != nil:
		e.refuse(req, unsupported)
	case tag != "" && req.Method != sip.REGISTER && req.Method != sip.SUBSCRIBE:
		e.admit(e.legAddress(tag), req, m)
	case e.closing.Load():
		e.refuse(req, refusalFor(message.Cause_SHUTTING_DOWN))
	case e.Host.Waking(): // It may have lain in the socket while its sender went on elsewhere.
		e.refuse(req, refusalFor(message.Cause_NODE_LOST))
	case req.Method == sip.OPTIONS:
		answerOptions(req)
	default:
		e.admit(flow, req, m)
	}
}

// request is a [*stack.Request] from a client, or a [partnerRequest].
type request interface{ Tag() string }

// FlowClosed tells a flow that its connection is gone.
func (e *Edge) FlowClosed(flow stack.Flow) { e.Host.Post(e.flowAddress(flow), connectionClosed{}) }

func (e *Edge) admit(to cluster.Address, req *stack.Request, m request) {
	if !e.admitRequest(to, req, m) {
		e.refuse(req, refusalFor(message.Cause_NO_RESOURCES))
	}
}

// ask passes new work to a user, and reports whether the user has room for it.
func (e *Edge) ask(envelope message.Envelope) bool {
	return e.admitWork(envelope)
}

func answerOptions(req *stack.Request) {
	res := req.Response(sip.StatusOK, "")
	addCapabilities(res)
	res.AppendHeader(allowEvents(dialog.PresenceEvent, dialog.SettingsEvent))
	res.AppendHeader(sip.NewHeader("Accept", body.Accept))
	req.Respond(res)
}

func allowEvents(events ...string) sip.Header {
	return sip.NewHeader("Allow-Events", strings.Join(events, ", "))
}

func addCapabilities(msg sip.Message) {
	msg.AppendHeader(sip.NewHeader("Allow", allowedMethods))
	msg.AppendHeader(sip.NewHeader("Supported", strings.Join(extensions, ", ")))
}

// newRequest returns a request to a registered client.
func (e *Edge) newRequest(method sip.RequestMethod, from, user identity.ID, client *message.Client) *sip.Request {
	to := dialog.URI(e.loginOf(user, client))
	var target sip.Uri
	if err := sip.ParseUri(client.GetContact(), &target); err != nil {
		target = to
	}
	req := dialog.NewRequest(method, target, dialog.URI(from), to)
	for _, hop := range client.GetPath() {
		req.AppendHeader(sip.NewHeader("Route", "<"+hop+">"))
	}
	req.AppendHeader(sip.NewHeader("P-Asserted-Identity", "<"+string(from)+">"))
	if !client.GetPlain() {
		req.AppendHeader(sip.NewHeader("P-Asserted-Service", dialog.ServiceURN))
		dialog.AddAcceptContact(req)
	}
	return req
}

func (e *Edge) sipIdentity(user identity.ID) identity.ID {
	if profile := e.Directory.Profile(user); profile != nil {
		return profile.SIPIdentity
	}
	return user
}
