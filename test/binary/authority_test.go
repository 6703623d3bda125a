package binary

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"net/netip"
	"testing"
	"time"

	"keyup/cluster/trust"
	"keyup/test/rig"
)

// authority is an operator's own certificate authority.
type authority struct {
	t           *testing.T
	certificate *x509.Certificate
	key         *ecdsa.PrivateKey
	file        string
}

func newAuthority(t *testing.T) *authority {
	a := &authority{t: t, certificate: &x509.Certificate{
		Subject: pkix.Name{CommonName: "Fire service"}, IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign,
	}}
	a.key = must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))(t)
	a.file = a.sign(a.certificate, a.key)
	return a
}

// issue returns the files of a host, which is both a server and a client.
func (a *authority) issue(address netip.Addr) trust.Files {
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))(a.t)
	return trust.Files{
		Cert: a.sign(&x509.Certificate{
			Subject: pkix.Name{CommonName: address.String()}, IPAddresses: []net.IP{address.AsSlice()},
			KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
		}, key),
		Key: a.save("EC PRIVATE KEY", must(x509.MarshalECPrivateKey(key))(a.t)),
		CA:  a.file,
	}
}

func (a *authority) sign(template *x509.Certificate, key *ecdsa.PrivateKey) (file string) {
	template.NotBefore, template.NotAfter = time.Now().Add(-time.Hour), time.Now().Add(time.Hour)
	return a.save("CERTIFICATE", must(x509.CreateCertificate(rand.Reader, template, a.certificate, key.Public(), a.key))(a.t))
}

func (a *authority) save(kind string, der []byte) (file string) {
	return rig.File(a.t, "file.pem", string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})))
}

// variables gives files to a section of a node's settings: CLUSTER or STORE.
func variables(section string, files trust.Files) []string {
	prefix := "KEYUP_" + section + "_TLS_"
	return []string{prefix + "CERT=" + files.Cert, prefix + "KEY=" + files.Key, prefix + "CA=" + files.CA}
}

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}
