package token

import (
	"context"
	"crypto/rsa"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/go-jose/go-jose/v4"
)

// Limits on what the provider sends.
const (
	fetchTimeout = 3 * time.Second
	maxDocument  = 1 << 20
	maxKeys      = 64
	minRSABits   = 2048
)

// provider fetches an issuer's keys.
type provider struct {
	issuer  string
	client  *http.Client
	timeout time.Duration
}

func newProvider(issuer string, roots *x509.CertPool) provider {
	transport := &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}, DisableKeepAlives: true}
	return provider{issuer, &http.Client{Transport: guard{transport, issuer}}, fetchTimeout}
}

// guard bounds each answer, and lets neither jwks_uri nor a redirection lead out of TLS.
type guard struct {
	next   http.RoundTripper
	issuer string
}

func (g guard) RoundTrip(req *http.Request) (*http.Response, error) {
	if req.URL.Scheme != "https" && !strings.HasPrefix(g.issuer, "http://"+req.URL.Host+"/") && g.issuer != "http://"+req.URL.Host {
		return nil, errors.New("it is not https")
	}
	res, err := g.next.RoundTrip(req)
	if err == nil {
		res.Body = http.MaxBytesReader(nil, res.Body, maxDocument)
	}
	return res, err
}

// keys begins with discovery each time, since the address of the keys may change too.
func (p provider) keys() ([]jose.JSONWebKey, error) {
	ctx, cancel := context.WithTimeout(oidc.ClientContext(context.Background(), p.client), p.timeout)
	defer cancel()
	discovered, err := oidc.NewProvider(ctx, p.issuer)
	if err != nil {
		return nil, fmt.Errorf("discovery: %.300s", err.Error()) // It may quote a whole page.
	}
	var metadata struct {
		Keys string `json:"jwks_uri"`
	}
	if err := discovered.Claims(&metadata); err != nil || metadata.Keys == "" {
		return nil, errors.New("discovery gives no jwks_uri")
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, metadata.Keys, nil)
	if err != nil {
		return nil, err
	}
	req.Header.Set("Cache-Control", "no-cache")
	res, err := p.client.Do(req)
	if err != nil {
		return nil, err
	}
	defer res.Body.Close()
	if res.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("jwks_uri answers %d", res.StatusCode)
	}
	return readKeys(json.NewDecoder(res.Body))
}

// readKeys passes over the keys that are of no use for signatures (RFC 7517 §5).
func readKeys(document *json.Decoder) ([]jose.JSONWebKey, error) {
	var set struct {
		Keys []json.RawMessage `json:"keys"`
	}
	switch err := document.Decode(&set); {
	case err != nil:
		return nil, fmt.Errorf("the key set: %w", err)
	case set.Keys == nil:
		return nil, errors.New("jwks_uri gives no key set")
	case len(set.Keys) > maxKeys:
		return nil, fmt.Errorf("the key set has more than %d keys", maxKeys)
	}
	var keys []jose.JSONWebKey
	for _, text := range set.Keys {
		var key jose.JSONWebKey
		if key.UnmarshalJSON(text) != nil || !key.IsPublic() || key.Use == "enc" {
			continue
		}
		if public, ok := key.Key.(*rsa.PublicKey); !ok || public.N.BitLen() >= minRSABits {
			keys = append(keys, key)
		}
	}
	return keys, nil
}
