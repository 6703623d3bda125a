package cluster

import (
	"crypto/rand"
	"fmt"
	"log/slog"
	"net/netip"
	"strings"
	"unicode/utf8"
)

const (
	// MinSecretSize is the least number of octets in Config.Secret.
	MinSecretSize = 16
	// MaxNameSize is the most octets in a NodeName or a Kind.
	MaxNameSize = 64

	// loopback is where gossip and remoting listen, each on a free port.
	loopback = "127.0.0.1"
)

// Config holds a node's settings.
type Config struct {
	Name NodeName
	// Secret is shared by the members, and keys gossip and remoting. Without
	// one the node draws its own, and so stays alone.
	Secret []byte
	// Join holds the GossipAddr of members. One that answers is enough.
	Join []netip.AddrPort
	// Log may be nil, to log nothing.
	Log *slog.Logger
}

func (c Config) withDefaults() Config {
	if c.Secret == nil {
		c.Secret = []byte(rand.Text())
	}
	if c.Log == nil {
		c.Log = slog.New(slog.DiscardHandler)
	}
	return c
}

func (c Config) check() error {
	if err := checkName("node name", string(c.Name)); err != nil {
		return err
	}
	if c.Secret == nil && len(c.Join) > 0 {
		return fmt.Errorf("cannot join %s without the cluster's secret", c.Join[0])
	}
	if c.Secret != nil && len(c.Secret) < MinSecretSize {
		return fmt.Errorf("the cluster's secret has %d octets and needs at least %d", len(c.Secret), MinSecretSize)
	}
	for _, addr := range c.Join {
		if !addr.Addr().IsLoopback() {
			return fmt.Errorf("cannot join %s: members talk over loopback only", addr)
		}
	}
	return nil
}

func checkKinds(kinds []KindSpec) error {
	seen := make(map[Kind]bool)
	for _, spec := range kinds {
		if err := checkName("kind", string(spec.Kind)); err != nil {
			return err
		}
		if spec.New == nil {
			return fmt.Errorf("kind %q has no constructor", spec.Kind)
		}
		if seen[spec.Kind] {
			return fmt.Errorf("kind %q is given twice", spec.Kind)
		}
		seen[spec.Kind] = true
	}
	return nil
}

func checkName(what, name string) error {
	if name == "" || len(name) > MaxNameSize || strings.Contains(name, "/") || !utf8.ValidString(name) {
		return fmt.Errorf(`%s %q must be 1 to %d octets of text without "/"`, what, name, MaxNameSize)
	}
	return nil
}
