package edge

import (
	"crypto/hmac"
	"crypto/md5"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/icholy/digest"

	"keyup/actors/directory"
	"keyup/actors/message"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/refusal"
	"keyup/actors/signalling/stack"
	"keyup/config"
)

// algorithm is a hash function of digest authentication (RFC 8760).
type algorithm string

const (
	withMD5    algorithm = "MD5"
	withSHA256 algorithm = "SHA-256"
)

// algorithms are in the order in which they are offered. A client that knows only
// MD5 often looks no further than the first challenge.
var algorithms = map[config.DigestChoice][]algorithm{
	config.DigestBoth: {withMD5, withSHA256}, config.DigestSHA256: {withSHA256}, config.DigestMD5: {withMD5},
}

func (a algorithm) hash(parts ...string) string {
	text := []byte(strings.Join(parts, ":"))
	if a == withSHA256 {
		sum := sha256.Sum256(text)
		return hex.EncodeToString(sum[:])
	}
	sum := md5.Sum(text)
	return hex.EncodeToString(sum[:])
}

// response computes RFC 7616 §3.4.1, or without qop the older form of RFC 2069.
func (a algorithm) response(stored directory.Digest, method sip.RequestMethod, c *digest.Credentials) string {
	secret, request := stored.MD5, a.hash(string(method), c.URI)
	if a == withSHA256 {
		secret = stored.SHA256
	}
	if c.QOP == "" {
		return a.hash(secret, c.Nonce, request)
	}
	return a.hash(secret, c.Nonce, fmt.Sprintf("%08x", c.Nc), c.Cnonce, c.QOP, request)
}

func algorithmOf(c *digest.Credentials) algorithm {
	if c.Algorithm == "" {
		return withMD5
	}
	return algorithm(strings.ToUpper(c.Algorithm))
}

// authenticate returns the account that a request's credentials prove (RFC 3261 §22).
// With neither an account nor an error, the request has none that can be judged.
func (f *flow) authenticate(now time.Time, req *stack.Request) (*directory.Account, error) {
	c := f.credentials(req)
	if c == nil {
		return nil, nil
	}
	n, fresh := f.nonces.read(now, req.Flow, c.Nonce)
	if !fresh {
		return nil, nil
	}
	account := f.Directory.AccountByLogin(c.Username)
	right, wait := f.guesses.try(now, f.guesser(req, c.Username, account), func() bool {
		return account != nil && account.Profile.PasswordLogin &&
			hmac.Equal([]byte(strings.ToLower(c.Response)), []byte(algorithmOf(c).response(account.Digest, req.Method, c)))
	})
	count := uint32(c.Nc)
	if c.QOP == "" { // The count is then not in the hash, and anybody could raise it.
		count = 0
	}
	switch {
	case wait > 0:
		return nil, tooManyGuesses(wait)
	case !right, !account.Profile.Enabled:
		return nil, refusalFor(message.Cause_NOT_AUTHORISED)
	case !f.nonces.spend(now, n, count):
		return nil, nil
	}
	return account, nil
}

// credentials returns the first that are for this realm, by a function that it allows.
func (e *Edge) credentials(req *stack.Request) *digest.Credentials {
	for _, name := range []string{"Authorization", "Proxy-Authorization"} {
		for _, header := range req.GetHeaders(name) {
			// An IMS client's first REGISTER has credentials with an empty nonce.
			c, err := digest.ParseCredentials(header.Value())
			if err == nil && c.Realm == e.Domain && c.Nonce != "" && slices.Contains(algorithms[e.Digest], algorithmOf(c)) {
				return c
			}
		}
	}
	return nil
}

// guesser prefers the flow, as a neighbour may have overheard the instance ID.
func (f *flow) guesser(req *stack.Request, username string, account *directory.Account) guesser {
	who := guesser{username: username, network: stack.NetworkOf(f.sourceOf(req))}
	if account == nil {
		return who
	}
	bound, instance := f.boundTo(account.Profile.SIPIdentity), message.ClientKey(dialog.ContactInstance(req.Contact()))
	switch {
	case !f.proxied(req) && slices.ContainsFunc(bound, func(s speaker) bool { return s.client.GetOrigin().GetFlow() == f.id }):
		who.flow = f.id
	case slices.ContainsFunc(bound, func(s speaker) bool { return s.client.GetKey() == instance }):
		who.instance = instance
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
	offered, n, stale := algorithms[e.Digest], e.nonces.issue(now, req.Flow), ""
	if contact := req.Contact(); contact != nil && !dialog.HasMCPTTTag(contact) && len(offered) > 1 {
		offered = offered[:1] // Some plain phones give up at any challenge that they do not know.
	}
	if e.credentials(req) != nil {
		stale = ", stale=true"
	}
	for _, a := range offered {
		r.Challenges = append(r.Challenges, sip.NewHeader(name, fmt.Sprintf(`Digest realm="%s", nonce="%s", algorithm=%s, qop="auth"%s`, e.Domain, n, a, stale)))
	}
	return r
}
