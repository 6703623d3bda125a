package host

import (
	"keyup/actors/message"
	"keyup/cluster"
)

// Recount brings a census to an actor. Unlike the bare message, it never follows the actor to another node.
type Recount struct{ Census *message.Census }

// Census returns who hosts actors now.
func (h *Host) Census() *message.Census { return h.CensusOf(cluster.Change{Members: h.Members()}) }

// CensusOf returns a change of the members as actors are told it.
func (h *Host) CensusOf(change cluster.Change) *message.Census {
	census := &message.Census{Here: h.Name(), Gone: change.Gone, Back: change.Back, Woke: change.Woke, Died: change.Died}
	for _, m := range change.Members {
		if m.State == cluster.Serving {
			census.Serving = append(census.Serving, m.Name)
		} else {
			census.Draining = append(census.Draining, m.Name)
		}
	}
	return census
}
