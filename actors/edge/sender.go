package edge

import (
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/message"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/cluster"
	"keyup/config/identity"
)

// sender is [flow.identify] for a request that only an authorised client may make.
func (f *flow) sender(now time.Time, req *stack.Request, claimed identity.ID) (speaker, error) {
	s, err := f.identify(now, req, claimed)
	if err == nil && !f.authorised(s) {
		return s, refusalFor(message.Cause_SENDER_NOT_REGISTERED)
	}
	return s, err
}

// authorised does not let a password alone ride on the token of a client that is elsewhere.
// Without tokens the user decides, as it may have a client that the store has yet to show.
func (e *Edge) authorised(s speaker) bool {
	return s.user != "" && (s.client != nil && !s.elsewhere || !e.needsToken(s))
}

// identify returns who sent a request: whom the core asserts, or whose credentials it
// carries, or else who logged in on its flow. The user that it claims to be from only
// chooses among several of those.
func (f *flow) identify(now time.Time, req *stack.Request, claimed identity.ID) (speaker, error) {
	if asserted := f.asserted(req); asserted != nil {
		return f.assertedSpeaker(now, req, asserted), nil
	}
	switch account, err := f.authenticate(now, req); {
	case err != nil:
		return speaker{}, err
	case account != nil:
		s := f.speakerUnder(req, account.Profile.SIPIdentity)
		s.elsewhere = s.elsewhere || f.isAnotherLogin(now, req, s)
		return s, nil
	}
	if !f.ChallengeEveryRequest && !f.proxied(req) {
		if s, known := f.speakerOnFlow(now, req, claimed); known {
			return s, nil
		}
	}
	if len(f.users) == 0 && !f.registeredOnSameHost(now, claimed) {
		return speaker{}, refusalFor(message.Cause_SENDER_NOT_REGISTERED)
	}
	return speaker{}, f.challenge(now, req)
}

// assertedSpeaker chooses between a SIP and a tel identity (RFC 3325 §9.1).
func (f *flow) assertedSpeaker(now time.Time, req *stack.Request, asserted []identity.ID) speaker {
	var best speaker
	for _, login := range asserted {
		s := f.speakerUnder(req, login)
		if s.elsewhere = false; s.client != nil {
			return s
		}
		if best.login == "" || len(f.loggedIn(now, login)) > 0 {
			best = s
		}
	}
	return best
}

func (f *flow) speakerUnder(req *stack.Request, login identity.ID) speaker {
	if bound := f.boundTo(login); bound != nil {
		return f.likeliest(req, bound)
	}
	return speaker{login: login, user: f.ownerOf(login)}
}

// isAnotherLogin reports whether a request is more like a client that has yet to show its token.
func (f *flow) isAnotherLogin(now time.Time, req *stack.Request, s speaker) bool {
	return slices.ContainsFunc(f.loggedIn(now, s.login), func(c *message.Client) bool {
		return c.GetKey() != s.client.GetKey() && f.likeness(req, c) > f.likeness(req, s.client)
	})
}

func (f *flow) speakerOnFlow(now time.Time, req *stack.Request, claimed identity.ID) (speaker, bool) {
	user, login := claimed, f.sipIdentity(claimed)
	switch {
	case f.users[user] != nil:
	case f.borrowed[login] != "":
		user = f.borrowed[login]
	case slices.ContainsFunc(f.loggedIn(now, login), func(c *message.Client) bool { return c.GetOrigin().GetFlow() == f.id }):
		return speaker{login: login, user: claimed}, true
	case len(f.users) == 1:
		for user = range f.users {
			continue
		}
	default:
		return speaker{}, false
	}
	var candidates []speaker
	for _, client := range f.users[user] {
		candidates = append(candidates, speaker{login: f.loginOf(user, client), user: user, client: client})
	}
	return f.likeliest(req, candidates), true
}

// likeliest picks the latest of the clients that are most like a request's sender. It does not guess between users.
func (f *flow) likeliest(req *stack.Request, candidates []speaker) (best speaker) {
	most := 0
	for _, s := range candidates {
		if likeness := f.likeness(req, s.client); likeness >= most {
			tied := likeness == most && s.client.GetKey() != best.client.GetKey() && (best.elsewhere || best.user != s.user)
			best, most = s, likeness
			best.elsewhere = likeness == 0 || tied
		}
	}
	best.elsewhere = best.elsewhere || best.client == nil
	return best
}

// likeness allows for a flow of the request's own, as a large one moves to TCP (RFC 3261 §18.1.1).
func (f *flow) likeness(req *stack.Request, client *message.Client) int {
	contact, likeness := req.Contact(), 1
	switch instance := message.ClientKey(dialog.ContactInstance(contact)); {
	case instance != "" && instance == client.GetKey():
		return 8
	case client.GetOrigin().GetHost() != hostOf(f.socket):
		return 0
	}
	if client.GetOrigin().GetFlow() == f.id {
		likeness += 4
	}
	if contact != nil && client.GetContact() == contact.Address.String() {
		likeness += 2
	}
	return likeness
}

// registeredOnSameHost reports whether a stranger's request deserves a challenge.
// A client may open a new connection at any time; but a challenge to any other
// host would tell it who is on duty.
func (f *flow) registeredOnSameHost(now time.Time, user identity.ID) bool {
	login := f.sipIdentity(user)
	clients := slices.Concat(f.Clients(user), f.loggedIn(now, login))
	for _, borrower := range f.Borrowers.of(login) {
		clients = append(clients, f.Clients(borrower)...)
	}
	return slices.ContainsFunc(clients, func(c *message.Client) bool { return c.GetOrigin().GetHost() == hostOf(f.socket) })
}

// userAt returns the user that a From or To address names, or "".
func (e *Edge) userAt(address sip.Uri) identity.ID {
	uri, err := dialog.Identity(address)
	if err != nil {
		return ""
	}
	if account := e.Directory.Addressee(uri); account != nil {
		return account.Profile.ID
	}
	return ""
}

// vouchFor asks a flow whether a request in a leg's dialog is from the leg's user.
type vouchFor struct {
	request *stack.Request
	user    identity.ID
	leg     cluster.Address
}

// vouched is the flow's yes. A no goes straight to the client.
type vouched struct{ request *stack.Request }

func (f *flow) vouch(now time.Time, m vouchFor) {
	sender, err := f.identify(now, m.request, m.user)
	switch {
	case err != nil:
		f.refuse(m.request, err)
	case sender.user != m.user:
		f.refuse(m.request, notAllowed("the call being another user's"))
	default:
		f.Host.Post(m.leg, vouched{m.request})
	}
}
