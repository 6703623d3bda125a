// Package linktest makes the certificates and settings of partner systems, for tests.
package linktest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"os"
	"testing"
	"time"

	"keyup/cluster/trust/trusttest"
	"keyup/config"
)

// Identity is what a system shows a partner, and what that partner must trust.
type Identity struct {
	CertifiedAs        string
	Certificate, Trust config.PEM
	Key                config.Secret
}

// Until has a certificate expire at a time, which may be past. It keeps only whole seconds.
func Until(expires time.Time) func(*x509.Certificate) {
	return func(c *x509.Certificate) { c.NotBefore, c.NotAfter = expires.Add(-48*time.Hour), expires }
}

// SelfSigned returns a certificate to be pinned, valid for a day unless adjusted.
func SelfSigned(t testing.TB, name string, adjust ...func(*x509.Certificate)) Identity {
	t.Helper()
	template := &x509.Certificate{Subject: pkix.Name{CommonName: name}, DNSNames: []string{name}, KeyUsage: x509.KeyUsageDigitalSignature}
	Until(time.Now().Add(24 * time.Hour))(template)
	for _, f := range adjust {
		f(template)
	}
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(t, err)
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	must(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	must(t, err)
	encode := func(kind string, der []byte) string {
		return string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}))
	}
	certificate := config.PEM(encode("CERTIFICATE", der))
	return Identity{CertifiedAs: name, Certificate: certificate, Trust: certificate, Key: config.NewSecret(encode("PRIVATE KEY", keyDER))}
}

// Issued returns a certificate whose authority is what is trusted.
func Issued(t testing.TB, authority *trusttest.Authority, name string, adjust ...func(*x509.Certificate)) Identity {
	t.Helper()
	named := func(c *x509.Certificate) { c.IPAddresses, c.DNSNames = nil, []string{name} }
	files := authority.Issue("", append([]func(*x509.Certificate){named}, adjust...)...)
	read := func(path string) string {
		text, err := os.ReadFile(path)
		must(t, err)
		return string(text)
	}
	return Identity{CertifiedAs: name, Certificate: config.PEM(read(files.Cert)), Trust: config.PEM(read(files.CA)), Key: config.NewSecret(read(files.Key))}
}

// ClientTLS returns the settings of a client that shows this certificate to a server with that one.
func (i Identity) ClientTLS(t testing.TB, server Identity) *tls.Config {
	t.Helper()
	ours, err := tls.X509KeyPair([]byte(i.Certificate), i.Key.Bytes())
	must(t, err)
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM([]byte(server.Trust))
	return &tls.Config{Certificates: []tls.Certificate{ours}, RootCAs: roots, ServerName: server.CertifiedAs}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
