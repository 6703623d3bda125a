package link

import (
	"context"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"keyup/actors/signalling/stack"
	"keyup/config"
)

const (
	// redialInterval is from the start of one attempt to that of the next.
	redialInterval = 500 * time.Millisecond
	// Word from a partner brings an attempt forward: wakeBurst times, and then once a second.
	wakeBurst = 3
)

// gateway keeps in touch with one configured address of a partner.
type gateway struct {
	links   *Links
	terms   *terms
	address netip.AddrPort

	life     context.Context // It outlasts the links', so that what is queued can leave.
	stop     context.CancelFunc
	once     sync.Once
	wake     signal
	wakeRate *rate.Limiter

	changing sync.Mutex
	status   atomic.Pointer[gatewayStatus]
}

// gatewayStatus never changes.
type gatewayStatus struct {
	health health
	since  time.Time
	cause  cause
	way    way // While it is up.
}

// way is how to send to a gateway: one or the other, as the link is.
type way struct {
	outbox *outbox
	flow   stack.Flow
}

func newGateway(l *Links, t *terms, address netip.AddrPort) *gateway {
	g := &gateway{links: l, terms: t, address: address, wake: newSignal(), wakeRate: rate.NewLimiter(1, wakeBurst)}
	g.life, g.stop = context.WithCancel(context.Background())
	g.status.Store(&gatewayStatus{since: time.Now(), cause: CauseUntried})
	return g
}

// start may be called again.
func (g *gateway) start() { g.once.Do(func() { g.links.goroutines.Go(g.run) }) }

func (g *gateway) run() {
	defer g.stop()
	speak := (*attempt).speakSIP
	if g.terms.link == config.LinkKeyup {
		speak = (*attempt).speakKeyup
	}
	for {
		redial := time.After(redialInterval)
		g.try(speak)
		select {
		case <-redial:
		case <-g.wake:
		case <-g.life.Done():
		case <-g.links.life.Done():
		}
		if g.retired() {
			return
		}
	}
}

func (g *gateway) retired() bool { return g.life.Err() != nil || g.links.life.Err() != nil }

// wakeGateways has those that are not up tried at once, as their partner has just spoken.
func (l *Links) wakeGateways(name config.PartnerName) {
	if p := l.current.Load().named(name); p != nil {
		for _, g := range p.gateways {
			if g.status.Load().health != up && g.wakeRate.Allow() {
				g.wake.raise()
			}
		}
	}
}

// change records and logs a status, if it is news. The caller holds changing.
func (g *gateway) change(next gatewayStatus) {
	last := g.status.Load()
	// Whoever refuses us may also hang up, which says less.
	refused := last.cause == CauseDistrusted || last.cause == CauseForbidden
	if next.health == last.health && next.cause == last.cause || refused && next.cause == CauseClosed {
		return
	}
	if next.since = last.since; next.health != last.health {
		next.since = time.Now()
	}
	g.status.Store(&next)
	g.links.changes.raise()
	switch {
	case g.retired():
	case next.health == up:
		g.links.log.Info("a partner's gateway is up", "partner", g.terms.name, "gateway", g.address)
	default:
		g.links.log.Warn("a partner's gateway is down", "partner", g.terms.name, "gateway", g.address, "cause", string(next.cause))
	}
}
