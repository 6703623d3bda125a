package link

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
	"time"

	"keyup/config"
)

const (
	// Farewell is how long a partner that is cut off or removed can still be sent
	// to, so that the releases of its calls reach it.
	Farewell = 2 * time.Second

	sweepInterval = 250 * time.Millisecond
)

// supervise is the one goroutine that changes the roster, and that calls Changed.
func (l *Links) supervise() {
	ticker := time.NewTicker(sweepInterval)
	defer ticker.Stop()
	for {
		for _, p := range l.current.Load().all() {
			l.announce(p.account, p.health())
		}
		select {
		case <-l.life.Done():
			return
		case <-l.changes:
		case <-l.reviews:
			l.review()
		case <-ticker.C:
			if slices.ContainsFunc(l.current.Load().all(), (*peer).overstays) {
				l.review()
			}
			l.door.sweep()
			l.refusals.flush(time.Now())
		}
	}
}

// overstays reports whether a partner is still being dialled after its farewell.
func (p *peer) overstays() bool {
	return len(p.gateways) > 0 && !p.cutOffAt.IsZero() && time.Since(p.cutOffAt) >= Farewell
}

func (l *Links) announce(a *account, now health) {
	if now == unknown || now == a.announced {
		return
	}
	a.announced = now
	l.handlers.Changed(a.name, now == up)
}

func (l *Links) review() {
	before, peers := l.current.Load(), map[config.PartnerName]*peer{}
	for _, settings := range l.handlers.Partners() {
		peers[settings.Name] = l.revise(before.named(settings.Name), settings)
	}
	for _, old := range before.all() {
		if peers[old.name] != nil {
			continue
		}
		removed := *old.settings
		removed.Enabled = false
		if p := l.revise(old, &removed); len(p.gateways) > 0 {
			peers[old.name] = p
		} else {
			l.announce(old.account, down)
		}
	}
	sorted := slices.SortedFunc(maps.Values(peers), func(a, b *peer) int { return cmp.Compare(a.name, b.name) })
	l.current.Store(&roster{peers: sorted, byName: peers})

	for _, old := range before.all() {
		for _, g := range old.gateways {
			if p := peers[old.name]; p == nil || !slices.Contains(p.gateways, g) {
				g.stop()
			}
		}
	}
	// Only now, for the answer to a gateway's first probe to be from a partner.
	for _, p := range sorted {
		for _, g := range p.gateways {
			g.start()
		}
	}
	l.door.sweep()
}

// revise returns a partner under its latest settings, with all that can be kept of the old, which may be nil.
func (l *Links) revise(old *peer, settings *config.Partner) *peer {
	if old == nil {
		old = &peer{terms: &terms{account: &account{name: settings.Name}}, settings: &config.Partner{}}
	}
	if old.allowance.Load() == nil || old.settings.MaxRate != settings.MaxRate || old.settings.MaxCalls != settings.MaxCalls {
		old.allowance.Store(newAllowance(settings))
	}
	p := &peer{terms: old.terms, settings: settings}
	if !sameTerms(old.settings, settings) {
		old.revoked.Store(true)
		p.terms = &terms{account: old.account, link: settings.Link, trust: readTrust(settings)}
		p.revoked.Store(!settings.Enabled)
	}
	if !settings.Enabled {
		p.cutOffAt = cmp.Or(old.cutOffAt, time.Now())
		if time.Since(p.cutOffAt) < Farewell {
			p.gateways = old.gateways
		}
		return p
	}
	for _, address := range settings.Gateways {
		p.gateways = append(p.gateways, l.gatewayAt(address, p.terms, old.gateways))
	}
	return p
}

func sameTerms(a, b *config.Partner) bool {
	return a.Enabled == b.Enabled && a.Link == b.Link && a.Trust == b.Trust && a.CertifiedAs == b.CertifiedAs &&
		a.Certificate == b.Certificate && a.Key.Reveal() == b.Key.Reveal()
}

func (l *Links) gatewayAt(address netip.AddrPort, t *terms, existing []*gateway) *gateway {
	for _, g := range existing {
		if g.address == address && g.terms == t {
			return g
		}
	}
	return newGateway(l, t, address)
}
