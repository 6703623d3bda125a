package provider

import (
	"context"
	"crypto/rand"
	"crypto/rsa"
	"errors"
	"strings"
	"sync"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/zitadel/oidc/v3/pkg/oidc"
	"github.com/zitadel/oidc/v3/pkg/op"

	"keyup/config/identity"
)

// storage is the library's database, as far as the client credentials grant needs one.
type storage struct {
	op.Storage // Nil: the rest is for browsers.

	mu     sync.Mutex
	keys   []signingKey // The last one signs.
	grants map[string]*grant
}

func (s *storage) addKey() {
	private, _ := rsa.GenerateKey(rand.Reader, 2048) // It fails only for a bad size.
	s.mu.Lock()
	defer s.mu.Unlock()
	s.keys = append(s.keys, signingKey{rand.Text(), private})
}

func (s *storage) dropOldKeys() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.keys = s.keys[len(s.keys)-1:]
}

func (s *storage) enrol(g *grant) {
	g.id, g.secret = rand.Text(), rand.Text()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.grants[g.id] = g
}

func (s *storage) grant(clientID string) *grant {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.grants[clientID]
}

func (s *storage) SigningKey(context.Context) (op.SigningKey, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.keys[len(s.keys)-1], nil
}

func (s *storage) SignatureAlgorithms(context.Context) ([]jose.SignatureAlgorithm, error) {
	return []jose.SignatureAlgorithm{jose.RS256}, nil
}

func (s *storage) KeySet(context.Context) (set []op.Key, _ error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, key := range s.keys {
		set = append(set, publicKey{key})
	}
	return set, nil
}

func (s *storage) ClientCredentials(_ context.Context, clientID, secret string) (op.Client, error) {
	if g := s.grant(clientID); g != nil && g.secret == secret {
		return g, nil
	}
	return nil, errors.New("no such client")
}

func (s *storage) ClientCredentialsTokenRequest(_ context.Context, clientID string, _ []string) (op.TokenRequest, error) {
	return s.grant(clientID), nil
}

func (s *storage) CreateAccessToken(_ context.Context, request op.TokenRequest) (string, time.Time, error) {
	return rand.Text(), time.Now().Add(s.grant(request.GetSubject()).lifetime), nil
}

func (s *storage) GetPrivateClaimsFromScopes(_ context.Context, _, clientID string, _ []string) (map[string]any, error) {
	g := s.grant(clientID)
	return map[string]any{"mcptt_id": g.user, "scope": strings.Join(g.scopes, " ")}, nil
}

// grant is an OAuth client that stands for one user, and what it asks for.
type grant struct {
	op.Client // Nil, as in storage.

	id, secret string
	user       identity.ID
	audience   string
	scopes     []string
	lifetime   time.Duration
}

func (g *grant) GetID() string                       { return g.id }
func (g *grant) GetSubject() string                  { return g.id }
func (g *grant) GetAudience() []string               { return []string{g.audience} }
func (g *grant) GetScopes() []string                 { return g.scopes }
func (g *grant) AccessTokenType() op.AccessTokenType { return op.AccessTokenTypeJWT }

// ClockSkew keeps expires_in, which has no sign, above zero for a token that has expired.
func (g *grant) ClockSkew() time.Duration { return max(0, time.Minute-g.lifetime) }

func (g *grant) GrantTypes() []oidc.GrantType {
	return []oidc.GrantType{oidc.GrantTypeClientCredentials}
}

func (g *grant) RestrictAdditionalAccessTokenScopes() func([]string) []string {
	return func(scopes []string) []string { return scopes }
}

type signingKey struct {
	id      string
	private *rsa.PrivateKey
}

func (k signingKey) ID() string                                  { return k.id }
func (k signingKey) SignatureAlgorithm() jose.SignatureAlgorithm { return jose.RS256 }
func (k signingKey) Key() any                                    { return k.private }

type publicKey struct{ signingKey }

func (k publicKey) Algorithm() jose.SignatureAlgorithm { return jose.RS256 }
func (k publicKey) Use() string                        { return "sig" }
func (k publicKey) Key() any                           { return &k.private.PublicKey }
