package demo

import (
	"fmt"
	"io"
	"slices"
	"strings"
)

const (
	labelWidth = 15
	// laneWidth is the distance between a server and a lane next to it.
	laneWidth = labelWidth + 6
	// outerLaneWidth is that between two radios, where no label has to fit.
	outerLaneWidth = 8
)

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
	if len(rungs) == 0 {
		return
	}
	const margin = 2 // For the half of a name that sticks out.
	lanes := lanesOf(rungs)
	column := func(n name) int {
		at := margin
		for i := range slices.Index(lanes, n) {
			if isServer(lanes[i]) || isServer(lanes[i+1]) {
				at += laneWidth
			} else {
				at += outerLaneWidth
			}
		}
		return at
	}
	blank := func() []rune { return []rune(strings.Repeat(" ", column(lanes[len(lanes)-1])+1+margin)) }

	heading := blank()
	for _, n := range lanes {
		copy(heading[column(n)-len(n)/2:], []rune(n))
	}
	fmt.Fprintln(out, strings.TrimRight(fmt.Sprintf("%7s %s", "ms", string(heading)), " "))
	for _, r := range rungs {
		row := blank()
		for _, n := range lanes {
			row[column(n)] = '│'
		}
		if r.node > 0 {
			row[column(server)] = '0' + rune(r.node)
		}
		if r.line == killLine {
			row[column(server)-2], row[column(server)+2] = killLine, killLine
		} else {
			drawArrow(row, column(r.from), column(r.to), r)
		}
		fmt.Fprintln(out, strings.TrimRight(fmt.Sprintf("%7.1f %s%s", milliseconds(r.at.Sub(rungs[0].at)), string(row), r.meaning), " "))
	}
}

func drawArrow(row []rune, from, to int, r rung) {
	left, right := min(from, to)+1, max(from, to)-1
	for i := left; i <= right; i++ {
		row[i] = r.line
	}
	copy(row[left+2:right], []rune(" "+r.label+" "))
	if from < to {
		row[right] = '>'
	} else {
		row[left] = '<'
	}
}
