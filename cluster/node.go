// Package cluster places actors on the members of a Proto.Actor cluster and
// delivers messages to them. A lone node is a cluster of one.
//
// An actor is named by an Address. Its first message activates it, and it
// stays resident until it calls Node.Retire. Membership comes from memberlist.
package cluster

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net/netip"
	"runtime"
	"sync"
	"time"

	"github.com/asynkron/protoactor-go/actor"
	protocluster "github.com/asynkron/protoactor-go/cluster"
)

// grpcLoggerMu keeps the nodes of one process from starting or stopping at the
// same time: Proto.Actor replaces gRPC's global logger, with no lock, whenever
// remoting starts.
var grpcLoggerMu sync.Mutex

// Node is this process's member of the cluster. Any goroutine may use it,
// but an actor must not call Start or Stop.
type Node struct {
	name     NodeName
	log      *slog.Logger
	system   *actor.ActorSystem
	monitor  *monitor
	remoting *remoting
	provider *provider
	lookup   *lookup

	mu      sync.Mutex // Held throughout Start and Stop.
	cluster *protocluster.Cluster
	stopped bool
}

// New returns a node that has not started, for actors' constructors to hold.
// It drops messages until it starts.
func New(cfg Config) (*Node, error) {
	if err := cfg.check(); err != nil {
		return nil, err
	}
	cfg = cfg.withDefaults()
	keys, err := deriveKeys(cfg.Secret)
	if err != nil {
		return nil, fmt.Errorf("derive the cluster's keys: %w", err)
	}
	n := &Node{name: cfg.Name, log: cfg.Log, monitor: &monitor{log: cfg.Log}}
	n.system = actor.NewActorSystem(
		actor.WithLoggerFactory(func(*actor.ActorSystem) *slog.Logger { return protoActorLogger(cfg.Log) }),
		// Dead letters are counted, not logged, since they may hold keys. The
		// throttle keeps a goroutine for one interval, so that is short.
		actor.WithDeadLetterThrottleCount(0),
		actor.WithDeadLetterThrottleInterval(time.Millisecond),
	)
	n.system.EventStream.Subscribe(n.monitor.countDeadLetter)
	n.remoting = newRemoting(n.system, keys.tls)
	n.provider = newProvider(cfg, keys.gossip)
	n.lookup = &lookup{self: cfg.Name, monitor: n.monitor, remoting: n.remoting}
	// Ahead of remoting's resolver, which takes any address for a host's.
	n.system.ProcessRegistry.RegisterAddressResolver(n.lookup.resolve)
	return n, nil
}

// Start hosts the kinds and joins the cluster. A node starts once; if it fails
// to join, it is left stopped.
func (n *Node) Start(kinds ...KindSpec) error {
	if err := checkKinds(kinds); err != nil {
		return err
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.cluster != nil || n.stopped {
		return errors.New("a node starts only once")
	}
	n.lookup.specs = kinds
	config := protocluster.Configure("keyup", withoutSleep{n.provider}, n.lookup, n.remoting.config())
	// Memberlist alone says who is alive. Proto.Actor's own gossip, which would
	// shut out for good a member that missed some heartbeats, never gets a turn.
	config.GossipInterval = math.MaxInt64
	for _, spec := range kinds {
		// NewKind would publish an event at every stop, for a cache we do not use.
		config.Kinds[string(spec.Kind)] = &protocluster.Kind{Kind: string(spec.Kind), Props: n.monitor.kindProps()}
	}
	n.cluster = protocluster.New(n.system, config)

	err := n.startMember()
	if err == nil {
		err = n.provider.join()
	}
	if err != nil {
		n.stop()
		return fmt.Errorf("start node %s: %w", n.name, err)
	}
	return nil
}

// startMember runs Cluster.StartMember, which reports failure by panicking.
func (n *Node) startMember() error {
	grpcLoggerMu.Lock()
	defer grpcLoggerMu.Unlock()
	ended := make(chan any)
	go func() {
		defer func() { ended <- recover() }()
		n.cluster.StartMember()
	}()
	if reason := <-ended; reason != nil {
		return fmt.Errorf("%v", reason)
	}
	return n.remoting.awaitServing()
}

// withoutSleep ends the goroutine that runs Cluster.StartMember as soon as the
// provider is up. All that remains of that method is a sleep of one second for
// the first topology, which our provider has by then delivered.
type withoutSleep struct{ protocluster.ClusterProvider }

func (p withoutSleep) StartMember(c *protocluster.Cluster) error {
	err := p.ClusterProvider.StartMember(c)
	if err == nil {
		runtime.Goexit()
	}
	return err
}

// Stop stops every actor, without its waiting messages, and leaves the cluster.
// It may be called again, and on a node that never started.
func (n *Node) Stop() {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.stop()
}

// stop stands in for Cluster.Shutdown, which sleeps for two seconds, races with
// its own connections, and leaves actors and a goroutine running.
func (n *Node) stop() {
	if n.stopped {
		return
	}
	n.stopped = true
	n.lookup.Shutdown()
	n.stopOwnActors()
	if err := n.provider.Shutdown(true); err != nil {
		n.log.Warn("left the cluster untidily", "error", err)
	}

	grpcLoggerMu.Lock()
	defer grpcLoggerMu.Unlock()
	n.remoting.close()
	if n.cluster != nil {
		n.cluster.Gossip.Shutdown()
	}
	n.stopLibraryActors()
	n.system.Shutdown()
}

// Name returns this node's name.
func (n *Node) Name() NodeName { return n.name }

// Members returns the live members in order, this node among them once started.
func (n *Node) Members() []NodeName { return n.lookup.members().names() }

// GossipAddr returns the address by which others join this started node.
func (n *Node) GossipAddr() netip.AddrPort { return n.provider.addr() }

// System returns the actor system. Spawn on it only after Start, which gives
// the system the address that its PIDs carry.
func (n *Node) System() *actor.ActorSystem { return n.system }
