package bulk

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"keyup/actors/admin/table"
	"keyup/actors/user"
	"keyup/cluster/store"
	"keyup/config"
)

func plural(kind config.Kind) string {
	return cmp.Or(map[config.Kind]string{config.KindAlias: "aliases", config.KindService: "service"}[kind], string(kind)+"s")
}

func (c EntryChange) title() string {
	if c.Kind == config.KindService {
		return string(c.Kind)
	}
	return string(c.Kind) + " " + c.Name
}

// Report returns the outcome for people. Only that of a dry run lists the changes.
func (o ImportOutcome) Report() string {
	var out strings.Builder
	for _, note := range o.Notes {
		fmt.Fprintln(&out, "Note:", table.Text(note))
	}
	if o.DryRun && len(o.Changes) > 0 {
		for _, c := range o.Changes {
			c.report(&out)
		}
		if o.Unlisted > 0 {
			fmt.Fprintf(&out, "and %d more\n", o.Unlisted)
		}
		out.WriteString("\n")
	}
	counts := table.New("KIND", "ADDED", "CHANGED", "REMOVED", "UNCHANGED")
	for _, c := range o.Counts {
		counts.Add(plural(c.Kind), strconv.Itoa(c.Added), strconv.Itoa(c.Changed), strconv.Itoa(c.Removed), strconv.Itoa(c.Unchanged))
	}
	switch out.WriteString(counts.String()); {
	case len(o.Changes) == 0:
		out.WriteString("Nothing differs.\n")
	case o.DryRun:
		out.WriteString("This was a dry run: nothing is changed.\n")
	default:
		out.WriteString("Imported.\n")
	}
	return out.String()
}

func (c EntryChange) report(out *strings.Builder) {
	fmt.Fprintln(out, map[EntryAction]string{Add: "+", Change: "~", Remove: "-"}[c.Action], table.Text(c.title()))
	for _, k := range c.Keys {
		values := cmp.Or(k.Old, "(not set)") + " -> " + cmp.Or(k.New, "(not set)")
		if c.Action == Add {
			values = k.New
		}
		fmt.Fprintf(out, "    %s: %s\n", table.Text(k.Key), table.Text(values))
	}
}

var logTitles = map[LogName]string{CallLog: "call records", AuditLog: "audit entries"}

// Report returns the summary for people.
func (b BackupSummary) Report() string {
	var lines table.Table
	lines.Add("made", b.Made.Format(time.RFC3339)+", by Keyup "+b.Version)
	lines.Add("domain", b.Domain)
	for _, line := range []struct {
		table store.TableName
		title string
	}{
		{"users", "users"}, {"roles", "roles"}, {"aliases", "aliases"}, {"partners", "partners"},
		{user.ForwardingTable, "own forwarding settings"}, {registrations, "registered users"},
	} {
		lines.Add(line.title, strconv.Itoa(b.Records[line.table]))
	}
	for _, log := range []LogName{CallLog, AuditLog} {
		lines.Add(logTitles[log], strconv.Itoa(b.Entries[log]))
	}
	if len(b.Missing) > 0 {
		lines.Add("missing", "the call records and audit log of node "+joined(b.Missing))
	}
	return lines.String()
}

// Report returns the outcome for people.
func (o RestoreOutcome) Report() string {
	text := o.Backup.Report()
	for _, log := range []LogName{CallLog, AuditLog} {
		if skipped := o.Backup.Entries[log] - o.Added[log]; skipped > 0 {
			text += fmt.Sprintf("%d of the %s were here already, or are older than this node keeps.\n", skipped, logTitles[log])
		}
	}
	return text + "Restored.\n"
}
