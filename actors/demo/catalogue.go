package demo

import (
	"context"
	"fmt"
	"slices"
	"strings"
)

// Flow is one story that the demo can play. Any flow may follow any other.
type Flow struct {
	// Name is what the command line calls it.
	Name  string
	Title string
	story []string
	play  func(context.Context, *Demo) error
}

// Flows returns every flow, the simplest first.
func Flows() []Flow {
	return []Flow{
		{"plain-call", "A plain call", []string{
			"Alice calls Bob. They take turns to talk: only the holder of the floor is heard.",
		}, plainCall},
		{"no-answer-forwarding", "A call forwarded on no answer", []string{
			"Dave does not answer within a second, so Alice's radio is asked to call Carol instead.",
		}, noAnswerForwarding},
		{"manual-forwarding", "A call forwarded by hand", []string{
			"While it rings, Bob sends Alice's call on to Carol. He is then told that it has reached her.",
		}, manualForwarding},
		{"alias-target", "A functional alias, called and as a forwarding target", []string{
			"Carol takes up the role of duty officer. Alice calls that role, and then Erin, who forwards every call to it.",
			"Each time she is told to call Carol, as a call's key is made for one user. These calls have no floor control.",
		}, aliasTarget},
		{"unannounced-transfer", "An unannounced transfer", []string{
			"Bob hands Alice over to Carol. Alice has no right to call Carol; the transfer grants her this one call.",
		}, unannouncedTransfer},
		{"announced-transfer", "An announced transfer", []string{
			"Bob puts Alice on hold, and speaks to Carol before he hands her over. Alice's new call replaces his with Carol,",
			"and so does not ring. These calls have no floor control.",
		}, announcedTransfer},
		{partnerTargetFlow, "A call forwarded to a partner system", []string{
			"TS 23.379 10.7.5.2.5. Bob forwards his calls to Frank, of the fire system. Alice may not call Frank, nor he take her",
			"calls; but her server has made a grant, and his honours the indicator. Hers is the one arbiter of the floor.",
		}, partnerTarget},
		{partnerForwardingFlow, "A call forwarded in a partner system", []string{
			"TS 23.379 10.7.5.2.6. Grace, of the fire system, forwards her calls to Carol. Her server sends the request back to",
			"Bob's, which passes it on, and returns the outcome. The new call stays within his system.",
		}, partnerForwarding},
	}
}

const partnerTargetFlow, partnerForwardingFlow = "partner-target", "partner-forwarding"

// NeedPartner reports whether any of the flows has a part for the partner system.
func NeedPartner(flows []Flow) bool {
	return slices.ContainsFunc(flows, func(f Flow) bool { return f.Name == partnerTargetFlow || f.Name == partnerForwardingFlow })
}

// Choose returns the flows with these names, in the order given, or with none all flows.
func Choose(names []string) ([]Flow, error) {
	all := Flows()
	if len(names) == 0 {
		return all, nil
	}
	var chosen []Flow
	for _, name := range names {
		i := slices.IndexFunc(all, func(f Flow) bool { return f.Name == name })
		if i < 0 {
			return nil, fmt.Errorf("there is no flow %.40q. The flows are:\n%s", name, Catalogue())
		}
		chosen = append(chosen, all[i])
	}
	return chosen, nil
}

// Catalogue lists the flows' names and titles, one to an indented line.
func Catalogue() string {
	var lines []string
	for _, f := range Flows() {
		lines = append(lines, fmt.Sprintf("  %-22s %s", f.Name, f.Title))
	}
	return strings.Join(lines, "\n")
}
