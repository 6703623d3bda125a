// Package trust turns the cluster's secret, and the operator's certificates if
// there are any, into the keys by which nodes know each other.
package trust

import (
	"crypto/ed25519"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"math/big"
	"net/netip"
	"slices"
	"time"
)

// MinSecretSize is the fewest octets in a cluster's secret.
const MinSecretSize = 16

// memberHost is the name in the certificate that follows from the secret.
const memberHost = "member.keyup.invalid"

// Trust is a node's proof that it belongs to the cluster. It never changes, and
// any goroutine may use it.
type Trust struct {
	gossip []byte
	pem    PEM
	tls    *tls.Config
}

// PEM is a Trust's TLS side, for a library that reads it only from files.
type PEM struct {
	Cert, Key, CA []byte
	// ServerName is what every node's certificate names. If it is empty, each
	// names its node's address.
	ServerName string
}

// New derives the keys from secret. If own is not nil, TLS rests on those files
// instead, and the secret alone opens no connection.
func New(secret []byte, own *Files) (*Trust, error) {
	if len(secret) < MinSecretSize {
		return nil, fmt.Errorf("the cluster's secret has %d octets, and needs at least %d", len(secret), MinSecretSize)
	}
	gossip, err := hkdf.Key(sha256.New, secret, nil, "keyup gossip", 32)
	if err != nil {
		return nil, err
	}
	t := &Trust{gossip: gossip}
	if own == nil {
		t.pem, err = derive(secret)
	} else {
		t.pem, err = own.read()
	}
	if err != nil {
		return nil, err
	}
	if t.tls, err = mutualTLS(t.pem); err != nil && own != nil {
		return nil, fmt.Errorf("certificate %s with key %s and CA %s: %w", own.Cert, own.Key, own.CA, err)
	}
	return t, err
}

// GossipKey returns the AES-256 key for gossip.
func (t *Trust) GossipKey() []byte { return slices.Clone(t.gossip) }

// TLS returns a new configuration for either end of a mutual TLS 1.3 connection.
func (t *Trust) TLS() *tls.Config { return t.tls.Clone() }

// PEM returns what TLS rests on. It must not be changed.
func (t *Trust) PEM() PEM { return t.pem }

// Covers returns why a node at addr cannot use this certificate, or nil.
func (t *Trust) Covers(addr netip.Addr) error {
	leaf := t.tls.Certificates[0].Leaf
	if t.pem.ServerName == "" && leaf.VerifyHostname(addr.WithZone("").String()) != nil {
		return fmt.Errorf("the node's certificate must have its address %s as a subject alternative name, and has %v", addr, leaf.IPAddresses)
	}
	return nil
}

// derive makes a certificate that is its own authority. Ed25519 signs without
// randomness, so every node makes the very same one, and none need be exchanged.
func derive(secret []byte) (PEM, error) {
	seed, err := hkdf.Key(sha256.New, secret, nil, "keyup remoting", ed25519.SeedSize)
	if err != nil {
		return PEM{}, err
	}
	key := ed25519.NewKeyFromSeed(seed)
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1),
		Subject:      pkix.Name{CommonName: memberHost},
		DNSNames:     []string{memberHost},
		NotBefore:    time.Unix(0, 0),
		NotAfter:     time.Date(9999, 12, 31, 23, 59, 59, 0, time.UTC), // No expiry: RFC 5280 §4.1.2.5.
		KeyUsage:     x509.KeyUsageDigitalSignature,
		ExtKeyUsage:  []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}
	certDER, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return PEM{}, err
	}
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return PEM{}, err
	}
	cert := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certDER})
	return PEM{Cert: cert, Key: pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}), CA: cert, ServerName: memberHost}, nil
}
