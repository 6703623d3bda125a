package wiring

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"log/slog"
	"net"
	"time"

	"keyup/config"
)

// openCertificate leaves the node without one, and so without a TLS port, if none is set.
func (n *Node) openCertificate(settings config.Settings, log *slog.Logger) (err error) {
	c := &certificate{certFile: settings.SIP.TLSCert, keyFile: settings.SIP.TLSKey, log: log}
	var pair *tls.Certificate
	switch {
	case c.certFile != "":
		pair, err = c.read(true)
	case settings.Dev:
		pair, err = throwawayCertificate(settings)
	}
	if pair == nil {
		return err
	}
	c.current.Store(pair)
	if n.certificate = c; c.certFile != "" {
		n.closers = append(n.closers, c.follow())
	}
	if time.Now().After(c.expires()) { // The node still starts, for its other transports.
		log.Warn("the TLS certificate has expired", "file", c.certFile, "expires", c.expires())
	}
	return nil
}

// sipTLS returns the settings of the TLS port, if any, and those for dialling a SIP core. Both show the node's certificate.
func (n *Node) sipTLS(options Options) (server, client *tls.Config, err error) {
	roots, err := authorities("core.tls_ca", options.Settings.Core.TLSCA)
	if err == nil {
		err = n.openCertificate(options.Settings, options.Log)
	}
	client = &tls.Config{MinVersion: tls.VersionTLS12, RootCAs: roots}
	if c := n.certificate; c != nil {
		server = &tls.Config{MinVersion: tls.VersionTLS12}
		server.GetCertificate = func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return c.current.Load(), nil }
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
