package records

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"keyup/actors/admin/events"
	"keyup/actors/admin/ladder"
	"keyup/actors/admin/table"
	"keyup/config/identity"
)

func clock(at time.Time) string { return at.Local().Format(time.DateTime) }

func (r CallRecord) shownDuration() string {
	if r.Answered.IsZero() {
		return ""
	}
	return r.duration().String()
}

func (r CallRecord) marks() (marks []string) {
	if r.Emergency {
		marks = append(marks, "EMERGENCY")
	}
	if r.Held {
		marks = append(marks, "on hold")
	}
	return marks
}

// LiveReport is a table of live calls.
func LiveReport(calls []CallRecord) string {
	if len(calls) == 0 {
		return "No call is live.\n"
	}
	t := table.New("CALL", "CALLER", "CALLEE", "STATE", "TALKING", "STARTED", "DURATION", "NODE")
	for _, r := range calls {
		state := strings.Join(append([]string{string(r.State)}, r.marks()...), ", ")
		t.Add(string(r.ID), r.Caller.String(), r.called(), state, short(r.Talker), clock(r.Started), r.shownDuration(), string(r.Node))
	}
	return t.String()
}

// HistoryReport is a table of past calls.
func HistoryReport(calls []CallRecord) string {
	if len(calls) == 0 {
		return "No call matches.\n"
	}
	t := table.New("ENDED", "CALL", "CALLER", "CALLEE", "DURATION", "OUTCOME", "WHY")
	for _, r := range calls {
		var why string
		if left := r.Left; left != nil {
			why = words(cmp.Or(left.Reason, string(left.Kind))) + ", to " + short(left.To)
		} else if r.Cause != string(r.Outcome) {
			why = words(r.Cause)
		}
		outcome := strings.Join(append([]string{string(r.Outcome)}, r.marks()...), ", ")
		t.Add(clock(r.Ended), string(r.ID), r.Caller.String(), r.called(), r.shownDuration(), outcome, why)
	}
	return t.String()
}

// Report tells the chain in words, and then each call with its ladder.
func (c CallChain) Report() string {
	var out strings.Builder
	for i, sentence := range c.Story {
		fmt.Fprintf(&out, "%d. %s\n", i+1, table.Text(sentence))
	}
	for i, r := range c.Calls {
		facts := append([]string{clock(r.Started), cmp.Or(string(r.Outcome), string(r.State)), "on node " + string(r.Node)}, r.marks()...)
		fmt.Fprintf(&out, "\n%d. %s\n", i+1, table.Text(string(r.ID)+": "+strings.Join(facts, ", ")))
		for _, p := range []CallParty{r.Caller, r.Callee} {
			if !r.Answered.IsZero() {
				fmt.Fprintf(&out, "   %s: bursts %d, packets %d, octets %d\n", table.Text(p.String()), p.Bursts, p.Packets, p.Octets)
			}
		}
		r.draw(&out)
	}
	return out.String()
}

func (r CallRecord) draw(out *strings.Builder) {
	names := []string{string(r.Caller.ID), Server}
	lane := func(name string) int {
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
		return slices.Index(names, name)
	}
	var rungs []ladder.Rung
	for _, step := range r.Ladder {
		label, note := table.Text(step.Label), table.Text(strings.ReplaceAll(step.Note, "sip:", ""))
		rung := ladder.Rung{At: step.Time, From: lane(step.From), To: lane(step.To), Line: ladder.SIP, Label: label, Meaning: note}
		if strings.HasPrefix(label, "Floor") {
			rung.Line = ladder.Floor
		}
		if step.From == step.To {
			rung.Line = '*'
		}
		if step.From == step.To || len(label) > ladder.LabelWidth {
			rung.Label, rung.Meaning = "Floor", strings.TrimSuffix(label+": "+note, ": ")
		}
		rungs = append(rungs, rung)
	}
	lanes := make([]ladder.Lane, len(names))
	for i, name := range names {
		user, _, _ := strings.Cut(short(identity.ID(name)), "@")
		lanes[i] = ladder.Lane{Name: table.Text(user), Server: name == Server}
	}
	ladder.Draw(out, lanes, rungs)
}

// EventLine tells of a call's event on one line.
func EventLine(e events.Event) string {
	user, peer := short(e.User), short(e.Peer)
	what := strings.TrimPrefix(string(e.Kind), "call-")
	detail := strings.TrimSuffix(cmp.Or(user, "an operator")+" -> "+peer, " -> ")
	switch {
	case e.Kind == events.Missed:
		detail = "events of node " + string(e.Node) + " were lost"
	case e.Kind == events.Floor && user == "":
		detail = "idle"
	case e.Kind == events.Floor:
		detail = user + " talks"
	case e.Reason != "":
		detail += ": " + words(e.Reason)
	}
	return table.Text(fmt.Sprintf("%s  %-25s  %-11s  %s", e.Time.Local().Format("15:04:05.000"), e.Call, what, detail)) + "\n"
}
