package store

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"time"

	"keyup/cluster/trust"
)

const (
	// Quota is the most octets that a voter's database may take, history included.
	Quota = 4 << 30
	// History is how long old revisions are kept before they are compacted.
	History = time.Minute
	// ReplaceAfter is how long a voter may be dead before a spare takes its vote.
	ReplaceAfter = 5 * time.Minute
	// LearnLimit is how long a node has to copy the store before another is tried.
	LearnLimit = 2 * time.Minute
	// VoterLimit is the most voters that a store can have.
	VoterLimit = 5
)

// Config holds a store's settings.
type Config struct {
	// Data stays the caller's, to release after Close.
	Data *Directory
	// Log may be nil, to log nothing.
	Log  *slog.Logger
	Site string

	// Bind is where the ports are opened. A port of 0 is any free one.
	Bind                 netip.Addr
	PeerPort, ClientPort uint16
	// Advertise is where other nodes reach the ports, if that is not Bind.
	Advertise netip.Addr
	// Trust may be nil for a store that opens no port, and so stays alone.
	Trust *trust.Trust

	// WAN lengthens the timing, for sites that are far apart.
	WAN bool
	// MaxVoters is 1, 3 or 5. Zero means VoterLimit.
	MaxVoters int
	// Found has a fresh directory found a new store, and not join that of Peers.
	Found bool
	// Peers returns the other live nodes. It is called often, from any
	// goroutine, and must not block. It may be nil.
	Peers func() []Peer
	// External, if it has endpoints, replaces the embedded etcd.
	External External

	timing timing
}

// Peer is another live node.
type Peer struct {
	Name, Site string
	// Client is its Store.ClientAddr, and is invalid until its store is open.
	Client   netip.AddrPort
	Draining bool
}

// External names an etcd that the operator runs.
type External struct {
	// Endpoints are "host:port", or that behind "http://" or "https://".
	Endpoints []string
	// TLS may leave out the CA, for the system's, or the certificate and key.
	TLS                trust.Files
	Username, Password string
}

// timing holds the periods and thresholds by which the store looks after itself.
type timing struct {
	tick     time.Duration // Between the leader's heartbeats.
	election time.Duration // Of silence before a voter stands: this to twice this.
	patience time.Duration // Without a leader before writes are refused.

	upkeep, history, replaceAfter, learnLimit time.Duration
	quota                                     int64
}

func presetTiming(wan bool) timing {
	t := timing{
		tick: 50 * time.Millisecond, election: 500 * time.Millisecond, patience: 2 * time.Second,
		upkeep: time.Second, history: History, replaceAfter: ReplaceAfter, learnLimit: LearnLimit, quota: Quota,
	}
	if wan {
		t.tick, t.election, t.patience = 100*time.Millisecond, 1500*time.Millisecond, 4500*time.Millisecond
	}
	return t
}

func (c Config) external() bool { return len(c.External.Endpoints) > 0 }

// completed checks the settings and fills in their defaults.
func (c Config) completed() (Config, error) {
	c.Log = cmp.Or(c.Log, slog.New(slog.DiscardHandler))
	c.MaxVoters = cmp.Or(c.MaxVoters, VoterLimit)
	c.Advertise = cmp.Or(c.Advertise, c.Bind).Unmap()
	c.timing = cmp.Or(c.timing, presetTiming(c.WAN))
	if c.Peers == nil {
		c.Peers = func() []Peer { return nil }
	}
	switch {
	case c.Data == nil:
		return c, errors.New("no data directory is given")
	case c.MaxVoters != 1 && c.MaxVoters != 3 && c.MaxVoters != VoterLimit:
		return c, fmt.Errorf("the store can have 1, 3 or 5 voters, not %d", c.MaxVoters)
	case c.external() || c.Trust == nil:
		return c, nil
	case !c.Bind.IsValid() || c.Advertise.IsUnspecified():
		return c, fmt.Errorf("the store needs an address at which other nodes can reach it, not %s", c.Advertise)
	}
	return c, c.Trust.Covers(c.Advertise)
}
