package wiring

import (
	"cmp"
	"context"
	"net/netip"
	"slices"

	"keyup/actors/admin"
	"keyup/cluster"
	"keyup/config"
)

// partnerSteering is a node's partners as the admin API sees them. Any goroutine may use it.
type partnerSteering struct {
	node     *Node
	settings config.Settings
}

func (s partnerSteering) All() []*config.Partner { return s.node.Directory.Partners() }

func (s partnerSteering) Change(ctx context.Context, name config.PartnerName, change admin.PartnerChange) error {
	return refusal(s.node.Directory.ChangePartner(ctx, name, s.settings.Domain, change))
}

func (s partnerSteering) Link(name config.PartnerName) (up bool, gateways []admin.Gateway) {
	state := s.node.links.State(name)
	for _, g := range state.Gateways {
		gateways = append(gateways, admin.Gateway{Address: g.Address, Up: g.Up, Cause: g.Cause, Since: g.Since})
	}
	return state.Up, gateways
}

func (s partnerSteering) Self(link config.Link) admin.System {
	port := func(m cluster.Member) uint16 {
		if link == config.LinkKeyup {
			return m.Partners.Link
		}
		return m.Partners.TLS
	}
	own := s.settings.Domain
	others := slices.DeleteFunc(s.node.Directory.Domains(), func(domain string) bool { return domain == own })
	self := admin.System{Domains: append([]string{own}, others...), PSI: s.settings.SIP.PSI, Port: port(s.node.Host.Self())}
	for _, m := range s.node.Host.Roster() {
		if m.State == cluster.Serving && port(m) != 0 {
			self.Gateways = append(self.Gateways, netip.AddrPortFrom(cmp.Or(m.Public, m.Gossip.Addr()), port(m)))
		}
	}
	slices.SortFunc(self.Gateways, netip.AddrPort.Compare)
	return self
}
