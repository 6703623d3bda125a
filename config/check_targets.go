package config

// A target says what a key may name, in the words of an error.
type target string

const (
	userOrAlias target = "user or alias"
	onlyUser    target = "user"
	onlyAlias   target = "alias"
)

// namesPartners reports whether a key may name a partner's ID, of which only the
// partner knows whether it exists, and its kind.
func namesPartners(key string) bool { return key != "may_set_forwarding_for" && key != "aliases.id" }

// checkTargets checks each ID that a user's or a role's keys name.
func (c *checker) checkTargets(o owner, p *Profile) {
	eachTarget(o, p, func(m mention, want target) {
		if good := c.isUser(m.item) && want != onlyAlias || c.alias(m.item) != nil && want != onlyUser; !good {
			c.checkStranger(m, want, p.AllowDormant)
		}
	})
}

func eachTarget(o owner, p *Profile, visit func(mention, target)) {
	list := func(use int, key string, allowed Allowed, want target) {
		for _, id := range allowed.IDs {
			visit(mention{o, use, key, id}, want)
		}
	}
	list(0, "may_call", p.MayCall, userOrAlias)
	list(0, "may_receive_from", p.MayReceiveFrom, userOrAlias)
	list(0, "may_forward_to", p.MayForwardTo, userOrAlias)
	list(0, "may_forward_manually_to", p.MayForwardManuallyTo, userOrAlias)
	list(0, "may_set_forwarding_for", p.MaySetForwardingFor, onlyUser)
	list(0, "may_transfer_to", p.MayTransferTo, userOrAlias)
	if p.Forwarding.To != "" {
		visit(mention{o, 0, "forwarding.to", p.Forwarding.To}, userOrAlias)
	}
	for i, use := range p.Aliases {
		visit(mention{o, i + 1, "aliases.id", use.Alias}, onlyAlias)
		list(i+1, "aliases.may_call", use.MayCall, onlyAlias)
		list(i+1, "aliases.may_receive_from", use.MayReceiveFrom, onlyAlias)
	}
}

// checkStranger checks an ID that is not of the wanted kind in this system.
func (c *checker) checkStranger(m mention, want target, allowDormant bool) {
	id := m.item
	switch foreign := namesPartners(m.key) && id.Domain() != "" && id.Domain() != c.stored.Domain(); {
	case c.isUser(id):
		c.fail(m, "%s: %s is a user, and only an alias can be named here", m.key, id)
	case c.alias(id) != nil:
		c.fail(m, "%s: %s is an alias, and only a user can be named here", m.key, id)
	case foreign && allowDormant, namesPartners(m.key) && c.isPartners(id):
	case foreign:
		c.fail(m, "%s: there is no %s %s%s: if %s is another system, add it as a partner first", m.key, want, id, c.sought(), id.Domain())
	default:
		c.fail(m, "%s: there is no %s %s%s", m.key, want, id, c.sought())
	}
}
