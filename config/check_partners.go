package config

import (
	"net/netip"
	"slices"

	"keyup/config/identity"
)

// checkPartners holds each of the file's partners against those before it, and
// the stored ones that the file leaves. It leaves them all in c.partners.
func (c *checker) checkPartners() {
	c.partners = slices.DeleteFunc(c.stored.Partners(), func(stored *Partner) bool {
		return slices.ContainsFunc(c.Partners, func(p Partner) bool { return p.Name == stored.Name })
	})
	for i := range c.Partners {
		p := &c.Partners[i]
		o := partnerOwner(p.Name)
		c.checkSecrets(p, &c.mistakes)
		if len(c.partners) >= maxPartners {
			c.fail(mention{owner: o}, "there would be more than the limit of %d partners: remove one", maxPartners)
		}
		if own := c.stored.Domain(); slices.Contains(p.Domains, own) {
			c.fail(mention{owner: o, key: "domains"}, "domains: %s is this system's own: list those of the partner's users", own)
		}
		for _, other := range c.partners {
			c.checkApart(p, other)
		}
		for _, id := range p.MayReach.IDs {
			if !c.isUser(id) && c.alias(id) == nil {
				c.fail(mention{owner: o, key: "may_reach", item: id}, "may_reach: %s is no user or alias of this system", id)
			}
		}
		c.partners = append(c.partners, p)
	}
}

// checkApart sees to it that an ID, a certificate and an address each lead to one partner (X5).
func (c *checker) checkApart(p, other *Partner) {
	o := partnerOwner(p.Name)
	for _, domain := range p.Domains {
		if slices.Contains(other.Domains, domain) {
			c.fail(mention{owner: o, key: "domains"}, "domains: %s is also a domain of partner %s: each belongs to one partner", domain, other.Name)
		}
	}
	switch {
	case p.Link.Certified() != other.Link.Certified():
	case !p.Link.Certified():
		theirs := other.speakers()
		for _, prefix := range p.speakers() {
			if slices.ContainsFunc(theirs, prefix.Overlaps) {
				c.fail(mention{owner: o, key: "gateways"},
					"%s overlaps the gateways or sources of partner %s, so the two could not be told apart: use other addresses, or sip-tls", prefix, other.Name)
				return
			}
		}
	case p.CertifiedAs == other.CertifiedAs:
		c.fail(mention{owner: o, key: "certified_as"},
			"certified_as: partner %s is certified as %s too, so the two could not be told apart", other.Name, p.CertifiedAs)
	}
}

// speakers returns the addresses that speak for a partner whose link is not certified.
func (p *Partner) speakers() []netip.Prefix {
	prefixes := slices.Clone(p.Sources)
	for _, gateway := range p.Gateways {
		prefixes = append(prefixes, hostPrefix(gateway))
	}
	return prefixes
}

// isPartners reports whether an ID is a partner's, or was when a stored profile
// named it. Removing a partner must not keep a node from starting with its file.
func (c *checker) isPartners(id identity.ID) bool {
	if slices.ContainsFunc(c.partners, func(p *Partner) bool { return p.Covers(id) }) {
		return true
	}
	if c.namedBefore == nil {
		c.namedBefore = map[identity.ID]bool{}
		note := func(m mention, _ target) { c.namedBefore[m.item] = true }
		for _, p := range c.stored.Profiles() {
			eachTarget("", p, note)
		}
		for _, role := range c.storedRoles {
			eachTarget("", &role.Rights, note)
		}
	}
	return c.namedBefore[id]
}
