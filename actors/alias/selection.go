package alias

import (
	"cmp"
	"slices"

	"keyup/actors/message"
	"keyup/config"
	"keyup/config/identity"
)

// choose returns the holder that a call is to go to (A5), all that may be rung
// (P11), or none. One that has lost its connection is a last resort.
func (a *Alias) choose(query *message.HolderQuery) []identity.ID {
	suitable := slices.DeleteFunc(slices.Clone(a.holders), func(h *holder) bool {
		profile := a.directory.Profile(h.id)
		return slices.Contains(query.GetExcept(), h.id) || profile == nil || !profile.MayTakeCalls
	})
	switch {
	case query.GetAll():
		return idsOf(suitable)
	case indexOf(suitable, query.GetPrefer()) >= 0:
		return []identity.ID{query.GetPrefer()}
	case len(suitable) == 0, len(suitable) > 1 && a.rules.Selection == config.SelectNone:
		return nil
	}
	if slices.ContainsFunc(suitable, func(h *holder) bool { return !h.load.GetUnreachable() }) {
		suitable = slices.DeleteFunc(suitable, func(h *holder) bool { return h.load.GetUnreachable() })
	}
	chosen := a.byPolicy(suitable)
	a.choices++
	chosen.chosen = a.choices
	return []identity.ID{chosen.id}
}

func (a *Alias) byPolicy(holders []*holder) *holder {
	inTurn := func(x, y *holder) int { return cmp.Compare(x.chosen, y.chosen) }
	switch a.rules.Selection {
	case config.SelectLast:
		return holders[len(holders)-1]
	case config.SelectRoundRobin:
		return slices.MinFunc(holders, inTurn)
	case config.SelectIdle: // Equals take turns, or a burst of calls would all go to one.
		return slices.MinFunc(holders, func(x, y *holder) int {
			return cmp.Or(cmp.Compare(x.load.GetCalls(), y.load.GetCalls()), inTurn(x, y))
		})
	default:
		return holders[0]
	}
}
