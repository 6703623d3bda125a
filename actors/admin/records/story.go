package records

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"keyup/config/identity"
)

// storyOf tells what became of each call of a chain.
func storyOf(calls []CallRecord) []string {
	story := make([]string, len(calls))
	for i, call := range calls {
		story[i] = call.opening(calls) + " " + call.ending()
		followed := slices.ContainsFunc(calls, func(next CallRecord) bool { return next.Previous == call.ID })
		if call.Left != nil && !followed {
			story[i] += " No such call is known here."
		}
	}
	return story
}

// short leaves out the scheme of an ID.
func short(id identity.ID) string { return strings.TrimPrefix(string(id), "sip:") }

func shortAll(ids []identity.ID, separator string) string {
	names := make([]string, len(ids))
	for i, id := range ids {
		names[i] = short(id)
	}
	return strings.Join(names, separator)
}

func words(label string) string { return strings.ReplaceAll(label, "-", " ") }

func (p CallParty) String() string {
	if p.Alias != "" && p.Alias != p.ID {
		return short(p.ID) + " as " + short(p.Alias)
	}
	return short(p.ID)
}

// called returns the callee, or those among whom it is sought.
func (r CallRecord) called() string { return cmp.Or(r.Callee.String(), shortAll(r.Candidates, ", ")) }

func (r CallRecord) duration() time.Duration {
	return (time.Duration(r.DurationMS) * time.Millisecond).Round(100 * time.Millisecond)
}

func (r CallRecord) opening(chain []CallRecord) string {
	text := cmp.Or(r.Caller.String(), "Somebody") + " called " + cmp.Or(r.called(), "nobody that the server could make out")
	if len(r.Candidates) > 0 {
		text = fmt.Sprintf("%v called the first to answer of %s", r.Caller, shortAll(r.Candidates, ", "))
	}
	if r.Emergency {
		text += " in an emergency"
	}
	switch {
	case slices.ContainsFunc(chain, func(c CallRecord) bool { return c.Left != nil && c.Left.Consultation == r.ID }):
		text += ", to announce a transfer"
	case slices.ContainsFunc(chain, func(c CallRecord) bool { return c.ID == r.Previous && c.Left != nil }):
	case len(r.ForwardedBy) > 0:
		text += ", forwarded by " + shortAll(r.ForwardedBy, ", then ")
	case r.Via == Transfer:
		text += ", after a transfer"
	}
	if len(r.Candidates) > 0 && !r.Answered.IsZero() {
		return fmt.Sprintf("%s, and %v answered.", text, r.Callee)
	}
	return text + "."
}

var fates = map[CallOutcome]string{
	Unanswered: "Nobody answered.", Declined: "It was declined.", Busy: "The callee was busy.",
	Unreachable: "The callee had no client that was registered and could be reached.",
}

func (r CallRecord) ending() string {
	switch {
	case r.Left != nil && !r.Answered.IsZero():
		return fmt.Sprintf("After %v, %v.", r.duration(), r.Left)
	case r.Left != nil:
		return fmt.Sprintf("%v.", r.Left)
	case r.State == Active:
		return fmt.Sprintf("They have been connected for %v.", r.duration())
	case r.State != Ended:
		return "It has yet to be answered."
	case !r.Answered.IsZero() && r.Cause == "hung-up" && r.ReleasedBy != "":
		return fmt.Sprintf("After %v, %s hung up.", r.duration(), short(r.ReleasedBy))
	case !r.Answered.IsZero():
		return fmt.Sprintf("After %v it ended: %s.", r.duration(), r.meaning())
	case r.Outcome == Cancelled && r.ReleasedBy == r.Caller.ID:
		return "The caller gave up."
	case r.Outcome == Refused:
		return "It was refused: " + r.meaning() + "."
	}
	return cmp.Or(fates[r.Outcome], "It ended unanswered: "+r.meaning()+".")
}

// forwardings stand between who forwarded a call and its target.
var forwardings = map[string]string{
	"immediate": "had every call forwarded, so it went to", "no-answer": "did not answer, so it was forwarded to",
	"not-available": "was not available, so it was forwarded to", "manual": "forwarded it by hand to",
}

func (t *CallTurn) String() string {
	target := CallParty{ID: t.To, Alias: t.Alias}
	switch t.Kind {
	case Forwarding:
		return fmt.Sprintf("%s %s %v", short(t.By), cmp.Or(forwardings[t.Reason], "forwarded it to"), target)
	case Transfer:
		moved := short(t.User)
		if t.Reason == "announced" {
			moved += ", as announced,"
		}
		return fmt.Sprintf("%s transferred %s to %v", cmp.Or(short(t.By), "an operator"), moved, target)
	case Resolution:
	}
	return "The alias chose its holder " + short(t.To)
}
