package edge

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"
	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/config/identity"
)

// registration is a REGISTER whose sender is known.
type registration struct {
	request *stack.Request
	login   identity.ID
	// own is the client's own REGISTER, which may have a token and a CSK. A core may leave it out.
	own        *sip.Request
	thirdParty bool

	add       []*message.Client
	remove    []message.ClientKey
	removeAll bool
}

// replaces reports whether a client of the same login is renewed or removed.
func (r registration) replaces(client *message.Client) bool {
	return r.removeAll || slices.Contains(r.remove, client.GetKey()) || slices.ContainsFunc(r.add, message.HasKey(client.GetKey()))
}

// register serves RFC 3261 §10.3 and TS 24.379 §7.3.2.
func (f *flow) register(now time.Time, req *stack.Request) error {
	r, err := f.readRegistration(now, req)
	if err != nil {
		return err
	}
	if f.Tokens != nil {
		for _, client := range r.add {
			f.stamp(client, r.login)
		}
		if !f.logins.apply(now, r) {
			return refusalFor(message.Cause_NO_RESOURCES)
		}
	}
	s := f.formerSelf(r)
	if r.add == nil || r.own == nil {
		return f.bind(now, r, proof{speaker: s})
	}
	return f.prove(now, req, r.own, s, func(f *flow, now time.Time, p proof) error { return f.bind(now, r, p) })
}

// formerSelf returns the client that a REGISTER renews or removes, or else only the login's owner.
// With no instance ID, one that reconnects is known only by having lost its connection.
func (f *flow) formerSelf(r registration) speaker {
	former, bound := speaker{login: r.login, user: f.ownerOf(r.login)}, f.boundTo(r.login)
	for _, s := range slices.Backward(bound) {
		if r.replaces(s.client) {
			return s
		}
	}
	for _, s := range bound {
		if s.client.GetLost() && s.client.Anonymous() && slices.ContainsFunc(r.add, (*message.Client).Anonymous) && s.client.GetOrigin().GetHost() == hostOf(f.socket) {
			former = s
		}
	}
	return former
}

// readRegistration challenges every REGISTER that the core does not vouch for, as it is what makes its flow trusted.
func (f *flow) readRegistration(now time.Time, req *stack.Request) (registration, error) {
	if f.isThirdParty(req) {
		return f.readThirdParty(now, req)
	}
	login, _ := dialog.Identity(req.To().Address)
	if !slices.Contains(f.asserted(req), login) {
		account, err := f.authenticate(now, req)
		switch {
		case err != nil:
			return registration{}, err
		case account == nil:
			return registration{}, f.challenge(now, req)
		}
		if owner := f.userAt(req.To().Address); owner != "" && owner != account.Profile.ID {
			return registration{}, refusalFor(message.Cause_NOT_AUTHORISED)
		}
		login = account.Profile.SIPIdentity
	}
	r := registration{request: req, login: login, own: req.Request}
	err := f.readContacts(now, &r)
	return r, err
}

// bind passes a registration to the user whose it has proved to be.
func (f *flow) bind(now time.Time, r registration, p proof) error {
	if p.byToken() || r.add == nil {
		f.unbindOthers(p.speaker, r.replaces)
	}
	switch {
	case p.user == "" && f.Tokens == nil && r.add != nil:
		return refusalFor(message.Cause_NOT_AUTHORISED)
	case p.user == "": // Its token is yet to come.
		f.confirm(now, r, nil)
		return nil
	}
	request := &message.RegistrationRequest{
		Borrowed: f.borrowing(p.user, r.login), Remove: r.remove, RemoveAll: r.removeAll,
		RenewsOnly: !p.byToken() && f.needsToken(p.speaker), DropsCsk: p.dropsCSK,
	}
	for _, client := range r.add {
		request.Add = append(request.Add, f.boundClient(client, p))
	}
	return f.await(now, waitingRequest{request: r.request, registration: &r}, p.user, func(replyTo *message.ReplyTo) proto.Message {
		request.ReplyTo = replyTo
		return request
	})
}

func (e *Edge) boundClient(client *message.Client, p proof) *message.Client {
	client = proto.CloneOf(client)
	client.Borrowed, client.TokenHash, client.Csk = e.borrowing(p.user, p.login), p.tokenHash, p.csk
	return client
}

// unbindOthers logs the previous user of a handset off.
func (f *flow) unbindOthers(next speaker, concerns func(*message.Client) bool) {
	if f.Tokens == nil {
		return
	}
	for _, s := range f.boundTo(next.login) {
		if s.user != next.user && concerns(s.client) {
			f.forget(s.user, s.client.GetKey())
			f.Host.Deliver(message.ToUser(s.user, &message.RegistrationRequest{Borrowed: s.client.GetBorrowed(), Remove: []message.ClientKey{s.client.GetKey()}}))
		}
	}
}

func (f *flow) answerRegistration(now time.Time, m *message.RegistrationResponse) {
	switch w := f.takeWaiting(m.GetRequest()); {
	case w.registration == nil:
	case m.GetRefusal() != message.Cause_NO_CAUSE:
		f.refuse(w.request, refusalFor(m.GetRefusal()))
	default:
		f.confirm(now, *w.registration, m.GetClients())
	}
}

// confirm lists the contacts of the login: the user's clients, and those that await their token. Where there
// are tokens it leaves out the other clients', whose instance IDs would let a password alone take their place.
func (f *flow) confirm(now time.Time, r registration, clients []*message.Client) {
	res := r.request.Response(sip.StatusOK, "")
	if r.thirdParty {
		sip.CopyHeaders("Contact", r.request.Request, res)
		sip.CopyHeaders("Expires", r.request.Request, res)
		r.request.Respond(res)
		return
	}
	waiting := slices.DeleteFunc(f.loggedIn(now, r.login), func(c *message.Client) bool { return slices.ContainsFunc(clients, message.HasKey(c.GetKey())) })
	for _, client := range slices.Concat(clients, waiting) {
		if f.Tokens != nil && !r.replaces(client) && (client.GetOrigin().GetFlow() != f.id || f.proxied(r.request)) {
			continue
		}
		seconds := client.GetExpires().Time().Sub(now).Round(time.Second) / time.Second
		parameters := strings.TrimSuffix(fmt.Sprintf("expires=%d;%s", max(seconds, 1), client.GetContactParameters()), ";")
		res.AppendHeader(sip.NewHeader("Contact", "<"+client.GetContact()+">;"+parameters))
	}
	sip.CopyHeaders("Path", r.request.Request, res) // RFC 3327 §5.3
	r.request.Respond(res)
}
