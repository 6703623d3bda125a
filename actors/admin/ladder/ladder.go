// Package ladder draws a flow of messages in text.
package ladder

import (
	"fmt"
	"io"
	"strings"
	"time"
	"unicode/utf8"
)

const (
	// LabelWidth is the room for a label.
	LabelWidth = 15
	// laneWidth is the distance between a server and a lane next to it.
	laneWidth = LabelWidth + 6
	// outerLaneWidth is that between two clients, where no label has to fit.
	outerLaneWidth = 8
)

// The lines of arrows.
const (
	SIP   = '─'
	Floor = '┄'
)

// A Lane is a client or a server.
type Lane struct {
	Name   string
	Server bool
}

// A Rung is an arrow between two lanes, which are given by their place. If they
// are the same, it is a mark on either side of that lane.
type Rung struct {
	At             time.Time
	From, To       int
	Line           rune
	Label, Meaning string
	// Badge, unless 0, stands in the first server's lane.
	Badge rune
}

// Draw prints a ladder, with times in milliseconds from the first rung.
func Draw(out io.Writer, lanes []Lane, rungs []Rung) {
	if len(rungs) == 0 {
		return
	}
	columns, width := layOut(lanes)
	heading, rails, server := []rune(strings.Repeat(" ", width)), []rune(strings.Repeat(" ", width)), -1
	for i, lane := range lanes {
		copy(heading[columns[i]-half(lane):], []rune(lane.Name))
		if rails[columns[i]] = '│'; lane.Server && server < 0 {
			server = columns[i]
		}
	}
	stamp := func(r Rung) string {
		return fmt.Sprintf("%7.1f", float64(r.At.Sub(rungs[0].At))/float64(time.Millisecond))
	}
	stampWidth := len(stamp(rungs[len(rungs)-1]))
	fmt.Fprintln(out, strings.TrimRight(fmt.Sprintf("%*s %s", stampWidth, "ms", string(heading)), " "))
	for _, r := range rungs {
		row, from, to := append([]rune(nil), rails...), columns[r.From], columns[r.To]
		if r.Badge != 0 {
			row[server] = r.Badge
		}
		if from == to {
			row[from-2], row[from+2] = r.Line, r.Line
		} else {
			drawArrow(row, from, to, r)
		}
		fmt.Fprintln(out, strings.TrimRight(fmt.Sprintf("%*s %s%s", stampWidth, stamp(r), string(row), r.Meaning), " "))
	}
}

// half is how far a name sticks out to either side.
func half(lane Lane) int { return utf8.RuneCountInString(lane.Name) / 2 }

func layOut(lanes []Lane) (columns []int, width int) {
	const margin = 2
	at := max(margin, half(lanes[0]))
	for i, lane := range lanes {
		if i > 0 {
			gap := outerLaneWidth
			if lane.Server || lanes[i-1].Server {
				gap = laneWidth
			}
			at += max(gap, half(lane)+half(lanes[i-1])+2)
		}
		columns = append(columns, at)
	}
	return columns, at + 1 + max(margin, half(lanes[len(lanes)-1]))
}

func drawArrow(row []rune, from, to int, r Rung) {
	left, right := min(from, to)+1, max(from, to)-1
	for i := left; i <= right; i++ {
		row[i] = r.Line
	}
	copy(row[left+2:right], []rune(" "+r.Label+" "))
	if from < to {
		row[right] = '>'
	} else {
		row[left] = '<'
	}
}
