package admin

import (
	"cmp"
	"fmt"
	"net/netip"
	"strings"
	"text/tabwriter"
	"time"
)

// Report returns the status as an operator reads it: a table of the nodes,
// what it means for the store, and a table of any partners.
func (s Status) Report() string {
	var out strings.Builder
	table := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "NAME\tSITE\tSTATE\tSTORE\tADDRESS\tSIP\tHTTP")
	for _, n := range s.Nodes {
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\t%s\n", n.Name, cmp.Or(n.Site, "-"), n.State, n.Store, cell(n.Address), cell(n.SIP), cell(n.HTTP))
	}
	_ = table.Flush() // A Builder takes every write.

	self, _ := s.named(s.Node)
	fmt.Fprintf(&out, "\nThis is the view of %v.\n%s\n", self, s.quorumLine())
	if s.StoreFault != "" {
		fmt.Fprintf(&out, "The store says: %s.\n", s.StoreFault)
	}
	if !s.Quorum {
		fmt.Fprintln(&out, "Calls go on, but changes are refused.")
	}
	if advice := s.advice(); advice != "" {
		fmt.Fprintln(&out, advice)
	}
	if len(s.Partners) > 0 {
		fmt.Fprint(&out, "\n", partnerTable(s.Partners, time.Now()))
	}
	return out.String()
}

func cell(address netip.AddrPort) string {
	if !address.IsValid() {
		return "-"
	}
	return address.String()
}

func (s Status) quorumLine() string {
	line := "Quorum: NO."
	if s.Quorum {
		line = "Quorum: yes."
	}
	all, alive := s.Voters()
	switch {
	case s.ExternalStore:
		return line + " The store is an external etcd."
	case all == 0:
		return line + " The voters are not known."
	}
	line += fmt.Sprintf(" Voters alive: %d of %d, with %d needed.", alive, all, Majority(all))
	switch spare := alive - Majority(all); {
	case !s.Quorum:
		return line
	case spare <= 0:
		return line + " No more voters may be lost."
	case spare == 1:
		return line + " 1 more voter may be lost."
	default:
		return line + fmt.Sprintf(" %d more voters may be lost.", spare)
	}
}

func (s Status) advice() string {
	all, alive := s.Voters()
	switch {
	case alive == all:
		return s.siteAtRisk()
	case s.Quorum:
		return "Start each dead voter again, or, if it is gone for good, free its place with: keyup cluster remove NODE"
	case alive < Majority(all):
		return "Start the dead voters again, or mend the network. If they are gone for good, see: keyup cluster recover --help"
	}
	return ""
}

// siteAtRisk names a site that the others cannot do without, if there are others.
func (s Status) siteAtRisk() string {
	all, _ := s.Voters()
	votes := map[string]int{}
	for _, n := range s.Nodes {
		count := votes[n.Site]
		if n.Votes() {
			count++
		}
		votes[n.Site] = count
	}
	for _, n := range s.Nodes {
		if len(votes) > 1 && all > 0 && all-votes[n.Site] < Majority(all) {
			return fmt.Sprintf("The quorum would be lost with the site %s.", n.Site)
		}
	}
	return ""
}
