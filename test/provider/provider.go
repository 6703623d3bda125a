// Package provider runs an OpenID provider on loopback for tests. Discovery, the key set and
// the token endpoint are those of the library zitadel/oidc, which shares no code with go-oidc
// but its JOSE package.
package provider

import (
	"context"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/zitadel/oidc/v3/pkg/op"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"keyup/config/identity"
)

// Audience is the aud of a token that no option has spoilt.
const Audience = "mcptt"

// state is how the provider treats a request.
type state int32

const (
	serving state = iota
	stopped
	hanging
)

// Provider is an OpenID provider. Any goroutine may use it.
type Provider struct {
	server     *httptest.Server
	storage    *storage
	state      atomic.Int32
	keyFetches atomic.Int64
}

// New starts a provider on plain HTTP, until the test ends.
func New(t testing.TB) *Provider { return start(t, false) }

// NewTLS starts one on HTTPS. [Provider.RootCAs] and [Provider.CAFile] vouch for it.
func NewTLS(t testing.TB) *Provider { return start(t, true) }

func start(t testing.TB, secure bool) *Provider {
	t.Helper()
	p := &Provider{server: httptest.NewUnstartedServer(nil), storage: &storage{grants: map[string]*grant{}}}
	p.Rotate()
	scheme, listen := "http://", p.server.Start
	if secure {
		scheme, listen = "https://", p.server.StartTLS
	}
	var config op.Config
	rand.Read(config.CryptoKey[:])
	library, err := op.NewProvider(&config, p.storage, op.StaticIssuer(scheme+p.server.Listener.Addr().String()), op.WithAllowInsecure())
	if err != nil {
		t.Fatal(err)
	}
	p.server.Listener = gate{p.server.Listener, p}
	p.server.Config.ErrorLog = log.New(io.Discard, "", 0)
	p.server.Config.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if state(p.state.Load()) == hanging {
			<-r.Context().Done()
			return
		}
		if r.URL.Path == library.KeysEndpoint().Relative() {
			p.keyFetches.Add(1)
		}
		library.ServeHTTP(w, r)
	})
	p.server.Config.SetKeepAlivesEnabled(false)
	listen()
	t.Cleanup(func() { p.Stop(); p.server.Close() })
	return p
}

// gate drops connections while the provider is stopped. Closing the port would let another test take it.
type gate struct {
	net.Listener
	provider *Provider
}

func (g gate) Accept() (net.Conn, error) {
	for {
		conn, err := g.Listener.Accept()
		if err != nil || state(g.provider.state.Load()) != stopped {
			return conn, err
		}
		_ = conn.Close()
	}
}

// Issuer returns the provider's URL.
func (p *Provider) Issuer() string { return p.server.URL }

// RootCAs returns the authority of a provider from [NewTLS].
func (p *Provider) RootCAs() *x509.CertPool {
	pool := x509.NewCertPool()
	pool.AddCert(p.server.Certificate())
	return pool
}

// CAFile writes the same to a PEM file, and returns its path.
func (p *Provider) CAFile(t testing.TB) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "provider.pem")
	if err := os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: p.server.Certificate().Raw}), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// Stop has the provider drop every connection.
func (p *Provider) Stop() {
	p.state.Store(int32(stopped))
	p.server.CloseClientConnections()
}

// Hang has it take requests and never answer.
func (p *Provider) Hang() { p.state.Store(int32(hanging)) }

// Start ends a Stop or a Hang.
func (p *Provider) Start() { p.state.Store(int32(serving)) }

// Rotate has a new key sign from now on. The old ones stay published.
func (p *Provider) Rotate() { p.storage.addKey() }

// Withdraw stops publishing every key but the newest.
func (p *Provider) Withdraw() { p.storage.dropOldKeys() }

// KeyFetches counts the requests for the key set that were answered.
func (p *Provider) KeyFetches() int { return int(p.keyFetches.Load()) }

// Option changes a token, mostly for the worse.
type Option func(*grant)

// WithAudience replaces [Audience].
func WithAudience(audience string) Option { return func(g *grant) { g.audience = audience } }

// WithScope replaces the scopes openid and 3gpp:mc:ptt_service.
func WithScope(scopes ...string) Option { return func(g *grant) { g.scopes = scopes } }

// WithLifetime replaces one hour. A negative one gives a token that has expired.
func WithLifetime(lifetime time.Duration) Option { return func(g *grant) { g.lifetime = lifetime } }

// Token gets an access token for a user from the token endpoint, by the client credentials grant.
func (p *Provider) Token(t testing.TB, user identity.ID, options ...Option) string {
	t.Helper()
	g := &grant{user: user, audience: Audience, scopes: []string{"openid", "3gpp:mc:ptt_service"}, lifetime: time.Hour}
	for _, option := range options {
		option(g)
	}
	p.storage.enrol(g)
	client := clientcredentials.Config{
		ClientID: g.id, ClientSecret: g.secret, Scopes: g.scopes, AuthStyle: oauth2.AuthStyleInHeader,
		TokenURL: op.DefaultEndpoints.Token.Absolute(p.Issuer()),
	}
	token, err := client.Token(context.WithValue(t.Context(), oauth2.HTTPClient, p.server.Client()))
	if err != nil {
		t.Fatal(err)
	}
	return token.AccessToken
}
