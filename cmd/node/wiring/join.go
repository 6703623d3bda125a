package wiring

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"keyup/actors/message"
	"keyup/cluster"
	"keyup/cluster/store"
	"keyup/cluster/trust"
	"keyup/config"
)

const (
	// joinLimit is how long a new node waits for the one that it is to join to come up.
	joinLimit = time.Minute
	// refusalLimit is how long it bears a refusal, which may be due to its own earlier run.
	refusalLimit = 3 * time.Second
	joinPause    = 200 * time.Millisecond
)

func newTrust(settings config.Settings) (*trust.Trust, error) {
	secret, own := settings.Cluster.Secret.Bytes(), (*trust.Files)(nil)
	if secret == nil { // Nobody else has it, so the node stays alone.
		secret = []byte(rand.Text())
	}
	if c := settings.Cluster; c.TLSCert != "" {
		own = &trust.Files{Cert: c.TLSCert, Key: c.TLSKey, CA: c.TLSCA}
	}
	keys, err := trust.New(secret, own)
	if err != nil {
		return nil, err
	}
	return keys, keys.Covers(settings.Bind)
}

// enrol has the node gossip, and then open the store that it thus finds, or founds.
func (n *Node) enrol(ctx context.Context, settings config.Settings) (err error) {
	keys, err := newTrust(settings)
	if err != nil {
		return err
	}
	if n.data, err = store.Claim(settings.Data); err != nil {
		return err
	}
	n.closers = append(n.closers, func() error { n.data.Release(); return nil })

	timing := cluster.LAN
	if settings.Cluster.Timing == config.TimingWAN {
		timing = cluster.WAN
	}
	n.Host.Node, err = cluster.New(cluster.Config{
		Name: cluster.NodeName(n.data.Name()), Site: settings.Cluster.Site, StoreID: n.data.StoreID(), Trust: keys, Timing: timing, Log: n.Host.Log,
		Bind: settings.Bind, GossipPort: settings.Cluster.GossipPort, ActorPort: settings.Cluster.ActorPort,
	})
	if err != nil {
		return explainClusterPort(settings, err)
	}
	n.closers = append(n.closers, func() error { n.Host.Stop(); return nil })
	if err := n.Host.Listen(message.Kinds()...); err != nil {
		return explainClusterPort(settings, err)
	}
	founds, err := n.join(ctx, settings)
	if err != nil {
		return err
	}
	return n.openStore(ctx, settings, keys, founds)
}

// join finds the other nodes, and reports whether it falls to this one to found the cluster.
func (n *Node) join(ctx context.Context, settings config.Settings) (founds bool, err error) {
	seeds, err := settings.Seeds(ctx)
	isNew := n.data.StoreID() == ""
	if err != nil && len(seeds) == 0 && isNew {
		return false, err
	} else if err != nil {
		n.Host.Log.Warn("not every node to join is known by its name", "error", err)
	}
	// Nodes may all have the same list. The first on it founds the cluster, unless one is there.
	mayFound := isNew && (len(seeds) == 0 || seeds[0] == n.Host.Self().Gossip)
	for began := time.Now(); ; {
		err := n.Host.Join(slices.Concat(seeds, n.data.Peers())...)
		refused, waited := errors.Is(err, cluster.ErrRefused) && len(seeds) > 0, time.Since(began)
		switch {
		case err == nil || !refused && (mayFound || !isNew):
			return mayFound && !slices.ContainsFunc(n.Host.Roster(), func(m cluster.Member) bool { return m.StoreID != "" }), nil
		case refused && waited > refusalLimit, waited > joinLimit:
			return false, fmt.Errorf("cannot join the cluster: %w", err)
		case waited < joinPause:
			n.Host.Log.Info("waiting to be let into the cluster", "error", err)
		}
		select {
		case <-ctx.Done():
			return false, context.Cause(ctx)
		case <-time.After(joinPause):
		}
	}
}

func (n *Node) openStore(ctx context.Context, settings config.Settings, keys *trust.Trust, founds bool) (err error) {
	s := settings.Store
	n.store, err = store.Open(ctx, store.Config{
		Data: n.data, Log: n.Host.Log, Site: settings.Cluster.Site, Trust: keys, WAN: settings.Cluster.Timing == config.TimingWAN,
		Bind: settings.Bind, PeerPort: s.PeerPort, ClientPort: s.ClientPort, MaxVoters: s.Voters, Found: founds, Peers: n.storePeers,
		External: store.External{
			Endpoints: s.Endpoints, TLS: trust.Files{Cert: s.TLSCert, Key: s.TLSKey, CA: s.TLSCA}, Username: s.Username, Password: s.Password.Reveal(),
		},
	})
	if err != nil {
		return err
	}
	// The actors stop first, as the store must take their last writes.
	n.closers = append(n.closers, n.store.Close, func() error { n.Host.Stop(); return nil })
	n.Host.Advertise(func(m *cluster.Member) {
		m.StoreID, m.Store, m.Public = n.store.ID(), n.store.ClientAddr(), settings.Advertise
	})
	return nil
}

func (n *Node) storePeers() (peers []store.Peer) {
	for _, m := range n.Host.Roster() {
		if m.Name != n.Host.Name() {
			leaving := m.State == cluster.Draining || m.State == cluster.Drained
			peers = append(peers, store.Peer{Name: string(m.Name), Site: m.Site, Client: m.Store, Draining: leaving})
		}
	}
	return peers
}

// rememberPeers lets the node find the others after a restart, whatever it was told to join.
func (n *Node) rememberPeers() {
	var addresses []netip.AddrPort
	for _, m := range slices.Concat(n.Host.Roster(), n.Host.Departed()) {
		if m.Name != n.Host.Name() {
			addresses = append(addresses, m.Gossip)
		}
	}
	if len(addresses) == 0 { // It has yet to meet those that it remembers.
		return
	}
	slices.SortFunc(addresses, netip.AddrPort.Compare)
	if err := n.data.RememberPeers(addresses); err != nil {
		n.Host.Log.Warn("after a restart this node will need --join", "error", err)
	}
}
