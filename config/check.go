package config

import (
	"slices"
	"strconv"

	"keyup/config/identity"
)

// Stored is what [Provisioning.Check] needs to know of the store.
type Stored interface {
	// Domain returns this system's own.
	Domain() string
	// Partners returns a list that the caller may change.
	Partners() []*Partner
	Profiles() []*Profile
	// Profile returns nil if there is none.
	Profile(id identity.ID) *Profile
	IsUser(id identity.ID) bool
	// Alias returns nil if there is none.
	Alias(id identity.ID) *Alias
	RolesByName() map[RoleName]*Role
	UserByLogin(username string) (identity.ID, bool)
	UserBySIPIdentity(sipIdentity identity.ID) (identity.ID, bool)
}

// Check reports the mistakes that show only beside what is already stored: an
// ID or role that is named but exists nowhere, or is of the wrong kind, and a
// name that a stored user has taken. Stored users are not checked again:
// what the file takes from them is kept, with no effect (F13).
func (p *Provisioning) Check(stored Stored) error {
	c := newChecker(p, stored)
	c.checkPartners()
	for i := 0; i < len(p.Roles) && !c.mistakes.overflow; i++ {
		c.checkTargets(roleOwner(p.Roles[i].Name), &p.Roles[i].Rights)
	}
	for i := 0; i < len(p.Users) && !c.mistakes.overflow; i++ {
		c.checkUser(p.Users[i])
	}
	for i := 0; i < len(p.Aliases) && !c.mistakes.overflow; i++ {
		c.checkAlias(p.Aliases[i])
	}
	return c.mistakes.err()
}

// A checker belongs to one call of [Provisioning.Check].
type checker struct {
	*Provisioning
	stored Stored
	// Those of the file.
	users   map[identity.ID]bool
	aliases map[identity.ID]*Alias
	roles   map[RoleName]*Role

	storedRoles map[RoleName]*Role
	partners    []*Partner           // Those of the file, and the stored ones that it leaves.
	namedBefore map[identity.ID]bool // The targets of stored profiles, gathered when first needed.
	mistakes    mistakes
}

func newChecker(p *Provisioning, stored Stored) *checker {
	c := &checker{
		Provisioning: p, stored: stored, storedRoles: stored.RolesByName(), roles: p.rolesByName(),
		users: map[identity.ID]bool{}, aliases: map[identity.ID]*Alias{}, mistakes: mistakes{layout: p.layout},
	}
	for _, user := range p.Users {
		c.users[user.ID] = true
	}
	for i, alias := range p.Aliases {
		c.aliases[alias.ID] = &p.Aliases[i]
	}
	return c
}

func (c *checker) fail(m mention, format string, args ...any) {
	c.mistakes.add(c.placeOf(m), format, args...)
}

// sought says where a name was looked for. An entry from the API comes in no file.
func (c *checker) sought() string {
	if entries, ok := c.layout.(places); ok && slices.Equal(entries, places{""}) {
		return ""
	}
	return ", in this file or stored"
}

func (c *checker) isUser(id identity.ID) bool { return c.users[id] || c.stored.IsUser(id) }

func (c *checker) alias(id identity.ID) *Alias {
	if alias := c.aliases[id]; alias != nil {
		return alias
	}
	return c.stored.Alias(id)
}

func (c *checker) checkUser(p Profile) {
	c.checkNames(&p)
	c.checkPassword(&p)
	c.checkTargets(userOwner(p.ID), new(p.Own()))
	if p.Role != "" && c.roles[p.Role] == nil {
		role := c.storedRoles[p.Role]
		if role == nil {
			c.refuseRole(&p)
			return
		}
		p = p.In(role)
		c.checkUserForwarding(&p, &c.mistakes)
	}
	c.checkHolds(&p)
}

func (c *checker) refuseRole(p *Profile) {
	var names []string
	for _, roles := range []map[RoleName]*Role{c.roles, c.storedRoles} {
		for name := range roles {
			names = append(names, string(name))
		}
	}
	slices.Sort(names)
	advice := "define it under roles"
	if names != nil {
		advice = "the nearest is " + quote(nearest(string(p.Role), names))
	}
	name := strconv.Quote(string(p.Role))
	if c.discreet {
		name = "of this name"
	}
	c.fail(mention{owner: userOwner(p.ID), key: "role"}, "role: there is no role %s%s: %s", name, c.sought(), advice)
}

// checkNames overlooks a stored user whom the file replaces: two users may swap names.
func (c *checker) checkNames(p *Profile) {
	o := userOwner(p.ID)
	if c.stored.Alias(p.ID) != nil {
		c.fail(mention{owner: o}, "a stored alias has this id: each user and alias needs its own")
	} else if c.stored.Alias(p.SIPIdentity) != nil {
		c.fail(mention{owner: o, key: "sip_identity"}, "SIP identity %s is the id of a stored alias: choose another", p.SIPIdentity)
	}
	if other, ok := c.stored.UserByLogin(p.Login.Username); ok && !c.users[other] {
		c.fail(mention{owner: o, key: "username"},
			"user name %q is that of the stored user %s: give another with the username key", p.Login.Username, other)
	}
	if other, ok := c.stored.UserBySIPIdentity(p.SIPIdentity); ok && !c.users[other] {
		c.fail(mention{owner: o, key: "sip_identity"},
			"SIP identity %s is that of the stored user %s: give another with the sip_identity key", p.SIPIdentity, other)
	}
}

// checkHolds sees to it that a user may hold each alias of which its profile speaks.
func (c *checker) checkHolds(p *Profile) {
	o := userOwner(p.ID)
	for i, use := range p.Aliases {
		switch alias := c.alias(use.Alias); {
		case alias == nil || p.AllowDormant || slices.Contains(alias.Users, p.ID):
		case p.Role == "" || slices.Contains(p.OwnKeys, "aliases"):
			c.fail(mention{owner: o, use: i + 1, key: "aliases.id"},
				"aliases.id: this user may not hold %s: add the user to that alias's users", use.Alias)
		default:
			c.fail(mention{owner: o, key: "role"},
				"role: %s names the alias %s, which this user may not hold: add the user to that alias's users, or write aliases: []", p.Role, use.Alias)
		}
	}
}

func (c *checker) checkAlias(a Alias) {
	o := aliasOwner(a.ID)
	switch other, taken := c.stored.UserBySIPIdentity(a.ID); {
	case c.stored.IsUser(a.ID):
		c.fail(mention{owner: o}, "a stored user has this id: each user and alias needs its own")
	case taken && !c.users[other]:
		c.fail(mention{owner: o}, "this id is the SIP identity of the stored user %s: choose another", other)
	}
	for _, holder := range a.Users {
		switch m := (mention{owner: o, key: "users", item: holder}); {
		case c.alias(holder) != nil:
			c.fail(m, "users: %s is an alias, and only a user can hold one", holder)
		case !c.isUser(holder):
			c.fail(m, "users: there is no user %s%s", holder, c.sought())
		}
	}
}
