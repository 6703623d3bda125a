package admin

import (
	"cmp"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
)

// expiryNotice is how long before a certificate expires a report says so.
const expiryNotice = 30 * 24 * time.Hour

// Report returns a table of the partners, and what is wrong with any.
func (l PartnerList) Report(now time.Time) string {
	if len(l) == 0 {
		return "There are no partners. To add one, see: keyup partner --help\n"
	}
	return partnerTable(l.statuses(), now)
}

func partnerTable(partners []PartnerStatus, now time.Time) string {
	var out, notes strings.Builder
	table := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "PARTNER\tLINK\tSTATE\tGATEWAYS\tEXPIRES\tDOMAINS")
	for _, p := range partners {
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\n", p.Name, p.Link, p.State, p.gatewaysUp(), day(p.Expires), strings.Join(p.Domains, ", "))
		for _, trouble := range p.Troubles(now) {
			fmt.Fprintf(&notes, "%s: %s.\n", p.Name, trouble)
		}
	}
	_ = table.Flush() // A Builder takes every write.
	if notes.Len() > 0 {
		out.WriteString("\n" + notes.String())
	}
	return out.String()
}

func (p PartnerStatus) gatewaysUp() string {
	if len(p.Gateways) == 0 {
		return "-"
	}
	up := 0
	for _, g := range p.Gateways {
		if g.Up {
			up++
		}
	}
	return fmt.Sprintf("%d of %d up", up, len(p.Gateways))
}

// Troubles names each gateway that is down, and a certificate near its end.
func (p PartnerStatus) Troubles(now time.Time) (all []string) {
	for _, g := range p.Gateways {
		if !g.Up {
			all = append(all, fmt.Sprintf("gateway %v is %s", g.Address, g.state()))
		}
	}
	switch left := p.Expires.Sub(now); {
	case p.Expires.IsZero() || left > expiryNotice:
	case left < 0:
		all = append(all, "a certificate expired on "+day(p.Expires))
	default:
		all = append(all, "a certificate expires on "+day(p.Expires))
	}
	return all
}

func (g Gateway) state() string {
	since := ""
	if !g.Since.IsZero() {
		since = " since " + g.Since.UTC().Format(time.DateTime) + " UTC"
	}
	if g.Up {
		return "up" + since
	}
	return "down" + since + ": " + cmp.Or(g.Cause, "it has not answered yet")
}

func day(t time.Time) string {
	if t.IsZero() {
		return "-"
	}
	return t.UTC().Format(time.DateOnly)
}

// Report returns the partner's settings under the names of their keys, and the state of its link.
func (p Partner) Report() string {
	return p.report(func(table io.Writer) {
		fmt.Fprintf(table, "state\t%s\n", p.State)
		for _, g := range p.Gateways {
			fmt.Fprintf(table, "  %v\t%s\n", g.Address, g.state())
		}
	})
}

// SettingsReport is a [Partner.Report] without the state, for a link that has had no time to come up.
func (p Partner) SettingsReport() string { return p.report(func(io.Writer) {}) }

func (p Partner) report(finish func(table io.Writer)) string {
	var out strings.Builder
	table, s := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0), p.Settings
	row := func(key, value string) {
		if value != "" {
			fmt.Fprintf(table, "%s\t%s\n", key, value)
		}
	}
	row("name", string(s.Name))
	row("enabled", strconv.FormatBool(s.Enabled))
	row("domains", joined(s.Domains))
	row("kms", string(s.KMS))
	row("link", string(s.Link))
	row("gateways", joined(s.Gateways))
	row("psi", string(s.PSI))
	row("sources", joined(s.Sources))
	if s.Link.Certified() {
		row("certified_as", s.CertifiedAs)
	}
	for _, c := range p.Theirs {
		row("trust (theirs)", c.String())
	}
	for _, c := range p.Ours {
		row("certificate (ours)", c.String())
	}
	if p.HasFloorKey {
		row("floor_key", "set")
	} else {
		row("floor_key", "none: floor control between the servers is in clear")
	}
	row("may_reach", joined(s.MayReach.Words()))
	row("honour_indicators", strconv.FormatBool(s.HonourIndicators))
	row("max_calls", strconv.Itoa(s.MaxCalls))
	row("max_rate", strconv.Itoa(s.MaxRate))
	finish(table)
	_ = table.Flush() // A Builder takes every write.
	return out.String()
}

func (c Certificate) String() string {
	return fmt.Sprintf("expires %s, SHA-256 %s", day(c.Expires), c.Fingerprint)
}

func joined[T any](items []T) string {
	words := make([]string, len(items))
	for i, item := range items {
		words[i] = fmt.Sprint(item)
	}
	return strings.Join(words, ", ")
}
