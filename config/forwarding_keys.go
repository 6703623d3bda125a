package config

import (
	"cmp"
	"strings"

	"keyup/config/identity"
)

// keys returns the keys that fill f.
func (f *Forwarding) keys() keys {
	return keys{
		{name: "forwarding"},
		{"forwarding.enabled", into(&f.Off, negated).writing(func() any { return !f.Off })},
		{"forwarding.to", into(&f.To, idOrNobody).writing(func() any { return cmp.Or(string(f.To), "nobody") })},
		{"forwarding.when", fieldOf(&f.When, f.readConditions)},
		{"forwarding.after", into(&f.After, durationOrZero(shortestTimer, longestRing))},
	}
}

func (f *Forwarding) readConditions(v value) {
	if f.When.read(v); !isNull(v.node) && len(v.items()) == 0 {
		v.fail("has no value: list any of %s", everyCondition)
	}
}

func (c *Conditions) read(v value) {
	chosen := wordsOf(v, conditionWords()...)
	*c = 0
	for bit, word := range conditionWords() {
		if chosen[word] {
			*c |= 1 << bit
		}
	}
}

func negated(text string) (bool, error) {
	is, err := boolean(text)
	return !is, err
}

// idOrNobody lets a user do without the target that its role gives.
func idOrNobody(text string) (identity.ID, error) {
	if strings.EqualFold(text, "nobody") {
		return "", nil
	}
	return mcpttID(text)
}

// checkUserForwarding checks a user's profile, with its role's keys in it.
// Unlike a role, a user may not leave the target or the conditions to another.
func (p *Provisioning) checkUserForwarding(user *Profile, found *mistakes) {
	o, f := userOwner(user.ID), user.Forwarding
	to, hasTo := p.firstGiven(o, "forwarding.to")
	when, hasWhen := p.firstGiven(o, "forwarding.when")
	switch {
	case user.AllowDormant:
	case hasWhen && !hasTo && f.To == "":
		found.add(when, `forwarding needs "to": the user or alias that gets the calls`)
	case hasTo && !hasWhen && f.To != "" && f.When == 0:
		found.add(to, `forwarding needs "when": any of %s`, everyCondition)
	}
	if f.To == user.ID {
		found.add(to, "forwarding.to: a user cannot forward calls to themselves")
	} else if !user.AllowDormant {
		p.checkForwarding(o, user, found)
	}
}

// checkForwarding holds the default state against the rights (F11). A user is
// not blamed for a clash that lies wholly in its role.
func (p *Provisioning) checkForwarding(o owner, rights *Profile, found *mistakes) {
	f := rights.Forwarding
	if at, own := p.firstGiven(o, "forwarding.to", "may_forward_to"); own && f.To != "" && !rights.MayForwardTo.Includes(f.To) {
		found.add(at, "forwarding.to: %s is not allowed by may_forward_to: list it there, or write may_forward_to: anyone%s",
			f.To, p.orOverride(o, "forwarding.to"))
	}
	if at, own := p.firstGiven(o, "forwarding.when", "may_forward_when"); own && f.When&^rights.MayForwardWhen != 0 {
		found.add(at, "forwarding.when: may_forward_when does not allow %s: list it there%s",
			f.When&^rights.MayForwardWhen, p.orOverride(o, "forwarding.when"))
	}
}

// orOverride adds to the advice about a key that the owner has only from its role.
func (p *Provisioning) orOverride(o owner, name string) string {
	if _, own := p.firstGiven(o, name); own {
		return ""
	}
	return "; or give the user a " + name + " in place of the role's"
}
