package wiring

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"fmt"
	"net"
	"os"
	"time"

	"keyup/config"
)

// serverTLS returns nil if the node has no certificate, and so no TLS port.
func serverTLS(settings config.Settings) (*tls.Config, error) {
	var certificate tls.Certificate
	var err error
	switch {
	case settings.SIP.TLSCert != "":
		certificate, err = tls.LoadX509KeyPair(settings.SIP.TLSCert, settings.SIP.TLSKey)
	case settings.Dev:
		certificate, err = throwawayCertificate(settings)
	default:
		return nil, nil
	}
	if err != nil {
		return nil, fmt.Errorf("cannot use sip.tls_cert and sip.tls_key: %w", err)
	}
	return &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}, nil
}

// dialTLS verifies a SIP core, and shows it the node's certificate, if there is one.
func dialTLS(core config.CoreSettings, server *tls.Config) (*tls.Config, error) {
	client := &tls.Config{MinVersion: tls.VersionTLS12}
	if server != nil {
		client.Certificates = server.Certificates
	}
	if core.TLSCA == "" {
		return client, nil
	}
	authorities, err := os.ReadFile(core.TLSCA)
	if err != nil {
		return nil, fmt.Errorf("cannot use core.tls_ca: %w", err)
	}
	if client.RootCAs = x509.NewCertPool(); !client.RootCAs.AppendCertsFromPEM(authorities) {
		return nil, fmt.Errorf("cannot use core.tls_ca: %s holds no PEM certificate", core.TLSCA)
	}
	return client, nil
}

func throwawayCertificate(settings config.Settings) (tls.Certificate, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return tls.Certificate{}, err
	}
	template := &x509.Certificate{
		Subject:     pkix.Name{CommonName: settings.Domain},
		DNSNames:    []string{settings.Domain},
		IPAddresses: []net.IP{settings.Bind.AsSlice()},
		NotBefore:   time.Now().Add(-time.Hour),
		NotAfter:    time.Now().AddDate(1, 0, 0),
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key}, err
}
