package main

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"keyup/actors/radio"
	"keyup/actors/signalling/stack"
	"keyup/config"
	"keyup/config/identity"
	"keyup/media/keys"
	"keyup/media/keys/kms"
)

// The most octets in the files that a radio reads.
const maxTokenFile = 16 << 10

// radioSecurity holds the flags with which a radio proves who it is, and protects what it says.
type radioSecurity struct {
	TLSCA              string `name:"tls-ca" placeholder:"FILE" help:"The PEM authority of the server's certificate, if not one of this machine's."`
	TLSName            string `name:"tls-name" placeholder:"NAME" help:"The name in that certificate, if not the domain."`
	TokenFile          string `placeholder:"FILE" help:"Holds the access token. It is read again for each registration."`
	AuthoriseByPublish bool   `help:"Send the token and the CSK in a PUBLISH, not in the REGISTER."`

	Keyring        string   `xor:"keyring" placeholder:"FILE" help:"The user's keys from its KMS."`
	Clear          bool     `xor:"keyring" help:"Use no keys, and protect nothing: for calls with plain phones."`
	Without        []string `enum:"speech,control,confidentiality,integrity" placeholder:"PROTECTION" help:"Do without some protections: speech, control, confidentiality or integrity."`
	ServerIdentity string   `placeholder:"URI" help:"Whose keys the server has, if not the service identity's."`
}

func (s *radioSecurity) apply(config *radio.Config, dev bool) (err error) {
	config.AuthoriseByPublish = s.AuthoriseByPublish
	config.ServerIdentity = identity.ID(s.ServerIdentity)
	for _, name := range s.Without {
		config.Without |= map[string]radio.Protection{
			"speech": radio.EndToEnd, "control": radio.Control, "confidentiality": radio.Confidentiality, "integrity": radio.Integrity,
		}[name]
	}
	if config.Keyring, err = s.keyring(config.User, dev); err != nil {
		return err
	}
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

func (s *radioSecurity) keyring(user identity.ID, dev bool) (*keys.Keyring, error) {
	switch {
	case s.Clear:
		return nil, nil
	case s.Keyring != "":
		content, err := readAtMost(s.Keyring, keys.MaxFile)
		if err != nil {
			return nil, fmt.Errorf("--keyring: %w", err)
		}
		keyring, err := keys.ParseKeyring(content)
		if err != nil {
			return nil, fmt.Errorf("--keyring %s: %w", s.Keyring, err)
		}
		return keyring, nil
	case dev:
		return kms.Trial().Issue(keys.Identity(user), time.Now())
	}
	return nil, errors.New("give the user's keys with --keyring, or choose --clear")
}

func (s *radioSecurity) token(context.Context) (string, error) {
	content, err := readAtMost(s.TokenFile, maxTokenFile)
	return strings.TrimSpace(strings.TrimPrefix(string(content), "\uFEFF")), err
}

func (s *radioSecurity) trust(dev bool) (*tls.Config, error) {
	roots, err := config.ReadAuthorities(s.TLSCA)
	if err != nil {
		return nil, fmt.Errorf("--tls-ca: %w", err)
	}
	// A dev node makes up its certificate as it starts, and --dev stays on loopback.
	return &tls.Config{ServerName: s.TLSName, MinVersion: tls.VersionTLS12, RootCAs: roots, InsecureSkipVerify: dev && roots == nil}, nil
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
