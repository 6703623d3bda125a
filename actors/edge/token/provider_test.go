package token

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var ownKey = must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))

func published(key jose.JSONWebKey) string { return string(must(key.MarshalJSON())) }

// oddProvider serves what no library would. In its documents, ISSUER stands for its URL.
func oddProvider(t *testing.T, discovery, keys string) *bench {
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		document := map[string]string{"/.well-known/openid-configuration": discovery, "/keys": keys}[r.URL.Path]
		if document == "" {
			http.NotFound(w, r)
			return
		}
		_, _ = io.WriteString(w, strings.NewReplacer("ISSUER", "https://"+r.Host, "HOST", r.Host).Replace(document))
	}))
	t.Cleanup(server.Close)
	roots := x509.NewCertPool()
	roots.AddCert(server.Certificate())
	return newBench(t, Config{Issuer: server.URL, RootCAs: roots})
}

const goodDiscovery = `{"issuer":"ISSUER","jwks_uri":"ISSUER/keys"}`

func (b *bench) claims() string {
	return fmt.Sprintf(`{"iss":%q,"aud":"mcptt","exp":%d,"scope":%q,"mcptt_id":%q}`, b.issuer, time.Now().Add(time.Hour).Unix(), Scope, alice)
}

func signed(key jose.SigningKey, claims string) string {
	return must(must(must(jose.NewSigner(key, nil)).Sign([]byte(claims))).CompactSerialize())
}

var es256 = jose.SigningKey{Algorithm: jose.ES256, Key: ownKey}

func TestOddClaims(t *testing.T) {
	t.Parallel()
	b := oddProvider(t, goodDiscovery, `{"keys":[{"kty":"new"},`+published(jose.JSONWebKey{Key: ownKey.Public(), KeyID: "1"})+`]}`)
	with := func(from, to string) string { return signed(es256, strings.Replace(b.claims(), from, to, 1)) }
	b.accepts(with(`"`+Scope+`"`, `["openid","`+Scope+`"]`))
	b.accepts(with(`"mcptt"`, `["other","mcptt"]`))
	b.refuses(with("https://", "https://other."), "different provider")
	b.refuses(with(`"exp"`, `"other"`), "has no exp")
	b.refuses(with(`"aud"`, `"other"`), "audience")
	b.refuses(with(`"exp"`, `"nbf":99999999999,"exp"`), "not before")
	b.refuses(with(`"`+alice+`"`, `7`), "not text")
	b.refuses(with(`{`, `[`), "not valid")
}

func TestKeysThatMayNotSign(t *testing.T) {
	t.Parallel()
	weak := must(rsa.GenerateKey(rand.Reader, 1024)) //nolint:gosec // It is to be refused.
	for key, signer := range map[string]jose.SigningKey{
		published(jose.JSONWebKey{Key: ownKey.Public(), Use: "enc"}):           es256,
		published(jose.JSONWebKey{Key: ownKey.Public(), Algorithm: "ECDH-ES"}): es256,
		published(jose.JSONWebKey{Key: ownKey}):                                es256,
		published(jose.JSONWebKey{Key: weak.Public()}):                         {Algorithm: jose.RS256, Key: weak},
	} {
		b := oddProvider(t, goodDiscovery, `{"keys":[`+key+`]}`)
		b.refuses(signed(signer, b.claims()), badSignature)
	}
}

func TestBrokenProvidersAreUnavailable(t *testing.T) {
	t.Parallel()
	key := published(jose.JSONWebKey{Key: ownKey.Public()})
	set := `{"keys":[` + key + `]}`
	for cause, documents := range map[string][2]string{
		"404":           {"", set},
		"did not match": {`{"issuer":"ISSUER/other","jwks_uri":"ISSUER/keys"}`, set},
		"no jwks_uri":   {`{"issuer":"ISSUER"}`, set},
		"not https":     {`{"issuer":"ISSUER","jwks_uri":"http://HOST/keys"}`, set},
		"answers 404":   {goodDiscovery, ""},
		"no key set":    {goodDiscovery, "{}"},
		"too large":     {goodDiscovery, strings.Repeat(" ", maxDocument) + set},
		"64 keys":       {goodDiscovery, `{"keys":[` + strings.Repeat(key+",", maxKeys) + key + `]}`},
	} {
		b := oddProvider(t, documents[0], documents[1])
		if b.refuses(signed(es256, b.claims()), unavailable); !strings.Contains(b.log.String(), cause) {
			t.Errorf("logged %s, want %s", &b.log, cause)
		}
	}
}

// FuzzClaims signs whatever it is given, since nothing else gets past the signature.
func FuzzClaims(f *testing.F) {
	b := newBench(nil, Config{Issuer: "https://127.0.0.1:1"})
	now := time.Now()
	b.keys.now = func() time.Time { return now }
	b.keys.last = outcome{keys: []jose.JSONWebKey{{Key: ownKey.Public()}}, ended: now}
	f.Add(b.claims())
	f.Fuzz(func(t *testing.T, claims string) {
		id, err := b.Verify(t.Context(), signed(es256, claims))
		if (id == "") == (err == nil) || err == nil && !json.Valid([]byte(claims)) {
			t.Errorf("got %q, %v", id, err)
		}
	})
}
