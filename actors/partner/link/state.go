package link

import (
	"net/netip"
	"slices"
	"time"

	"keyup/actors/signalling/stack"
	"keyup/config"
)

// State is how a partner's link is, as this node sees it.
type State struct {
	Up       bool
	Gateways []GatewayState
}

// GatewayState is how one of a partner's gateways is.
type GatewayState struct {
	Address netip.AddrPort
	Up      bool
	Cause   string // Why it is not up, in an operator's words.
	Since   time.Time
}

type health int

const (
	unknown health = iota
	up
	down
)

// State returns how a partner's link is. That of an unknown partner is zero.
func (l *Links) State(name config.PartnerName) (state State) {
	p := l.current.Load().named(name)
	switch {
	case p == nil:
	case !p.cutOffAt.IsZero():
		for _, address := range p.settings.Gateways {
			state.Gateways = append(state.Gateways, GatewayState{Address: address, Cause: CauseCutOff, Since: p.cutOffAt})
		}
	default:
		for _, g := range p.gateways {
			s := g.status.Load()
			state.Up = state.Up || s.health == up
			state.Gateways = append(state.Gateways, GatewayState{g.address, s.health == up, string(s.cause), s.since})
		}
	}
	return state
}

// health is up if any gateway is, and down once all are known to be.
func (p *peer) health() health {
	whole := down
	for _, g := range p.gateways {
		if h := g.status.Load().health; h == up {
			return up
		} else if h == unknown {
			whole = unknown
		}
	}
	return whole
}

// Down reports whether a partner has gateways on a host, and all are known to be down.
func (l *Links) Down(to config.PartnerName, host netip.Addr) bool {
	p := l.current.Load().named(to)
	there := func(address netip.AddrPort) bool { return plain(address.Addr()) == plain(host) }
	return p != nil && slices.ContainsFunc(p.settings.Gateways, there) &&
		!slices.ContainsFunc(p.gateways, func(g *gateway) bool { return there(g.address) && g.status.Load().health != down })
}

// Heard returns when anything last came from a partner, be it only a probe or
// its answer. It is zero if nothing has.
func (l *Links) Heard(from config.PartnerName) time.Time {
	if p := l.current.Load().named(from); p != nil {
		if heard := p.heard.Load(); heard != nil {
			return *heard
		}
	}
	return time.Time{}
}

// Gateways returns a flow to each gateway of a SIP link that is up, the preferred first.
func (l *Links) Gateways(to config.PartnerName) (flows []stack.Flow) {
	for _, way := range l.ways(to) {
		if l.sip.Alive(way.flow) {
			flows = append(flows, way.flow)
		}
	}
	return flows
}

// ways returns those to the gateways that are up. Each node begins with one of its
// own choice, and stays with the first while that is up, so that frames keep their order.
func (l *Links) ways(to config.PartnerName) (ways []way) {
	p := l.current.Load().named(to)
	if p == nil {
		return nil
	}
	preferred := p.preferred.Load()
	first := slices.Index(p.gateways, preferred)
	if first < 0 {
		first = l.spread
	}
	for i := range p.gateways {
		g := p.gateways[(first+i)%len(p.gateways)]
		if s := g.status.Load(); s.health == up {
			if ways == nil && g != preferred {
				p.preferred.CompareAndSwap(preferred, g)
			}
			ways = append(ways, s.way)
		}
	}
	return ways
}
