package records

import (
	"bytes"
	"encoding/json"
	"net/http"
	"slices"

	"keyup/actors/admin/api"
	"keyup/actors/admin/archive"
	"keyup/cluster/journal"
	"keyup/config/identity"
)

var outcomes = []CallOutcome{Completed, Forwarded, Transferred, Resolved, Unanswered, Declined, Busy, Unreachable, Cancelled, Refused, Failed}

// A filter selects records. Its zero value takes all, without their ladders.
type filter struct {
	User    identity.ID
	Outcome CallOutcome
	Kin     kin
	Ladders bool
}

// picker parses only the entries that hold the text of what is sought.
func (f filter) picker() archive.Picker[CallRecord] {
	user, outcome := quoted(f.User), quoted(f.Outcome)
	var calls [][]byte
	for _, id := range f.Kin {
		calls = append(calls, quoted(id))
	}
	return func(entry journal.Entry) (CallRecord, bool) {
		holds := func(text []byte) bool { return bytes.Contains(entry.Data, text) }
		if !holds(user) || !holds(outcome) || len(calls) > 0 && !slices.ContainsFunc(calls, holds) {
			return CallRecord{}, false
		}
		var s stored
		if json.Unmarshal(entry.Data, &s) != nil || s.ID == "" || !f.takes(s.CallRecord) {
			return CallRecord{}, false
		}
		if !f.Ladders {
			s.Steps = nil
		}
		return s.withLadder(), true
	}
}

// quoted returns text as JSON, and nothing for none.
func quoted[Text ~string](text Text) []byte {
	if text == "" {
		return nil
	}
	data, _ := json.Marshal(text) // Any string can be.
	return data
}

func (f filter) takes(r CallRecord) bool {
	concerned := slices.Concat([]identity.ID{r.Caller.ID, r.Caller.Alias, r.Callee.ID, r.Callee.Alias}, r.Candidates, r.Rung)
	return (f.User == "" || slices.Contains(concerned, f.User)) && (f.Outcome == "" || f.Outcome == r.Outcome) &&
		(len(f.Kin) == 0 || f.Kin.includes(r.ID, r.Chain))
}

func readSearch(r *api.Request) (span journal.Range, f filter, err error) {
	if f.User, err = r.ID("user"); err != nil {
		return span, f, err
	}
	if span.Since, err = r.Time("since"); err != nil {
		return span, f, err
	}
	if span.Until, err = r.Time("until"); err != nil {
		return span, f, err
	}
	switch f.Outcome = CallOutcome(r.Param("outcome")); {
	case f.Outcome != "" && !slices.Contains(outcomes, f.Outcome):
		err = api.Refusal(http.StatusBadRequest, "outcome: %.40q is not one of %v", f.Outcome, outcomes)
	case !span.Until.IsZero() && span.Until.Before(span.Since):
		err = api.Refusal(http.StatusBadRequest, "until is before since: swap them")
	}
	return span, f, err
}

func (s *Service) listHistory(r *api.Request) (page api.Page[CallRecord], err error) {
	paging, err := r.Paging()
	if err != nil {
		return page, err
	}
	span, f, err := readSearch(r)
	if err != nil {
		return page, err
	}
	span.NewestFirst = true
	return s.history.Page(r.Context(), span, f, paging)
}
