// Package token checks the access tokens with which clients ask for service (TS 33.180
// annex B): JSON web tokens that an OpenID provider has signed.
package token

import (
	"cmp"
	"context"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/go-jose/go-jose/v4"

	"keyup/config/identity"
)

const (
	// Scope is what a token must grant (annex B.4.2.2). An ID token does not.
	Scope = "3gpp:mc:ptt_service"
	// MaxSize is the most octets in a token.
	MaxSize = 8192
	// Leeway is for how long after its expiry a token is still taken, since clocks differ.
	Leeway = 30 * time.Second
)

// ErrUnavailable means that the token may be good, but its key cannot be had from the provider.
var ErrUnavailable = errors.New("the identity provider is not available")

// With a symmetric algorithm, anybody could sign with the published key.
var algorithms = []string{
	oidc.RS256, oidc.RS384, oidc.RS512, oidc.PS256, oidc.PS384, oidc.PS512, oidc.ES256, oidc.ES384, oidc.ES512, oidc.EdDSA,
}

// Config names a provider.
type Config struct {
	Issuer, Audience string
	// RootCAs vouch for the provider's certificate. If nil, the host's do.
	RootCAs *x509.CertPool
	Log     *slog.Logger
}

// Verifier checks the tokens of one provider. Any goroutine may use it, and it needs no closing.
type Verifier struct {
	issuer, audience string
	keys             *keyCache
}

// New does not contact the provider, so that a node can start while that is down.
func New(c Config) *Verifier {
	log := cmp.Or(c.Log, slog.New(slog.DiscardHandler)).With("issuer", c.Issuer)
	return &Verifier{c.Issuer, c.Audience, newKeyCache(newProvider(c.Issuer, c.RootCAs), log)}
}

// Verify returns the MCPTT ID that a token authorises. It blocks for at most [MaxWait].
// Any error but [ErrUnavailable] means a bad token. An error's text is fit to show to the sender.
func (v *Verifier) Verify(ctx context.Context, token string) (identity.ID, error) {
	if len(token) > MaxSize {
		return "", fmt.Errorf("the token is longer than %d octets", MaxSize)
	}
	signature := signatureCheck{keys: v.keys, err: errNotJWT}
	verified, err := oidc.NewVerifier(v.issuer, &signature, &oidc.Config{
		ClientID: v.audience, SupportedSigningAlgs: algorithms,
		Now: func() time.Time { return v.keys.now().Add(-Leeway) },
	}).Verify(ctx, token)
	if signature.err != nil {
		return "", signature.err
	}
	if _, expired := errors.AsType[*oidc.TokenExpiredError](err); expired {
		return "", errors.New("the token has expired, or has no exp")
	}
	if err != nil { // It quotes only claims that the provider has signed.
		return "", fmt.Errorf("the token is not valid here: %.200s", strings.TrimPrefix(err.Error(), "oidc: "))
	}
	return authorised(verified)
}

var errNotJWT = errors.New("the token is not a JWT signed with a public-key algorithm")

// signatureCheck is the key set for one token. It keeps the error, of which go-oidc
// would pass on only the text.
type signatureCheck struct {
	keys *keyCache
	err  error
}

func (s *signatureCheck) VerifySignature(ctx context.Context, token string) (payload []byte, err error) {
	allowed := make([]jose.SignatureAlgorithm, len(algorithms))
	for i, name := range algorithms {
		allowed[i] = jose.SignatureAlgorithm(name)
	}
	signed, err := jose.ParseSignedCompact(token, allowed)
	if err != nil {
		return nil, errNotJWT
	}
	payload, s.err = s.keys.verify(ctx, signed)
	return payload, s.err
}

func authorised(token *oidc.IDToken) (identity.ID, error) {
	var claims struct {
		ID    string `json:"mcptt_id"`
		Scope scopes `json:"scope"`
	}
	if err := token.Claims(&claims); err != nil {
		return "", errors.New("the token's mcptt_id or scope is not text")
	}
	if !slices.Contains(claims.Scope, Scope) {
		return "", errors.New("the token's scope lacks " + Scope)
	}
	if claims.ID == "" {
		return "", errors.New("the token has no mcptt_id")
	}
	id, err := identity.Parse(claims.ID)
	if err != nil {
		return "", fmt.Errorf("the token's mcptt_id: %w", err)
	}
	return id, nil
}

// scopes are separated by spaces, or come in an array from some providers.
type scopes []string

func (s *scopes) UnmarshalJSON(data []byte) error {
	var text string
	if json.Unmarshal(data, &text) != nil {
		return json.Unmarshal(data, (*[]string)(s))
	}
	*s = strings.Fields(text)
	return nil
}
