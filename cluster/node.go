// Package cluster places actors on the members of a Proto.Actor cluster and
// delivers messages to them. A lone node is a cluster of one.
//
// An actor is named by an Address. Its first message activates it, and it
// stays resident until it calls Node.Retire. Membership comes from memberlist.
package cluster

//go:generate sh -c "protoc --plugin=protoc-gen-go=$(go tool -n protoc-gen-go) --go_out=. --go_opt=paths=source_relative frame.proto && go run ../actors/message/retype frame.pb.go"

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/asynkron/protoactor-go/actor"
	protocluster "github.com/asynkron/protoactor-go/cluster"
)

const runLength = 8

// Node is this process's member of the cluster. Any goroutine may use it,
// but an actor must not call Start or Stop.
type Node struct {
	name     NodeName
	log      *slog.Logger
	system   *actor.ActorSystem
	monitor  *monitor
	remoting *remoting
	gossip   *gossip
	provider *provider
	lookup   *lookup
	inbox    *inbox
	pulse    *pulse
	alone    atomic.Bool // No other member has ever hosted actors.

	follower  func(Change)
	reviewing sync.Mutex // Guards givenUp.
	givenUp   map[NodeName]Run

	mu        sync.Mutex // Held throughout Start and Stop.
	cluster   *protocluster.Cluster
	stopWatch func()
	stopped   bool
}

// Purpose is what a port is for.
type Purpose string

// The node's ports.
const (
	Gossip Purpose = "gossip"
	Actors Purpose = "actors"
)

// ListenError means that one of the node's ports cannot be opened.
type ListenError struct {
	Purpose Purpose
	Err     error
}

func (e *ListenError) Error() string {
	return fmt.Sprintf("cannot open the port for %s: %v", e.Purpose, e.Err)
}

// New returns a node that is Joining: it gossips, and drops messages until it starts.
func New(cfg Config) (*Node, error) {
	cfg, err := cfg.withDefaults()
	if err := errors.Join(err, cfg.check()); err != nil {
		return nil, err
	}
	self := Member{Name: cfg.Name, Run: Run(rand.Text()[:runLength]), State: Joining, Site: cfg.Site, StoreID: cfg.StoreID}
	n := &Node{
		name: cfg.Name, log: cfg.Log, monitor: &monitor{log: cfg.Log}, provider: &provider{},
		pulse: &pulse{stall: cfg.Timing.silence()}, stopWatch: func() {}, givenUp: map[NodeName]Run{},
	}
	n.alone.Store(true)
	if n.gossip, err = startGossip(cfg, self); err != nil {
		return nil, err
	}
	n.system = NewActorSystem(cfg.Log)
	n.system.EventStream.Subscribe(n.monitor.countDeadLetter)
	n.system.EventStream.Subscribe(n.gossip.noteHangUp)
	self.Actors = netip.AddrPortFrom(cfg.Bind, cfg.ActorPort)
	n.remoting = newRemoting(n.system, self, cfg.Trust.TLS())
	n.lookup = newLookup(cfg.Name, n.monitor, n.remoting)
	n.inbox = &inbox{remoting: n.remoting, lookup: n.lookup, pulse: n.pulse}
	// Ahead of remoting's resolver, which takes any address for a host's.
	n.system.ProcessRegistry.RegisterAddressResolver(n.lookup.resolve)
	return n, nil
}

// Listen opens the actors' port for a node that will host the kinds. Start does
// so if need be, but a process must do it before it uses gRPC for anything else:
// see grpcLoggerMu. If it fails, the node is left stopped.
func (n *Node) Listen(kinds ...Kind) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.cluster != nil || n.stopped {
		return errors.New("a node listens only once")
	}
	return n.listen(kinds)
}

func (n *Node) listen(kinds []Kind) error {
	config := protocluster.Configure("keyup", n.provider, n.lookup, n.remoting.config())
	// Memberlist alone says who is alive. Proto.Actor's own gossip, which would
	// shut out for good a member that missed some heartbeats, never gets a turn.
	config.GossipInterval = math.MaxInt64
	shared := &dispatcher{}
	for _, kind := range kinds {
		// NewKind would publish an event at every stop, for a cache we do not use.
		config.Kinds[string(kind)] = &protocluster.Kind{Kind: string(kind), Props: n.monitor.kindProps(shared)}
	}
	n.cluster = protocluster.New(n.system, config)
	err := n.startMember()
	if err != nil {
		n.stop()
	}
	return err
}

// Start has the node serve: it hosts the kinds, and takes its share of the
// Hashed actors. A node starts once.
func (n *Node) Start(specs ...KindSpec) error {
	kinds, err := checkKinds(specs)
	if err != nil {
		return err
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.lookup.tables.Load() != nil || n.stopped {
		return errors.New("a node starts only once")
	}
	if n.cluster == nil {
		if err := n.listen(kinds); err != nil {
			return err
		}
	}
	if err := n.lookup.host(n.cluster, specs); err != nil {
		return err
	}
	n.pulse.last = time.Now()
	n.remoting.deliverTo(n.inbox.receive)
	n.lookup.startFrom(newView(n.gossip.live()))
	n.gossip.amend(func(m *Member) { m.Actors = netip.MustParseAddrPort(n.system.Address()) })
	n.Enter(Serving)

	ctx, cancel := context.WithCancel(context.Background())
	var watcher sync.WaitGroup
	watcher.Go(func() { n.watch(ctx) })
	n.stopWatch = func() {
		cancel()
		watcher.Wait()
	}
	return nil
}

func (n *Node) startMember() error {
	err := startGuarded(n.system, n.remoting.creds, n.cluster.StartMember, func() { n.remoting.open(n.cluster.Remote) })
	if err != nil {
		return &ListenError{Purpose: Actors, Err: err}
	}
	return nil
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
	n.stopWatch()
	n.lookup.Shutdown()
	n.stopOwnActors()
	if err := n.gossip.leave(); err != nil {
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

// Run returns what tells this run of the node from others.
func (n *Node) Run() Run { return n.remoting.self.Run }

// System returns the actor system. Spawn on it only after Start, which gives
// the system the address that its PIDs carry.
func (n *Node) System() *actor.ActorSystem { return n.system }
