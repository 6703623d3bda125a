package trust

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
)

// Files names PEM files: a certificate with its chain, its key, and the
// authorities that sign the other end's.
type Files struct{ Cert, Key, CA string }

func (f Files) read() (PEM, error) {
	if f.Cert == "" || f.Key == "" || f.CA == "" {
		return PEM{}, errors.New("a cluster's own certificates need all three files: certificate, key and CA")
	}
	cert, certErr := readFile("certificate", f.Cert)
	key, keyErr := readFile("key", f.Key)
	ca, caErr := readFile("CA", f.CA)
	return PEM{Cert: cert, Key: key, CA: ca}, errors.Join(certErr, keyErr, caErr)
}

func readFile(what, path string) ([]byte, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the cluster's %s: %w", what, err)
	}
	return text, nil
}

// mutualTLS trusts whomever the CA has signed for. It refuses a certificate of
// our own that the other nodes would refuse.
func mutualTLS(p PEM) (*tls.Config, error) {
	pair, err := tls.X509KeyPair(p.Cert, p.Key)
	if err != nil {
		return nil, err
	}
	authorities := x509.NewCertPool()
	if !authorities.AppendCertsFromPEM(p.CA) {
		return nil, errors.New("the CA file holds no PEM certificate")
	}
	chain := make([]*x509.Certificate, len(pair.Certificate))
	for i, der := range pair.Certificate {
		if chain[i], err = x509.ParseCertificate(der); err != nil {
			return nil, err
		}
	}
	if err := verify(chain, authorities, x509.ExtKeyUsageServerAuth); err != nil {
		return nil, fmt.Errorf("it is not valid for a server: %w", err)
	}
	if err := verify(chain, authorities, x509.ExtKeyUsageClientAuth); err != nil {
		return nil, fmt.Errorf("it is not valid for a client: %w", err)
	}
	return &tls.Config{
		MinVersion:   tls.VersionTLS13,
		Certificates: []tls.Certificate{pair},
		ClientCAs:    authorities,
		ClientAuth:   tls.RequireAndVerifyClientCert,
		// All nodes have the same rights, so the chain is checked but not the name.
		InsecureSkipVerify: true,
		VerifyConnection: func(state tls.ConnectionState) error {
			return verify(state.PeerCertificates, authorities, x509.ExtKeyUsageServerAuth)
		},
	}, nil
}

func verify(chain []*x509.Certificate, authorities *x509.CertPool, usage x509.ExtKeyUsage) error {
	if len(chain) == 0 {
		return errors.New("the other end showed no certificate")
	}
	intermediates := x509.NewCertPool()
	for _, certificate := range chain[1:] {
		intermediates.AddCert(certificate)
	}
	_, err := chain[0].Verify(x509.VerifyOptions{Roots: authorities, Intermediates: intermediates, KeyUsages: []x509.ExtKeyUsage{usage}})
	return err
}
