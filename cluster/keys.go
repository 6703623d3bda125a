package cluster

import (
	"crypto/ed25519"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"math/big"
	"time"
)

// memberHost is the name in the certificate that all members share.
const memberHost = "member.keyup.invalid"

// keys is what follows from the cluster's secret.
type keys struct {
	gossip []byte      // AES-256
	tls    *tls.Config // For both ends of a connection.
}

func deriveKeys(secret []byte) (keys, error) {
	gossip, err := hkdf.Key(sha256.New, secret, nil, "keyup gossip", 32)
	if err != nil {
		return keys{}, err
	}
	seed, err := hkdf.Key(sha256.New, secret, nil, "keyup remoting", ed25519.SeedSize)
	if err != nil {
		return keys{}, err
	}
	config, err := mutualTLS(ed25519.NewKeyFromSeed(seed))
	return keys{gossip, config}, err
}

// mutualTLS trusts only the holders of key. Ed25519 signs without randomness,
// so every member makes the very same certificate, and none need be exchanged.
func mutualTLS(key ed25519.PrivateKey) (*tls.Config, error) {
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1),
		Subject:      pkix.Name{CommonName: memberHost},
		DNSNames:     []string{memberHost},
		NotBefore:    time.Unix(0, 0),
		NotAfter:     time.Date(9999, 12, 31, 23, 59, 59, 0, time.UTC), // No expiry: RFC 5280 §4.1.2.5.
		KeyUsage:     x509.KeyUsageDigitalSignature,
		ExtKeyUsage:  []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return nil, err
	}
	certificate, err := x509.ParseCertificate(der)
	if err != nil {
		return nil, err
	}
	trusted := x509.NewCertPool()
	trusted.AddCert(certificate)
	return &tls.Config{
		MinVersion:   tls.VersionTLS13,
		Certificates: []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: key}},
		ServerName:   memberHost,
		RootCAs:      trusted,
		ClientCAs:    trusted,
		ClientAuth:   tls.RequireAndVerifyClientCert,
	}, nil
}
