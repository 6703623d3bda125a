package cluster

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	protocluster "github.com/asynkron/protoactor-go/cluster"
	"github.com/hashicorp/memberlist"
)

const (
	gossipInterval = 50 * time.Millisecond
	leaveLimit     = time.Second
)

// provider is our ClusterProvider: it turns memberlist's events into
// Proto.Actor's topology. Any goroutine may use it.
type provider struct {
	self  NodeName
	seeds []netip.AddrPort
	key   []byte
	log   *slog.Logger

	cluster *protocluster.Cluster // Set before memberlist runs.
	list    atomic.Pointer[memberlist.Memberlist]

	mu      sync.Mutex
	members map[NodeName]*protocluster.Member
	joins   int
}

func newProvider(cfg Config, key []byte) *provider {
	return &provider{self: cfg.Name, seeds: cfg.Join, key: key, log: cfg.Log, members: make(map[NodeName]*protocluster.Member)}
}

// StartMember implements protocluster.ClusterProvider. On return the topology
// holds this node.
func (p *provider) StartMember(c *protocluster.Cluster) error {
	p.cluster = c
	config := memberlist.DefaultLANConfig()
	config.Name = string(p.self)
	config.BindAddr, config.BindPort, config.AdvertisePort = loopback, 0, 0
	config.SecretKey = p.key
	config.GossipInterval = gossipInterval
	config.DeadNodeReclaimTime = time.Nanosecond // A node that restarts has a new port.
	config.Delegate, config.Events, config.Merge = advert(c.ActorSystem.Address()), p, p
	config.Logger = memberlistLogger(p.log)
	list, err := memberlist.Create(config)
	if err != nil {
		return fmt.Errorf("gossip: %w", err)
	}
	p.list.Store(list)
	return nil
}

// StartClient implements protocluster.ClusterProvider.
func (*provider) StartClient(*protocluster.Cluster) error {
	return errors.New("every node is a member")
}

// Shutdown implements protocluster.ClusterProvider.
func (p *provider) Shutdown(graceful bool) error {
	list := p.list.Swap(nil)
	if list == nil {
		return nil
	}
	if graceful {
		// Members that the farewell misses find out by probing.
		_ = list.Leave(leaveLimit)
	}
	return list.Shutdown()
}

// join returns once the topology holds the members that the seeds know.
func (p *provider) join() error {
	seeds := make([]string, len(p.seeds))
	for i, seed := range p.seeds {
		seeds[i] = seed.String()
	}
	if _, err := p.list.Load().Join(seeds); err != nil {
		return fmt.Errorf("no member let it in (is one running there, with the same secret?): %s",
			strings.Join(strings.Fields(err.Error()), " "))
	}
	return nil
}

func (p *provider) addr() netip.AddrPort {
	list := p.list.Load()
	if list == nil {
		return netip.AddrPort{}
	}
	return netip.AddrPortFrom(netip.MustParseAddr(loopback), list.LocalNode().Port)
}

// NotifyMerge implements memberlist.MergeDelegate. It refuses a second node of
// one name, as both would host the same actors.
func (p *provider) NotifyMerge(nodes []*memberlist.Node) error {
	for _, node := range nodes {
		if NodeName(node.Name) == p.self && node.State == memberlist.StateAlive && string(node.Meta) != p.cluster.ActorSystem.Address() {
			return fmt.Errorf("the name %s is in use by the member at %s", p.self, node.Address())
		}
	}
	return nil
}

// NotifyJoin implements memberlist.EventDelegate.
func (p *provider) NotifyJoin(node *memberlist.Node) {
	name := NodeName(node.Name)
	remoting, err := netip.ParseAddrPort(string(node.Meta))
	if err != nil || !remoting.Addr().IsLoopback() {
		p.log.Warn("ignored a member that has no loopback address for remoting", "member", name)
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	// Proto.Actor blocks for good the ID of a member that left, so each return
	// gets a new one. The IDs never leave this node.
	p.joins++
	p.members[name] = &protocluster.Member{
		Id:    fmt.Sprintf("%s/%d", name, p.joins),
		Host:  remoting.Addr().String(),
		Port:  int32(remoting.Port()),
		Kinds: p.cluster.GetClusterKinds(),
	}
	p.publish()
	if name != p.self {
		p.log.Info("member joined", "member", name)
	}
}

// NotifyUpdate implements memberlist.EventDelegate. A member's advert changes
// only when it has restarted.
func (p *provider) NotifyUpdate(node *memberlist.Node) { p.NotifyJoin(node) }

// NotifyLeave implements memberlist.EventDelegate.
func (p *provider) NotifyLeave(node *memberlist.Node) {
	name := NodeName(node.Name)
	if name == p.self {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.members, name)
	p.publish()
	p.log.Info("member left", "member", name)
}

func (p *provider) publish() {
	p.cluster.MemberList.UpdateClusterTopology(slices.Collect(maps.Values(p.members)))
}

func memberName(m *protocluster.Member) NodeName {
	name, _, _ := strings.Cut(m.Id, "/")
	return NodeName(name)
}

// advert is the memberlist.Delegate that tells others our remoting address.
type advert string

func (a advert) NodeMeta(int) []byte           { return []byte(a) }
func (advert) NotifyMsg([]byte)                {}
func (advert) GetBroadcasts(int, int) [][]byte { return nil }
func (advert) LocalState(bool) []byte          { return nil }
func (advert) MergeRemoteState([]byte, bool)   {}
