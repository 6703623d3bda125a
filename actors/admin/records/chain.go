package records

import (
	"cmp"
	"context"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"keyup/actors/admin/api"
	"keyup/actors/message"
	"keyup/cluster/journal"
)

const (
	// maxChain bounds the calls of a chain that are shown. The latest are.
	maxChain = 200
	maxID    = 200
	// A search goes back through time in spans that start at firstSpan, and double.
	firstSpan = time.Minute
	// hopGap outlasts a grant, and so the time from the end of one call to the start of the next.
	hopGap = time.Hour
)

// kin selects the calls that have one of its IDs, as their own or as their chain's.
type kin []message.CallID

func (k kin) includes(id, chain message.CallID) bool {
	return slices.Contains(k, id) || slices.Contains(k, chain)
}

// A hunt gathers calls from all nodes, live and past.
type hunt struct {
	*Service
	found   map[message.CallID]CallRecord
	missing []string
}

func (s *Service) getChain(r *api.Request) (CallChain, error) {
	ctx, id := r.Context(), message.CallID(r.Param("id"))
	if len(id) > maxID {
		return CallChain{}, api.Refusal(http.StatusBadRequest, "%.40q… is too long for a call's ID", id)
	}
	if !strings.Contains(string(id), "/") { // Such as a user's name. A search for it would read every journal to its end.
		return CallChain{}, api.Refusal(http.StatusNotFound, "%q is not a call's ID, which is like k7f2mq4d/N4XW2ZJ6QH3TB5RA: take one from the live calls or the history", id)
	}
	h := hunt{Service: s, found: map[message.CallID]CallRecord{}}
	if err := h.gather(ctx, kin{id}, func(time.Time) bool { return len(h.found) > 0 }); err != nil {
		return CallChain{}, err
	}
	chain := id // The first call's record may be lost, and those of its chain not.
	if call, found := h.found[id]; found {
		chain = call.Chain
	}
	switch {
	case len(h.found) > 0:
	case len(h.missing) > 0:
		return CallChain{}, api.Refusal(http.StatusNotFound, "no call is known as %q, but these nodes did not answer: %s", id, strings.Join(h.missing, ", "))
	default:
		return CallChain{}, api.Refusal(http.StatusNotFound, "no call is known as %q: its record may be older than the nodes keep", id)
	}
	err := h.gather(ctx, kin{chain}, h.pastTheFirst)
	if consultations := h.consultations(); err == nil && len(consultations) > 0 {
		err = h.gather(ctx, consultations, h.pastTheFirst)
	}
	calls := slices.SortedFunc(maps.Values(h.found), func(a, b CallRecord) int { return cmp.Or(a.Started.Compare(b.Started), cmp.Compare(a.ID, b.ID)) })
	calls = inOrder(calls)
	return CallChain{ID: id, Chain: chain, Calls: calls, Story: storyOf(calls), Missing: h.missing}, err
}

// inOrder puts each call after the one that led to it, whatever the nodes' clocks say.
func inOrder(calls []CallRecord) []CallRecord {
	ordered := make([]CallRecord, 0, len(calls))
	for len(calls) > 0 {
		next := max(0, slices.IndexFunc(calls, func(c CallRecord) bool {
			return !slices.ContainsFunc(calls, func(other CallRecord) bool { return other.ID == c.Previous })
		}))
		ordered = append(ordered, calls[next])
		calls = slices.Delete(calls, next, next+1)
	}
	return ordered
}

func (h *hunt) pastTheFirst(reached time.Time) bool {
	for _, call := range h.found {
		if _, linked := h.found[call.Previous]; call.Started.Before(reached) || call.Previous != "" && !linked && call.Started.Add(-hopGap).Before(reached) {
			return false
		}
	}
	return true
}

func (h *hunt) consultations() (ids kin) {
	for _, call := range h.found {
		if call.Left != nil && call.Left.Consultation != "" {
			ids = append(ids, call.Left.Consultation)
		}
	}
	return ids
}

// gather looks among the live calls, and then ever further back, until enough says that it has reached far enough.
// So its cost grows with the call's age, and not with the size of the journals.
func (h *hunt) gather(ctx context.Context, sought kin, enough func(reached time.Time) bool) error {
	live, _, missing := h.askLive(ctx, liveQuestion{Kin: sought, Limit: maxChain})
	for _, call := range live {
		h.keep(call.Record)
	}
	h.miss(missing)
	span := journal.Range{NewestFirst: true, Since: time.Now().Add(-firstSpan)}
	for length := firstSpan; ; length *= 2 {
		for page, err := range h.history.Pages(ctx, span, filter{Kin: sought, Ladders: true}, maxChain) {
			if err != nil {
				return err
			}
			for _, call := range page.Items {
				h.keep(call)
			}
			if h.miss(page.Missing); len(h.found) == maxChain {
				return nil
			}
		}
		if span.Since.IsZero() || enough(span.Since) {
			return nil
		}
		if span.Since, span.Until = span.Since.Add(-length), span.Since; length > 365*24*time.Hour {
			span.Since = time.Time{}
		}
	}
}

func (h *hunt) miss(nodes []string) {
	h.missing = slices.Compact(slices.Sorted(slices.Values(append(h.missing, nodes...))))
}

// keep prefers the later word on a call, unless that is a failure: of two nodes that both held the call, one sees it fail.
func (h *hunt) keep(call CallRecord) {
	weight := func(r CallRecord) int {
		switch {
		case r.Outcome == Failed:
			return 0
		case r.State != Ended:
			return 1
		}
		return 2
	}
	if known, found := h.found[call.ID]; found && weight(call) >= weight(known) || !found && len(h.found) < maxChain {
		h.found[call.ID] = call
	}
}
