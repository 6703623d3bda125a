package cluster

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"unicode/utf8"

	"keyup/cluster/trust"
)

// MaxNameSize is the most octets in a NodeName, a site or a Kind.
const MaxNameSize = 64

// Config holds a node's settings.
type Config struct {
	Name NodeName
	Site string
	// StoreID names the store that the node belongs to, if it does yet.
	StoreID string
	// Bind is where gossip and remoting listen: by default, loopback. A port of
	// zero is any free one.
	Bind                  netip.Addr
	GossipPort, ActorPort uint16
	// Trust keys gossip and remoting. Without it the node draws a secret of its
	// own, and so stays alone.
	Trust *trust.Trust
	// Timing is by default LAN.
	Timing Timing
	// Log may be nil, to log nothing.
	Log *slog.Logger
}

func (c Config) withDefaults() (_ Config, err error) {
	c.Bind = cmp.Or(c.Bind, netip.AddrFrom4([4]byte{127, 0, 0, 1}))
	c.Timing = cmp.Or(c.Timing, LAN)
	c.Log = cmp.Or(c.Log, slog.New(slog.DiscardHandler))
	if c.Trust == nil {
		c.Trust, err = trust.New([]byte(rand.Text()), nil)
	}
	return c, err
}

func (c Config) check() error {
	if len(c.Site) > MaxNameSize {
		return fmt.Errorf("site %q is longer than %d octets", c.Site, MaxNameSize)
	}
	return checkName("node name", string(c.Name))
}

func checkKinds(specs []KindSpec) (kinds []Kind, _ error) {
	for _, spec := range specs {
		if err := checkName("kind", string(spec.Kind)); err != nil {
			return nil, err
		}
		if spec.New == nil {
			return nil, fmt.Errorf("kind %q has no constructor", spec.Kind)
		}
		if slices.Contains(kinds, spec.Kind) {
			return nil, fmt.Errorf("kind %q is given twice", spec.Kind)
		}
		kinds = append(kinds, spec.Kind)
	}
	return kinds, nil
}

func checkName(what, name string) error {
	if name == "" || len(name) > MaxNameSize || strings.Contains(name, "/") || !utf8.ValidString(name) {
		return fmt.Errorf(`%s %q must be 1 to %d octets of text without "/"`, what, name, MaxNameSize)
	}
	return nil
}
