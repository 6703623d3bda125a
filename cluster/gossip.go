package cluster

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/memberlist"
)

const (
	gossipInterval = 50 * time.Millisecond
	// exchangeInterval is how often two members compare all that they know.
	exchangeInterval = 5 * time.Second
	exchangeLimit    = 2 * time.Second
	// rejoinInterval is how often those who are missing are tried again.
	rejoinInterval = time.Second
	// announceLimit is how long a member waits for news of itself to leave it.
	announceLimit = time.Second
)

// ErrRefused is the cause of a Join that a node has answered, and turned down.
var ErrRefused = errors.New("refuses this node")

// gossip runs memberlist, and mends what that leaves alone: it never looks for
// a member again. Any goroutine may use it.
type gossip struct {
	*roster
	list *memberlist.Memberlist

	stop    context.CancelFunc
	hungUp  chan string // The addresses of members whose connections have ended.
	closed  atomic.Bool
	workers sync.WaitGroup
	trying  sync.Map // The addresses at which an exchange is under way.

	seedsMu sync.Mutex
	seeds   []netip.AddrPort
}

func startGossip(cfg Config, self Member) (*gossip, error) {
	g := &gossip{roster: newRoster(self, cfg.Log), hungUp: make(chan string, maxHangUps)}
	config := memberlist.DefaultLANConfig()
	config.Name, config.SecretKey = string(cfg.Name), cfg.Trust.GossipKey()
	config.BindAddr, config.BindPort, config.AdvertisePort = cfg.Bind.String(), int(cfg.GossipPort), int(cfg.GossipPort)
	config.ProbeInterval, config.ProbeTimeout, config.SuspicionMult = cfg.Timing.Probe, cfg.Timing.Reply, cfg.Timing.Suspicion
	config.SuspicionMaxTimeoutMult = 3 // For a member that nobody else confirms the silence of.
	config.GossipInterval, config.PushPullInterval, config.TCPTimeout = gossipInterval, exchangeInterval, exchangeLimit
	config.DeadNodeReclaimTime = time.Nanosecond // A node may come back at another address.
	config.Delegate, config.Events, config.Merge = g.roster, g.roster, g.roster
	config.Logger = memberlistLogger(cfg.Log)
	var err error
	if g.list, err = memberlist.Create(config); err != nil {
		return nil, &ListenError{Purpose: Gossip, Err: err}
	}
	ctx, stop := context.WithCancel(context.Background())
	g.stop = stop
	g.workers.Go(func() { g.mend(ctx) })
	return g, nil
}

// join tries all the seeds at once, as a dead one takes long to fail.
func (g *gossip) join(seeds []netip.AddrPort) error {
	seeds = slices.DeleteFunc(slices.Clone(seeds), func(seed netip.AddrPort) bool { return seed == g.own().Gossip })
	g.seedsMu.Lock()
	g.seeds = seeds
	g.seedsMu.Unlock()
	results := make(chan error, len(seeds))
	for _, seed := range seeds {
		g.workers.Go(func() { results <- g.exchange(seed) })
	}
	var failures []error
	for range seeds {
		err := <-results
		if err == nil {
			return nil
		}
		failures = append(failures, err)
	}
	return errors.Join(failures...)
}

func (g *gossip) exchange(with netip.AddrPort) error {
	_, err := g.list.Join([]string{with.String()})
	if err == nil {
		return nil
	}
	// Memberlist keeps only the text of a cause.
	_, cause, _ := strings.Cut(strings.TrimSpace(err.Error()), with.String()+": ")
	switch {
	case strings.Contains(cause, "decrypt"), strings.Contains(cause, "EOF"):
		return fmt.Errorf("%s %w: it does not have the same secret", with, ErrRefused)
	case strings.HasPrefix(cause, "dial "), strings.HasPrefix(cause, "read "), strings.HasPrefix(cause, "write "):
		return fmt.Errorf("no node answers at %s: %s", with, cause)
	}
	return fmt.Errorf("%s %w: %s", with, ErrRefused, cause)
}

func (g *gossip) mend(ctx context.Context) {
	retry := time.NewTicker(rejoinInterval)
	defer retry.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-g.doubted:
		case <-retry.C:
			for _, address := range g.missing() {
				g.seek(address)
			}
			for _, m := range g.appeals() {
				g.workers.Go(func() { g.rehear(m) })
			}
		case address := <-g.hungUp:
			for _, m := range g.live() {
				if m.hosts() && m.Actors.String() == address {
					g.workers.Go(func() { g.knock(ctx, m) })
				}
			}
		}
		for _, m := range g.doubts() {
			g.workers.Go(func() { g.confirm(m) })
		}
	}
}

// confirm gives a member up if it does not answer us either. If it does, an
// exchange tells it of its death, and it objects.
func (g *gossip) confirm(m Member) {
	if g.answers(m) {
		g.seek(m.Gossip)
	} else {
		g.giveUp(m.Name)
	}
}

func (g *gossip) answers(m Member) bool {
	_, err := g.list.Ping(string(m.Name), net.UDPAddrFromAddrPort(m.Gossip))
	return err == nil
}

func (g *gossip) seek(address netip.AddrPort) {
	if _, busy := g.trying.LoadOrStore(address, true); !busy {
		g.workers.Go(func() {
			defer g.trying.Delete(address)
			_ = g.exchange(address) // It is tried again.
		})
	}
}

// missing returns the seeds and the former members at which no member is now.
func (g *gossip) missing() []netip.AddrPort {
	g.seedsMu.Lock()
	addresses := slices.Clone(g.seeds)
	g.seedsMu.Unlock()
	for _, m := range g.gone() {
		addresses = append(addresses, m.Gossip)
	}
	live := g.live()
	return slices.DeleteFunc(addresses, func(address netip.AddrPort) bool {
		return slices.ContainsFunc(live, func(m Member) bool { return m.Gossip == address })
	})
}

// announce tells the others what this node now says of itself. It tells each
// directly too, as memberlist can lose one of two broadcasts that come close together.
func (g *gossip) announce() {
	if g.closed.Load() {
		return
	}
	_ = g.list.UpdateNode(time.Nanosecond) // It reports only that we did not wait for the news to spread.
	self := g.own().Name
	others := slices.DeleteFunc(g.live(), func(m Member) bool { return m.Name == self })
	tried := make(chan struct{}, len(others))
	for _, m := range others {
		g.workers.Go(func() {
			_ = g.exchange(m.Gossip) // One that is out of reach hears by gossip, if ever.
			tried <- struct{}{}
		})
	}
	late := time.After(announceLimit)
	for range others {
		select {
		case <-tried:
		case <-late:
			return
		}
	}
}

func (g *gossip) leave() error {
	if !g.closed.Load() {
		g.amend(func(m *Member) { m.State = Drained })
		// Members that the farewell misses find out by probing.
		_ = g.list.UpdateNode(announceLimit)
		_ = g.list.Leave(announceLimit)
	}
	return g.close()
}

func (g *gossip) close() error {
	g.closed.Store(true)
	g.stop()
	err := g.list.Shutdown()
	g.workers.Wait()
	return err
}
