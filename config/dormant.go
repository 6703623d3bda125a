package config

import (
	"slices"

	"keyup/config/identity"
)

// allowDormant returns the key that lets an entry have settings with no effect. It is written only where it is true.
func allowDormant(p *Profile) key {
	return key{"allow_dormant", into(&p.AllowDormant, boolean).writing(func() any {
		if !p.AllowDormant {
			return nil
		}
		return true
	})}
}

// MarkDormant sets AllowDormant where a later change to a role, an alias or a partner has left a setting with no
// effect (F13), so that the entry can be read again. The provisioning must be a whole system's.
func (p *Provisioning) MarkDormant() {
	type holding struct{ alias, user identity.ID }
	known, mayHold := make(map[identity.ID]bool, len(p.Users)), map[holding]bool{}
	for i := range p.Users {
		known[p.Users[i].ID] = true
	}
	for _, alias := range p.Aliases {
		known[alias.ID] = true
		for _, user := range alias.Users {
			mayHold[holding{alias.ID, user}] = true
		}
	}
	namesStranger := func(rights *Profile) (found bool) {
		eachTarget("", rights, func(m mention, _ target) {
			found = found || !known[m.item] && !slices.ContainsFunc(p.Partners, func(partner Partner) bool { return partner.Covers(m.item) })
		})
		return found
	}
	for i := range p.Roles {
		rights := &p.Roles[i].Rights
		rights.AllowDormant = namesStranger(rights)
	}
	for i := range p.Users {
		user := &p.Users[i]
		user.AllowDormant = user.forwardingIsDormant() || namesStranger(new(user.Own())) ||
			slices.ContainsFunc(user.Aliases, func(use AliasUse) bool { return !mayHold[holding{use.Alias, user.ID}] })
	}
}

// forwardingIsDormant reports whether [Provisioning.checkUserForwarding] would refuse the profile as it is written.
func (p *Profile) forwardingIsDormant() bool {
	f := p.Forwarding
	ownTarget, ownConditions := p.Role == "" || slices.Contains(p.OwnKeys, "forwarding.to"), slices.Contains(p.OwnKeys, "forwarding.when")
	if f.To == "" {
		return ownConditions && !ownTarget || f.When&^p.MayForwardWhen != 0
	}
	return ownTarget && f.When == 0 || !p.MayForwardTo.Includes(f.To) || f.When&^p.MayForwardWhen != 0
}
