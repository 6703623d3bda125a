package explain

import (
	"fmt"
	"strings"
	"time"

	"keyup/actors/admin/table"
	"keyup/config/identity"
)

// lines gathers a report, in which users' text stays text.
type lines struct{ strings.Builder }

func (l *lines) add(format string, args ...any) {
	l.WriteString(table.Text(fmt.Sprintf(format, args...)) + "\n")
}

// Report returns the explanation for people to read.
func (e Explanation) Report() string {
	var out lines
	out.add("%s", e.Summary)
	for _, note := range e.Notes {
		out.add("Note: %s", note)
	}
	for i, hop := range e.Hops {
		who := string(hop.Asked)
		if hop.Name != "" {
			who += " (" + hop.Name + ")"
		}
		if hop.Alias != "" {
			who += ", as " + string(hop.Alias)
		}
		if hop.AfterMS > 0 {
			who += fmt.Sprint(", after ", time.Duration(hop.AfterMS)*time.Millisecond)
		}
		out.add("")
		out.add("%d. %s", i+1, who)
		out.add("   %s", strings.TrimSpace(hop.What+" "+hop.IfAnswered))
		out.add("   Why: %s (rule %s)", hop.Why, hop.Rule)
		for _, setting := range hop.Settings {
			out.add("     %s: %s  [%s]", setting.Key, setting.Value, setting.origin())
		}
	}
	return out.String()
}

func (s DecidingSetting) origin() string {
	switch s.Source {
	case OwnSetting:
		return "own setting of " + identity.ID(s.Of).User()
	case InProfile:
		return "profile of " + identity.ID(s.Of).User()
	case InAlias:
		return "alias " + identity.ID(s.Of).User()
	case InRole, InPartner:
		return string(s.Source) + " " + s.Of
	default:
		return "service settings"
	}
}

// Report returns the findings for people to read.
func (c CheckReport) Report() string {
	var out lines
	for _, note := range c.Notes {
		out.add("note: %s", note)
	}
	for _, f := range c.Findings {
		heading := string(f.Severity)
		for _, part := range []string{f.Place, f.Subject, f.Problem} {
			if part != "" {
				heading += ": " + part
			}
		}
		out.add("%s", heading)
		if f.Alike > 0 {
			out.add("  The same holds for calls to %s.", count(f.Alike, "more user", "more users"))
		}
		if f.Remedy != "" {
			out.add("  Remedy: %s", f.Remedy)
		}
	}
	if unlisted := c.Errors + c.Warnings - len(c.Findings); unlisted > 0 {
		out.add("... and %d more", unlisted)
	}
	out.add("%s, %s, %s, %s, %s: %s, %s", count(c.Users, "user", "users"), count(c.Roles, "role", "roles"), count(c.Aliases, "alias", "aliases"),
		count(c.Partners, "partner", "partners"), count(c.Forwardings, "forwarding", "forwardings"),
		count(c.Errors, "error", "errors"), count(c.Warnings, "warning", "warnings"))
	return out.String()
}
