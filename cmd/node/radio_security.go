package main

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"keyup/actors/radio"
	"keyup/actors/signalling/stack"
)

// The most octets in the files that a radio reads.
const maxTokenFile, maxAuthoritiesFile = 16 << 10, 1 << 20

// radioSecurity holds the flags with which a radio proves who it is, and protects what it says.
type radioSecurity struct {
	TLSCA              string `name:"tls-ca" placeholder:"FILE" help:"The PEM authority of the server's certificate, if not one of this machine's."`
	TLSName            string `name:"tls-name" placeholder:"NAME" help:"The name in that certificate, if not the domain."`
	TokenFile          string `placeholder:"FILE" help:"Holds the access token. It is read again for each registration."`
	AuthoriseByPublish bool   `help:"Send the token and the CSK in a PUBLISH, not in the REGISTER."`
}

func (s *radioSecurity) apply(config *radio.Config, dev bool) (err error) {
	config.AuthoriseByPublish = s.AuthoriseByPublish
	if s.TokenFile != "" {
		config.Token = s.token
	}
	if config.Transport == stack.TLS {
		config.TLS, err = s.trust(dev)
	} else if s.TLSCA != "" || s.TLSName != "" {
		err = errors.New("--tls-ca and --tls-name need --transport tls")
	}
	return err
}

func (s *radioSecurity) token(context.Context) (string, error) {
	content, err := readAtMost(s.TokenFile, maxTokenFile)
	return strings.TrimSpace(strings.TrimPrefix(string(content), "\uFEFF")), err
}

func (s *radioSecurity) trust(dev bool) (*tls.Config, error) {
	settings := &tls.Config{ServerName: s.TLSName, MinVersion: tls.VersionTLS12}
	if s.TLSCA == "" {
		// A dev node makes up its certificate as it starts, and --dev stays on loopback.
		settings.InsecureSkipVerify = dev
		return settings, nil
	}
	authorities, err := readAtMost(s.TLSCA, maxAuthoritiesFile)
	if err != nil {
		return nil, fmt.Errorf("--tls-ca: %w", err)
	}
	if settings.RootCAs = x509.NewCertPool(); !settings.RootCAs.AppendCertsFromPEM(authorities) {
		return nil, fmt.Errorf("--tls-ca: %s holds no PEM certificate", s.TLSCA)
	}
	return settings, nil
}

func readAtMost(name string, limit int64) ([]byte, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, limit+1))
	if int64(len(content)) > limit {
		return nil, fmt.Errorf("%s is longer than %d octets", name, limit)
	}
	return content, err
}
