package simulation

import (
	"slices"

	"keyup/config"
	"keyup/config/identity"
)

// maxRelayings is the most messages by which the word of an alias can travel before it is acted on.
const maxRelayings = 6

// tenure is a user's holding of an alias. The oracle knows when the store last had it.
type tenure struct{ alias, user identity.ID }

// heldLately reports whether the store has a user as a holder, or had so lately that the news may be on its way.
func (r *run) heldLately(alias, user identity.ID) bool {
	return slices.Contains(r.SavedHolders(alias), user) || r.Now.Sub(r.tenures[tenure{alias, user}]) <= maxRelayings*r.maxDelay
}

// judgeLimit holds a set of holders to A1. An alias that has been deleted has nil for its rules.
func (r *run) judgeLimit(where string, alias identity.ID, rules *config.Alias, holders []identity.ID) {
	for i, user := range holders {
		if rules == nil || !slices.Contains(rules.Users, user) || slices.Contains(holders[:i], user) {
			r.failf("%s, %s is held by %s, who may not hold it, among %v", where, alias, user, holders)
		}
		if i+1 > rules.MaxHolders && rules.MaxHolders > 0 {
			r.failf("%s, %s has the holders %v, and may have %d", where, alias, holders, rules.MaxHolders)
		}
	}
}

// judgeHolders looks at an alias that has just taken a step.
func (r *run) judgeHolders(alias identity.ID) {
	if machine := r.Aliases[alias]; machine != nil {
		r.judgeLimit("in its actor", alias, r.directory.Alias(alias), machine.Holders())
	}
}

// keepHolders makes an alias's write, and holds it to the rules under which it was asked for.
func (r *run) keepHolders(alias identity.ID, rules *config.Alias, commit func()) {
	former := r.SavedHolders(alias)
	for _, user := range former {
		r.tenures[tenure{alias, user}] = r.Now
	}
	commit()
	holders := r.SavedHolders(alias)
	r.judgeLimit("in the store", alias, rules, holders)
	if len(holders) > 0 && len(holders) == rules.MaxHolders {
		r.saw("alias full")
		r.sawIf(len(former) == len(holders) && !slices.Contains(former, holders[len(holders)-1]), "alias changed hands")
	}
}

// toldHolders returns the users that have a client which was last told that they hold an alias.
func (r *run) toldHolders(alias identity.ID) (holders []identity.ID) {
	for _, c := range r.clients {
		if !c.status.GetFinal() && slices.Contains(c.status.GetActivated(), alias) && !slices.Contains(holders, c.user) {
			holders = append(holders, c.user)
		}
	}
	return holders
}

// judgeAliasStatus holds what the clients believe to A1, once no news is on its way to them.
func (r *run) judgeAliasStatus() {
	for _, alias := range r.directory.roles {
		r.judgeLimit("as the clients are told", alias, r.directory.Alias(alias), r.toldHolders(alias))
	}
}

// judgeStore holds that a store which has long been working agrees with the rules, and with every subscriber.
func (r *run) judgeStore() {
	for _, alias := range r.directory.roles {
		holders := r.SavedHolders(alias)
		r.judgeLimit("in the store at rest", alias, r.directory.Alias(alias), holders)
		for _, c := range r.clients {
			if c.status != nil && !c.status.GetFinal() && slices.Contains(c.status.GetActivated(), alias) != slices.Contains(holders, c.user) {
				r.failf("%s is told that its user holds %v, and the store has %s held by %v", c.key, c.status.GetActivated(), alias, holders)
			}
		}
	}
}
