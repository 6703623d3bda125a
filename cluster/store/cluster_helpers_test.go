package store

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"

	"keyup/cluster/trust"
	"keyup/test/tools"
)

// testCluster runs stores on loopback addresses of its own, and stands in for gossip.
type testCluster struct {
	t      testing.TB
	subnet [2]byte
	trust  *trust.Trust
	adjust func(*Config)

	mu    sync.Mutex
	alive map[*testNode]Peer
	nodes []*testNode
}

type testNode struct {
	testStore
	cluster   *testCluster
	dir, site string
	addr      netip.Addr
	found     bool
}

func newCluster(t testing.TB) *testCluster {
	keys, err := trust.New([]byte("a secret for the tests"), nil)
	must(t, err)
	subnet := [2]byte{byte(1 + rand.N(250)), byte(rand.N(250))}
	return &testCluster{t: t, subnet: subnet, trust: keys, adjust: func(*Config) {}, alive: make(map[*testNode]Peer)}
}

// startCluster starts a node at each of the sites, and waits for that many voters.
func startCluster(t testing.TB, voters int, sites ...string) *testCluster {
	c := newCluster(t)
	c.grow(voters, sites...)
	return c
}

func (c *testCluster) grow(voters int, sites ...string) {
	c.t.Helper()
	for _, site := range sites {
		c.add(site).start()
	}
	c.settle(voters)
}

// add makes a node, but does not start it.
func (c *testCluster) add(site string) *testNode {
	n := &testNode{
		cluster: c, dir: c.t.TempDir(), site: site, found: len(c.nodes) == 0,
		addr: netip.AddrFrom4([4]byte{127, c.subnet[0], c.subnet[1], byte(len(c.nodes) + 1)}),
	}
	n.logged = new(tools.Log)
	c.nodes = append(c.nodes, n)
	c.t.Cleanup(func() {
		if n.Store != nil {
			n.kill()
		}
		if c.t.Failed() {
			c.t.Logf("the log of %s:\n%s", n.addr, n.logged)
		}
	})
	return n
}

func (n *testNode) start() *testNode {
	n.cluster.t.Helper()
	ctx, cancel := context.WithTimeout(n.cluster.t.Context(), patience)
	defer cancel()
	must(n.cluster.t, n.open(ctx))
	return n
}

func (n *testNode) open(ctx context.Context) error {
	c := n.cluster
	data, err := Claim(n.dir)
	if err != nil {
		return err
	}
	cfg := Config{
		Data: data, Log: slog.New(slog.NewTextHandler(n.logged, nil)), Site: n.site, Found: n.found,
		Bind: n.addr, PeerPort: 7948, ClientPort: 7949, Trust: c.trust, Peers: n.peers, timing: presetTiming(false),
	}
	c.adjust(&cfg)
	n.gossip(&Peer{Name: data.Name(), Site: n.site})
	s, err := Open(ctx, cfg)
	if err != nil {
		n.gossip(nil)
		data.Release()
		return err
	}
	n.Store, s.ownsData = s, true
	n.gossip(&Peer{Name: data.Name(), Site: n.site, Client: s.ClientAddr()})
	return nil
}

func (n *testNode) gossip(self *Peer) {
	n.cluster.mu.Lock()
	defer n.cluster.mu.Unlock()
	if delete(n.cluster.alive, n); self != nil {
		n.cluster.alive[n] = *self
	}
}

func (n *testNode) peers() (peers []Peer) {
	n.cluster.mu.Lock()
	defer n.cluster.mu.Unlock()
	for other, peer := range n.cluster.alive {
		if other != n {
			peers = append(peers, peer)
		}
	}
	return peers
}

// kill ends the node with no flush and no hand-over.
func (n *testNode) kill() {
	n.release()
	n.gossip(nil)
}

func (n *testNode) calls() *Table { return n.tableNamed("calls") }

func (n *testNode) write(key Key, value string) {
	n.cluster.t.Helper()
	must(n.cluster.t, n.AwaitQuorum(n.cluster.t.Context()))
	n.apply(n.cluster.t, put(n.calls(), key, value))
}

// shows waits until the node's mirror has the value.
func (n *testNode) shows(key Key, value string) {
	n.cluster.t.Helper()
	eventually(n.cluster.t, fmt.Sprintf("%s shows %s=%s", n.addr, key, value), func() bool {
		got, _ := n.calls().Get(key)
		return string(got) == value
	})
}

func (c *testCluster) running() []*testNode {
	return slices.DeleteFunc(slices.Clone(c.nodes), func(n *testNode) bool { return n.Store == nil || n.life.Err() != nil })
}

// settle waits until all running nodes agree on that many voters, all running,
// with one leader, and returns their sites in order.
func (c *testCluster) settle(count int) (sites string) {
	c.t.Helper()
	eventually(c.t, fmt.Sprint("there are ", count, " voters"), func() bool {
		running := c.running()
		voters, _ := running[0].Voters(c.t.Context())
		var at []string
		for _, n := range running {
			if its, _ := n.Voters(c.t.Context()); !slices.Equal(its, voters) || !n.HasQuorum() {
				return false
			}
			if srv, _ := n.voter(); srv != nil {
				at = append(at, n.site)
			}
		}
		slices.Sort(at)
		sites = strings.Join(at, " ")
		return len(voters) == count && len(at) == count && running[0].view(running[0].route.Load().status).next().action == rest
	})
	return sites
}

// pick waits for a running node that is a "leader", a "follower" or a "client".
func (c *testCluster) pick(role string) (picked *testNode) {
	c.t.Helper()
	eventually(c.t, "there is a "+role, func() bool {
		for _, picked = range c.running() {
			now := picked.ownStatus()
			if map[string]bool{"leader": now.leads(), "follower": now.Voter && now.Leader != 0 && !now.leads(), "client": now.Self == 0}[role] {
				return true
			}
		}
		return false
	})
	return picked
}
