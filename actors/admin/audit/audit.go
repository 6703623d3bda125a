// Package audit keeps the log of what operators have changed, or tried to.
package audit

import (
	"cmp"
	"encoding/json"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"keyup/actors/admin/api"
	"keyup/actors/admin/archive"
	"keyup/actors/admin/desk"
	"keyup/actors/admin/events"
	"keyup/actors/admin/table"
	"keyup/cluster/journal"
)

// Log is a node's part of the audit log. It is safe for concurrent use.
type Log struct {
	Journal *journal.Journal
	Events  *events.Bus
	Logger  *slog.Logger
}

// Entry is a change, with the node that took it.
type Entry struct {
	api.Change
	Node string `json:"node"`
}

// outcome is what was changed, or why it was not.
func (e Entry) outcome() string {
	switch {
	case e.Unsure:
		return strings.TrimSuffix("may have been done: "+e.Refusal+"; "+e.Detail, "; ")
	case e.Refusal != "":
		return "refused: " + e.Refusal
	}
	return e.Detail
}

// Record returns once the change is on the disk. If that fails, the node's own log still has it.
func (l Log) Record(change api.Change) {
	l.Logger.Info("audit", "by", change.By, "from", change.From, "action", change.Action, "subject", change.Subject, "detail", change.Detail, "refusal", change.Refusal, "unsure", change.Unsure)
	data, _ := json.Marshal(change) // It holds only text and the time.
	if err := l.Journal.Commit(data); err != nil {
		l.Logger.Error("the audit log cannot be written", "error", err)
	}
	if change.Refusal == "" || change.Unsure {
		l.Events.Publish(events.Event{Kind: events.Changed, Subject: change.Subject, Reason: change.Action})
	}
}

// AddTo serves the log of the whole cluster.
func (l Log) AddTo(a *api.API, d *desk.Desk) {
	all := archive.Serve(d, "audit", l.Journal, picker)
	api.Route(a, api.Op{
		Name: "listAudit", Method: http.MethodGet, Path: "/audit", Summary: "Every change that an operator has asked for, newest first.",
		Query: api.Paged(api.Param{Name: "q", Meaning: "Text in any field but the time and the node, in any case. refused finds the refusals."},
			api.Param{Name: "since", Meaning: "The earliest time."}, api.Param{Name: "until", Meaning: "The time before which it ends."}),
	}, func(r *api.Request) (api.Page[Entry], error) {
		since, sinceErr := r.Time("since")
		until, untilErr := r.Time("until")
		paging, pagingErr := r.Paging()
		if err := cmp.Or(sinceErr, untilErr, pagingErr); err != nil {
			return api.Page[Entry]{}, err
		}
		return all.Page(r.Context(), journal.Range{Since: since, Until: until, NewestFirst: true}, strings.ToLower(r.Param("q")), paging)
	})
}

func picker(text string) archive.Picker[Entry] {
	return func(stored journal.Entry) (Entry, bool) {
		e := Entry{Node: stored.Node}
		readable := json.Unmarshal(stored.Data, &e.Change) == nil
		return e, readable && strings.Contains(strings.ToLower(strings.Join([]string{e.By, e.From, e.Action, e.Subject, e.Detail, e.outcome()}, "\n")), text)
	}
}

// Report returns entries as a table, in local time.
func Report(entries []Entry) string {
	if len(entries) == 0 {
		return "No changes.\n"
	}
	lines := table.New("TIME", "BY", "FROM", "ACTION", "SUBJECT", "DETAIL")
	for _, e := range entries {
		lines.Add(e.Time.Local().Format(time.DateTime), e.By, e.From, e.Action, strings.TrimPrefix(e.Subject, api.Root), e.outcome())
	}
	return lines.String()
}
