package demo

import (
	"fmt"
	"io"
	"slices"
	"strings"
)

const (
	labelWidth = 15
	// laneWidth is the distance between the server and a radio next to it.
	laneWidth = labelWidth + 6
	// outerLaneWidth is that between two radios, where no label has to fit.
	outerLaneWidth = 8
)

// draw prints a ladder, with the first radio to the left of the server and the others to its right.
func draw(out io.Writer, rungs []rung) {
	if len(rungs) == 0 {
		return
	}
	lanes := []name{alice, server}
	for _, r := range rungs {
		for _, n := range []name{r.from, r.to} {
			if !slices.Contains(lanes, n) {
				lanes = append(lanes, n)
			}
		}
	}
	const margin = 2 // For the half of a name that sticks out.
	column := func(n name) int {
		lane := slices.Index(lanes, n)
		return margin + min(lane, 2)*laneWidth + max(lane-2, 0)*outerLaneWidth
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
