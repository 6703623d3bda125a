// Package password checks users' passwords by digest authentication (RFC 7616), for SIP
// and for HTTP. It takes no answer twice, and slows guessers down.
package password

import (
	"crypto/hmac"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/icholy/digest"

	"keyup/actors/directory"
	"keyup/config"
)

// Checker challenges clients, and judges their answers. Any goroutine may use it.
type Checker struct {
	realm   string
	offered []algorithm
	nonces  *nonces
	guesses *guesses
}

// New returns a checker that allows the chosen hash functions.
func New(realm string, choice config.DigestChoice) *Checker {
	return &Checker{realm, algorithms[choice], newNonces(), newGuesses()}
}

// Challenges returns one for each hash function. They can be answered only on the same flow.
func (c *Checker) Challenges(now time.Time, flow string, stale bool) (challenges []string) {
	n, last := c.nonces.issue(now, flow), ""
	if stale {
		last = ", stale=true"
	}
	for _, a := range c.offered {
		challenges = append(challenges, fmt.Sprintf(`Digest realm="%s", nonce="%s", algorithm=%s, qop="auth"%s`, c.realm, n, a, last))
	}
	return challenges
}

// Credentials returns those in a header, or nil unless they are for this realm and by a function that it allows.
func (c *Checker) Credentials(header string) *digest.Credentials {
	// An IMS client's first REGISTER has credentials with an empty nonce.
	given, err := digest.ParseCredentials(header)
	if err != nil || given.Realm != c.realm || given.Nonce == "" || !slices.Contains(c.offered, algorithmOf(given)) {
		return nil
	}
	return given
}

// An Attempt is a request with credentials.
type Attempt struct {
	*digest.Credentials
	Method, Flow string
	// Account is nil if the user name is nobody's.
	Account *directory.Account
	By      Guesser
}

// A Verdict is what comes of an attempt.
type Verdict int

// The verdicts.
const (
	Wrong   Verdict = iota // Or the user is unknown, is disabled, or has no password.
	Right                  // The account is proved.
	Stale                  // The nonce is old, spent or another flow's: challenge again.
	TooSoon                // The guesser must wait.
)

// Check judges an attempt. With [TooSoon] it says how long the wait is.
func (c *Checker) Check(now time.Time, a Attempt) (Verdict, time.Duration) {
	n, fresh := c.nonces.read(now, a.Flow, a.Nonce)
	if !fresh {
		return Stale, 0
	}
	right, wait := c.guesses.try(now, a.By, func() bool {
		return a.Account != nil && a.Account.Profile.PasswordLogin &&
			hmac.Equal([]byte(strings.ToLower(a.Response)), []byte(algorithmOf(a.Credentials).response(a.Account.Digest, a.Method, a.Credentials)))
	})
	count := uint32(a.Nc)
	if a.QOP == "" { // The count is then not in the hash, and anybody could raise it.
		count = 0
	}
	switch {
	case wait > 0:
		return TooSoon, wait
	case !right, !a.Account.Profile.Enabled:
		return Wrong, 0
	case !c.nonces.spend(now, n, count):
		return Stale, 0
	}
	return Right, 0
}
