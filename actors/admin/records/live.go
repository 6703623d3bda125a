package records

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"keyup/actors/admin/api"
	"keyup/actors/call"
	"keyup/actors/message"
	"keyup/config/identity"
)

// A place is where a live call stands in the list.
type place struct {
	Started message.Instant
	Call    message.CallID
}

func (p place) compare(other place) int {
	return cmp.Or(cmp.Compare(p.Started, other.Started), cmp.Compare(p.Call, other.Call))
}

type liveQuestion struct {
	User identity.ID
	// Kin, unless empty, selects calls, and has them given with their ladders.
	Kin   kin
	After place
	Limit int
}

type liveAnswer struct {
	Calls []placed
	Total int
}

type placed struct {
	Place  place
	Record CallRecord
}

// answerLive gives the first of this node's calls that follow a place. It copies no other.
func (k *Keeper) answerLive(_ context.Context, q liveQuestion) (answer liveAnswer, _ error) {
	type entry struct {
		place
		witness *call.Witness
	}
	k.mu.Lock()
	entries := make([]entry, 0, len(k.live))
	for w, h := range k.live {
		if len(q.Kin) == 0 || q.Kin.includes(h.Call, h.chain) {
			entries = append(entries, entry{h.place, w})
		}
	}
	k.mu.Unlock()

	entries = slices.DeleteFunc(entries, func(e entry) bool { return q.User != "" && !e.witness.Concerns(q.User) })
	answer.Total = len(entries)
	entries = slices.DeleteFunc(entries, func(e entry) bool { return e.compare(q.After) <= 0 })
	slices.SortFunc(entries, func(a, b entry) int { return a.compare(b.place) })
	for _, e := range entries[:min(len(entries), q.Limit)] {
		s := k.store(e.witness.Trail(), time.Now())
		if len(q.Kin) == 0 {
			s.Steps = nil
		}
		answer.Calls = append(answer.Calls, placed{e.place, s.withLadder()})
	}
	return answer, nil
}

func (s *Service) listLive(r *api.Request) (page api.Page[CallRecord], err error) {
	var q liveQuestion
	paging, err := r.Paging()
	if err != nil {
		return page, err
	}
	if q.User, err = r.ID("user"); err != nil {
		return page, err
	}
	if _, err := fmt.Sscan(paging.After, &q.After.Started, &q.After.Call); err != nil && paging.After != "" {
		return page, api.ErrCursor
	}
	q.Limit = paging.Limit + 1
	calls, total, missing := s.askLive(r.Context(), q)
	page = api.Page[CallRecord]{Items: []CallRecord{}, Total: &total, Missing: missing}
	for _, c := range calls[:min(len(calls), paging.Limit)] {
		page.Items = append(page.Items, c.Record)
	}
	if len(calls) > paging.Limit {
		last := calls[paging.Limit-1].Place
		page.Next = api.CursorAfter(fmt.Sprintf("%d %s", last.Started, last.Call))
	}
	return page, nil
}

// askLive returns the calls of all nodes, oldest first. One that is moving is given as its heir has it.
func (s *Service) askLive(ctx context.Context, q liveQuestion) (calls []placed, total int, missing []string) {
	answers, missing := s.live.AskAll(ctx, q)
	for _, answer := range answers {
		calls, total = append(calls, answer.Calls...), total+answer.Total
	}
	slices.SortFunc(calls, func(a, b placed) int {
		return cmp.Or(a.Place.compare(b.Place), cmp.Compare(b.Record.TakeOvers, a.Record.TakeOvers))
	})
	distinct := slices.CompactFunc(calls, func(a, b placed) bool { return a.Place == b.Place })
	return distinct, total - (len(calls) - len(distinct)), missing
}
