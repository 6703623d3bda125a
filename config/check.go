package config

import "keyup/config/identity"

// Stored is what [Provisioning.Check] needs to know of the store.
type Stored interface {
	// Exists reports whether id is a stored user or alias.
	Exists(id identity.ID) bool
	IsAlias(id identity.ID) bool
	UserByLogin(username string) (identity.ID, bool)
	UserBySIPIdentity(sipIdentity identity.ID) (identity.ID, bool)
}

// Check reports the mistakes that show only beside what is already stored: an
// ID that is named but exists nowhere, and a name that a stored user has taken.
// An unknown ID passes if no user of the file is in its domain, since it may be
// a partner's; the users of an alias must always exist.
func (p *Provisioning) Check(stored Stored) error {
	c := checker{
		Provisioning: p, stored: stored,
		users: map[identity.ID]bool{}, aliases: map[identity.ID]bool{}, domains: map[string]bool{},
	}
	for _, user := range p.Users {
		c.users[user.ID], c.domains[user.ID.Domain()] = true, true
	}
	for _, alias := range p.Aliases {
		c.aliases[alias.ID] = true
	}
	for i := 0; i < len(p.Users) && !c.mistakes.overflow; i++ {
		c.checkNames(&p.Users[i])
		c.checkTargets(&p.Users[i])
	}
	for i := 0; i < len(p.Aliases) && !c.mistakes.overflow; i++ {
		c.checkAlias(p.Aliases[i])
	}
	return c.mistakes.err()
}

// A checker belongs to one call of [Provisioning.Check].
type checker struct {
	*Provisioning
	stored         Stored
	users, aliases map[identity.ID]bool // Those of the file.
	domains        map[string]bool
	mistakes       mistakes
}

func (c *checker) fail(m mention, format string, args ...any) {
	kind := "user "
	if c.aliases[m.owner] {
		kind = "alias "
	}
	c.mistakes.add(place{c.file, c.lineOf(m), kind + string(m.owner)}, format, args...)
}

// checkNames overlooks a stored user whom the file replaces: two users may swap names.
func (c *checker) checkNames(p *Profile) {
	if c.stored.IsAlias(p.ID) {
		c.fail(mention{owner: p.ID}, "a stored alias has this id: each user and alias needs its own")
	}
	if other, ok := c.stored.UserByLogin(p.Login.Username); ok && !c.users[other] {
		c.fail(mention{owner: p.ID, key: "username"},
			"user name %q is that of the stored user %s: give another with the username key", p.Login.Username, other)
	}
	if other, ok := c.stored.UserBySIPIdentity(p.SIPIdentity); ok && !c.users[other] {
		c.fail(mention{owner: p.ID, key: "sip_identity"},
			"SIP identity %s is that of the stored user %s: give another with the sip_identity key", p.SIPIdentity, other)
	}
}

func (c *checker) checkTargets(p *Profile) {
	check := func(m mention, target identity.ID) {
		if !c.users[target] && !c.aliases[target] && c.domains[target.Domain()] && !c.stored.Exists(target) {
			c.fail(m, "%s: there is no user or alias %s, in this file or stored", m.key, target)
		}
	}
	checkList := func(key string, allowed Allowed) {
		for _, target := range allowed.IDs {
			check(mention{p.ID, key, target}, target)
		}
	}
	checkList("may_call", p.MayCall)
	checkList("may_receive_from", p.MayReceiveFrom)
	checkList("may_forward_to", p.MayForwardTo)
	checkList("may_transfer_to", p.MayTransferTo)
	if p.Forwarding.To != "" {
		check(mention{owner: p.ID, key: "forwarding.to"}, p.Forwarding.To)
	}
}

func (c *checker) checkAlias(a Alias) {
	switch other, taken := c.stored.UserBySIPIdentity(a.ID); {
	case c.stored.Exists(a.ID) && !c.stored.IsAlias(a.ID):
		c.fail(mention{owner: a.ID}, "a stored user has this id: each user and alias needs its own")
	case taken && !c.users[other]:
		c.fail(mention{owner: a.ID}, "this id is the SIP identity of the stored user %s: choose another", other)
	}
	for _, holder := range a.Users {
		switch m := (mention{a.ID, "users", holder}); {
		case c.aliases[holder] || c.stored.IsAlias(holder):
			c.fail(m, "users: %s is an alias, and only a user can hold one", holder)
		case !c.users[holder] && !c.stored.Exists(holder):
			c.fail(m, "users: there is no user %s, in this file or stored", holder)
		}
	}
}
