package demo

import (
	"io"
	"slices"

	"keyup/actors/admin/ladder"
)

const labelWidth = ladder.LabelWidth

// lanesOf puts alice to the left of the server, and the other radios to its right.
// With two systems, the servers are in the middle, and each has its radios on its own side.
func lanesOf(rungs []rung) []name {
	var radios []name
	partnered := false
	for _, r := range rungs {
		for _, n := range []name{r.from, r.to} {
			if partnered = partnered || n == partnerServer; !isServer(n) && !slices.Contains(radios, n) {
				radios = append(radios, n)
			}
		}
	}
	only := func(keep func(name) bool) []name {
		return slices.DeleteFunc(slices.Clone(radios), func(n name) bool { return !keep(n) })
	}
	if !partnered {
		return append([]name{alice, server}, only(func(n name) bool { return n != alice })...)
	}
	return slices.Concat(only(func(n name) bool { return n.server() == server }), []name{server, partnerServer},
		only(func(n name) bool { return n.server() == partnerServer }))
}

func isServer(n name) bool { return n == server || n == partnerServer }

// draw prints a ladder.
func draw(out io.Writer, rungs []rung) {
	names := lanesOf(rungs)
	lanes, drawn := make([]ladder.Lane, len(names)), make([]ladder.Rung, len(rungs))
	for i, n := range names {
		lanes[i] = ladder.Lane{Name: string(n), Server: isServer(n)}
	}
	for i, r := range rungs {
		drawn[i] = ladder.Rung{At: r.at, From: slices.Index(names, r.from), To: slices.Index(names, r.to), Line: r.line, Label: r.label, Meaning: r.meaning}
		if r.node > 0 {
			drawn[i].Badge = '0' + rune(r.node)
		}
	}
	ladder.Draw(out, lanes, drawn)
}
