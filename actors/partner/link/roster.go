package link

import (
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"keyup/actors/signalling/stack"
	"keyup/config"
)

// roster is the partners at one moment. It never changes. The nil one is empty.
type roster struct {
	peers  []*peer // In order of name.
	byName map[config.PartnerName]*peer
}

// peer is one partner in a roster.
type peer struct {
	*terms
	settings *config.Partner
	gateways []*gateway // Those that are being dialled.
	// cutOffAt is zero unless the partner is cut off, or has been removed.
	cutOffAt time.Time
}

// terms are those on which a partner's connections were made. They last until
// its link or a certificate changes, or it is cut off.
type terms struct {
	*account
	link    config.Link
	trust   trust
	revoked atomic.Bool
}

// account is what is kept of a partner however its settings change.
type account struct {
	name      config.PartnerName
	allowance atomic.Pointer[allowance]
	heard     atomic.Pointer[time.Time]
	preferred atomic.Pointer[gateway]

	connections int    // Guarded by the door's lock.
	announced   health // Belongs to supervise.
}

func (a *account) noteHeard() { a.heard.Store(new(time.Now())) }

func (r *roster) all() []*peer {
	if r == nil {
		return nil
	}
	return r.peers
}

func (r *roster) named(name config.PartnerName) *peer {
	if r == nil {
		return nil
	}
	return r.byName[name]
}

// best returns the partner with the highest score above 0, or nil. Of two alike,
// one that is cut off comes second, as it may have been replaced by the other.
func (r *roster) best(score func(*peer) int) (found *peer) {
	highest := 0
	for _, p := range r.all() {
		s := score(p)
		if s > highest || s > 0 && s == highest && found.revoked.Load() {
			found, highest = p, s
		}
	}
	return found
}

// How well an address fits a partner. Several may share a host.
const (
	elsewhere = iota
	amongSources
	onGatewayHost
	atGateway
)

func (p *peer) fit(source netip.AddrPort) int {
	fit, host := elsewhere, plain(source.Addr())
	if slices.ContainsFunc(p.settings.Sources, func(prefix netip.Prefix) bool { return prefix.Contains(host) }) {
		fit = amongSources
	}
	for _, gateway := range p.settings.Gateways {
		if plain(gateway.Addr()) != host {
			continue
		}
		if gateway.Port() == source.Port() {
			return atGateway
		}
		fit = onGatewayHost
	}
	return fit
}

func plain(host netip.Addr) netip.Addr { return host.Unmap().WithZone("") }

// byAddress returns the partner that a flow over UDP or TCP speaks for, or nil.
func (r *roster) byAddress(flow stack.Flow) *peer {
	return r.best(func(p *peer) int {
		if p.link.Certified() {
			return 0
		}
		score := 2 * p.fit(flow.Remote)
		if score > 0 && (p.link == config.LinkSIPTCP) == flow.Reliable() {
			score++
		}
		return score
	})
}
