package trust_test

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net/netip"
	"strings"
	"testing"
	"time"

	"keyup/cluster/trust"
	"keyup/cluster/trust/trusttest"
)

const secret, otherSecret = "sixteen octets..", "another cluster's"

func newTrust(t *testing.T, secret string, own *trust.Files) *trust.Trust {
	t.Helper()
	keys, err := trust.New([]byte(secret), own)
	if err != nil {
		t.Fatal(err)
	}
	return keys
}

// connect returns what either end has against the other.
func connect(t *testing.T, client, server *tls.Config) error {
	t.Helper()
	listener, err := tls.Listen("tcp", "127.0.0.1:0", server)
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	accepted := make(chan error, 1)
	go func() {
		conn, err := listener.Accept()
		if err == nil {
			defer conn.Close()
			err = conn.(*tls.Conn).Handshake()
		}
		accepted <- err
	}()
	conn, err := tls.Dial("tcp", listener.Addr().String(), client)
	if err == nil {
		defer conn.Close()
	}
	return errors.Join(err, <-accepted)
}

func TestOnlyNodesOfOneClusterConnect(t *testing.T) {
	ours, theirs := trusttest.NewAuthority(t), trusttest.NewAuthority(t)
	clusters := map[string]func() *trust.Trust{
		"the secret":     func() *trust.Trust { return newTrust(t, secret, nil) },
		"another secret": func() *trust.Trust { return newTrust(t, otherSecret, nil) },
		"our CA":         func() *trust.Trust { return newTrust(t, secret, new(ours.Issue("127.0.0.1"))) },
		"another CA":     func() *trust.Trust { return newTrust(t, secret, new(theirs.Issue("127.0.0.1"))) },
	}
	for a, client := range clusters {
		for b, server := range clusters {
			if err := connect(t, client().TLS(), server().TLS()); (err == nil) != (a == b) {
				t.Errorf("%s to %s: %v", a, b, err)
			}
			// Each end must refuse by itself, whatever the other would put up with.
			trusting := client().TLS()
			trusting.VerifyConnection = nil
			if err := connect(t, trusting, server().TLS()); (err == nil) != (a == b) {
				t.Errorf("%s, trusting, to %s: %v", a, b, err)
			}
			trusting = server().TLS()
			trusting.VerifyConnection, trusting.ClientAuth = nil, tls.NoClientCert
			if err := connect(t, client().TLS(), trusting); (err == nil) != (a == b) {
				t.Errorf("%s to %s, trusting: %v", a, b, err)
			}
		}
	}
	old := newTrust(t, secret, nil).TLS()
	old.MinVersion, old.MaxVersion = tls.VersionTLS12, tls.VersionTLS12
	if connect(t, old, newTrust(t, secret, nil).TLS()) == nil {
		t.Error("TLS 1.2 was taken")
	}
}

func TestGossipKeyFollowsFromTheSecretAlone(t *testing.T) {
	key, own := newTrust(t, secret, nil).GossipKey(), trusttest.NewAuthority(t).Issue("127.0.0.1")
	if len(key) != 32 || !bytes.Equal(key, newTrust(t, secret, &own).GossipKey()) || bytes.Equal(key, newTrust(t, otherSecret, nil).GossipKey()) {
		t.Errorf("the key is %x", key)
	}
}

func TestBadSecretsAndFilesAreNamed(t *testing.T) {
	fails := func(err error, want string) {
		t.Helper()
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	_, err := trust.New([]byte(secret[1:]), nil)
	fails(err, "at least 16")

	ca := trusttest.NewAuthority(t)
	good, other := ca.Issue("127.0.0.1"), trusttest.NewAuthority(t).Issue("127.0.0.1")
	for want, files := range map[string]trust.Files{
		"all three files":          {Cert: good.Cert, Key: good.Key},
		"cluster's key: open /non": {Cert: good.Cert, Key: "/nonexistent", CA: good.CA},
		"does not match":           {Cert: good.Cert, Key: other.Key, CA: good.CA},
		"holds no PEM certificate": {Cert: good.Cert, Key: good.Key, CA: good.Key},
		"unknown authority":        {Cert: good.Cert, Key: good.Key, CA: other.CA},
		"expired":                  ca.Issue("127.0.0.1", func(c *x509.Certificate) { c.NotAfter = time.Now().Add(-time.Minute) }),
		"not valid for a client":   ca.Issue("127.0.0.1", func(c *x509.Certificate) { c.ExtKeyUsage = c.ExtKeyUsage[:1] }),
	} {
		_, err := trust.New([]byte(secret), &files)
		fails(err, want)
	}
	fails(newTrust(t, secret, &good).Covers(netip.MustParseAddr("127.0.0.2")), "its address 127.0.0.2")
}
