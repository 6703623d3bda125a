// Package trusttest issues certificates for tests, as an operator's CA would.
package trusttest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"keyup/cluster/trust"
)

// Authority is a CA that lasts for one test.
type Authority struct {
	t           testing.TB
	certificate *x509.Certificate
	key         *ecdsa.PrivateKey
	file        string
}

// NewAuthority makes a CA that no other trusts.
func NewAuthority(t testing.TB) *Authority {
	a := &Authority{t: t}
	template := &x509.Certificate{Subject: pkix.Name{CommonName: rand.Text()}, IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign}
	a.certificate, a.key = a.sign(template)
	a.file = a.write("CERTIFICATE", a.certificate.Raw)
	return a
}

// Issue returns the files of a node at that IP address, after any adjustments.
func (a *Authority) Issue(address string, adjust ...func(*x509.Certificate)) trust.Files {
	template := &x509.Certificate{
		IPAddresses: []net.IP{net.ParseIP(address)}, KeyUsage: x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}
	certificate, key := a.sign(template, adjust...)
	der, err := x509.MarshalPKCS8PrivateKey(key)
	a.must(err)
	return trust.Files{Cert: a.write("CERTIFICATE", certificate.Raw), Key: a.write("PRIVATE KEY", der), CA: a.file}
}

func (a *Authority) sign(template *x509.Certificate, adjust ...func(*x509.Certificate)) (*x509.Certificate, *ecdsa.PrivateKey) {
	template.NotBefore, template.NotAfter = time.Now().Add(-time.Hour), time.Now().Add(24*time.Hour)
	for _, f := range adjust {
		f(template)
	}
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	a.must(err)
	issuer, signer := a.certificate, a.key
	if issuer == nil {
		issuer, signer = template, key
	}
	der, err := x509.CreateCertificate(rand.Reader, template, issuer, key.Public(), signer)
	a.must(err)
	certificate, err := x509.ParseCertificate(der)
	a.must(err)
	return certificate, key
}

func (a *Authority) write(kind string, der []byte) string {
	path := filepath.Join(a.t.TempDir(), "file.pem")
	a.must(os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600))
	return path
}

func (a *Authority) must(err error) {
	if err != nil {
		a.t.Fatal(err)
	}
}
