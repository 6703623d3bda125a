package xcap

import (
	"errors"
	"net/http"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"keyup/actors/admin/api"
	"keyup/actors/edge/password"
	"keyup/actors/edge/token"
	"keyup/actors/signalling/stack"
	"keyup/config"
)

// An asker is an operator or a user.
type asker struct {
	operator bool
	user     *config.Profile
}

// errStale has a client answer a new challenge without asking its user again.
var errStale = api.Refusal(http.StatusUnauthorized, "the nonce is stale: answer the new challenge")

func (s *Server) authenticate(header http.Header, r *http.Request) (who asker, err error) {
	if _, err := s.Operators.Authorise(r); err == nil {
		return asker{operator: true}, nil
	}
	now := time.Now()
	// A nonce is tied to the host, as the answer to a challenge may come on a new connection.
	from, _ := netip.ParseAddrPort(r.RemoteAddr)
	host := from.Addr().Unmap()
	if scheme, bearer, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		who.user, err = s.byToken(r, strings.TrimSpace(bearer))
	} else {
		who.user, err = s.byPassword(now, header, r, host)
	}
	if err != nil && api.StatusOf(err) == http.StatusUnauthorized {
		for _, challenge := range s.passwords.Challenges(now, host.String(), errors.Is(err, errStale)) {
			header.Add("WWW-Authenticate", challenge)
		}
		header.Add("WWW-Authenticate", `Bearer realm="`+s.Domain+`"`)
	}
	return who, err
}

func (s *Server) byToken(r *http.Request, bearer string) (*config.Profile, error) {
	if s.Tokens == nil {
		return nil, api.Refusal(http.StatusUnauthorized, "the token is no operator's, and this system has no identity provider")
	}
	id, err := s.Tokens.Verify(r.Context(), bearer)
	switch profile := s.Directory.Profile(id); {
	case errors.Is(err, token.ErrUnavailable):
		return nil, api.Refusal(http.StatusServiceUnavailable, "the identity provider cannot be reached")
	case err != nil:
		return nil, api.Refusal(http.StatusUnauthorized, "%v", err)
	case profile == nil || !profile.Enabled:
		return nil, api.Refusal(http.StatusForbidden, "the token's user is unknown or disabled")
	default:
		return profile, nil
	}
}

func (s *Server) byPassword(now time.Time, header http.Header, r *http.Request, host netip.Addr) (*config.Profile, error) {
	c := s.passwords.Credentials(r.Header.Get("Authorization"))
	switch {
	case c == nil:
		return nil, api.Refusal(http.StatusUnauthorized, "send a bearer token, or answer the digest challenge with the user's SIP credentials")
	case c.URI != r.RequestURI: // RFC 7616 §3.4.6
		return nil, api.Refusal(http.StatusBadRequest, "the credentials are for another URI")
	}
	account := s.Directory.AccountByLogin(c.Username)
	verdict, wait := s.passwords.Check(now, password.Attempt{
		Credentials: c, Method: r.Method, Flow: host.String(), Account: account,
		By: password.Guesser{Username: c.Username, Network: stack.NetworkOf(host)},
	})
	switch verdict {
	case password.Stale:
		return nil, errStale
	case password.TooSoon:
		header.Set("Retry-After", strconv.Itoa(int(wait/time.Second)+1))
		return nil, api.Refusal(http.StatusTooManyRequests, "too many wrong passwords for this user from here")
	case password.Right:
		if s.Tokens != nil && account.Profile.NeedsToken {
			return nil, api.Refusal(http.StatusForbidden, "this user needs an access token from the identity provider")
		}
		return &account.Profile, nil
	case password.Wrong:
	}
	return nil, api.Refusal(http.StatusUnauthorized, "the user name or the password is wrong, or the user is disabled")
}
