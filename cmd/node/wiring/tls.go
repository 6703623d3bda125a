package wiring

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"net"
	"time"

	"keyup/config"
)

// openCertificate returns the certificate that a section of the settings names, and follows its files.
func (n *Node) openCertificate(section, certFile, keyFile string) (*certificate, error) {
	c := &certificate{section: section, certFile: certFile, keyFile: keyFile, log: n.Host.Log}
	pair, err := c.read(true)
	if err != nil {
		return nil, err
	}
	c.current.Store(pair)
	n.closers = append(n.closers, c.follow())
	if time.Now().After(c.expires()) { // The node still starts, for its other ports.
		c.log.Warn("the TLS certificate has expired", "file", c.certFile, "expires", c.expires())
	}
	return c, nil
}

// sipTLS returns the settings of the TLS port, if any, and those for dialling a SIP core. Both show the node's certificate.
func (n *Node) sipTLS(settings config.Settings) (server, client *tls.Config, err error) {
	roots, err := authorities("core.tls_ca", settings.Core.TLSCA)
	switch {
	case err != nil:
	case settings.SIP.TLSCert != "":
		n.certificate, err = n.openCertificate("sip", settings.SIP.TLSCert, settings.SIP.TLSKey)
	case settings.Dev:
		var pair *tls.Certificate
		pair, err = throwawayCertificate(settings)
		n.certificate = &certificate{}
		n.certificate.current.Store(pair)
	}
	client = &tls.Config{MinVersion: tls.VersionTLS12, RootCAs: roots}
	if c := n.certificate; c != nil {
		server = c.serving()
		client.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return c.current.Load(), nil }
	}
	return server, client, err
}

func throwawayCertificate(settings config.Settings) (*tls.Certificate, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	template := &x509.Certificate{
		Subject:     pkix.Name{CommonName: settings.Domain},
		DNSNames:    []string{settings.Domain},
		IPAddresses: []net.IP{settings.Bind.AsSlice()},
		NotBefore:   time.Now().Add(-time.Hour),
		NotAfter:    time.Now().AddDate(1, 0, 0),
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return nil, err
	}
	leaf, err := x509.ParseCertificate(der)
	if err != nil {
		return nil, err
	}
	return &tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key, Leaf: leaf}, nil
}
