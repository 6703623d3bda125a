package edge

import (
	"slices"
	"strconv"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/icholy/digest"

	"keyup/actors/directory"
	"keyup/actors/edge/password"
	"keyup/actors/message"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/refusal"
	"keyup/actors/signalling/stack"
)

// authenticate returns the account that a request's credentials prove (RFC 3261 §22).
// With neither an account nor an error, the request has none that can be judged.
func (f *flow) authenticate(now time.Time, req *stack.Request) (*directory.Account, error) {
	c := f.credentials(req)
	if c == nil {
		return nil, nil
	}
	account := f.Directory.AccountByLogin(c.Username)
	verdict, wait := f.passwords.Check(now, password.Attempt{
		Credentials: c, Method: string(req.Method), Flow: req.Flow.String(), Account: account, By: f.guesser(req, c.Username, account),
	})
	switch verdict {
	case password.Right:
		return account, nil
	case password.Wrong:
		return nil, refusalFor(message.Cause_NOT_AUTHORISED)
	case password.TooSoon:
		return nil, tooManyGuesses(wait)
	case password.Stale:
	}
	return nil, nil
}

// credentials returns the first that are for this realm, by a function that it allows.
func (e *Edge) credentials(req *stack.Request) *digest.Credentials {
	for _, name := range []string{"Authorization", "Proxy-Authorization"} {
		for _, header := range req.GetHeaders(name) {
			if c := e.passwords.Credentials(header.Value()); c != nil {
				return c
			}
		}
	}
	return nil
}

// guesser prefers the flow, as a neighbour may have overheard the instance ID.
func (f *flow) guesser(req *stack.Request, username string, account *directory.Account) password.Guesser {
	who := password.Guesser{Username: username, Network: stack.NetworkOf(f.sourceOf(req))}
	if account == nil {
		return who
	}
	bound, instance := f.boundTo(account.Profile.SIPIdentity), message.ClientKey(dialog.ContactInstance(req.Contact()))
	switch {
	case !f.proxied(req) && slices.ContainsFunc(bound, func(s speaker) bool { return s.client.GetOrigin().GetFlow() == f.id }):
		who.Flow = f.id
	case slices.ContainsFunc(bound, func(s speaker) bool { return s.client.GetKey() == instance }):
		who.Instance = instance
	}
	return who
}

func tooManyGuesses(wait time.Duration) refusal.Response {
	r := refusal.Because(sip.StatusServiceUnavailable, 0, "too many wrong passwords for this user from here")
	r.Header = sip.NewHeader("Retry-After", strconv.Itoa(int(wait/time.Second)+1))
	return r
}

// challenge asks for credentials: as a registrar for REGISTER, else as a proxy would.
func (e *Edge) challenge(now time.Time, req *stack.Request) refusal.Response {
	r, name := refusal.Response{Status: sip.StatusProxyAuthRequired}, "Proxy-Authenticate"
	if req.Method == sip.REGISTER {
		r.Status, name = sip.StatusUnauthorized, "WWW-Authenticate"
	}
	offered := e.passwords.Challenges(now, req.Flow.String(), e.credentials(req) != nil)
	if contact := req.Contact(); contact != nil && !dialog.HasMCPTTTag(contact) && len(offered) > 1 {
		offered = offered[:1] // Some plain phones give up at any challenge that they do not know.
	}
	for _, challenge := range offered {
		r.Challenges = append(r.Challenges, sip.NewHeader(name, challenge))
	}
	return r
}
