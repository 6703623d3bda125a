package demo

import (
	"slices"
	"sync"
	"time"

	"keyup/actors/radio"
	"keyup/media/floor"
)

// server is the node's lane.
const server name = "Keyup"

// rung is one arrow of a ladder.
type rung struct {
	at       time.Time
	from, to name
	line     rune
	label    string
	meaning  string
}

// The lines of arrows.
const (
	sipLine    = '─'
	floorLine  = '┄'
	speechLine = '═'
)

// recorder collects rungs from all the radios' goroutines.
type recorder struct {
	mu    sync.Mutex
	rungs []rung
	// released is when a radio last gave up the floor, and so ended a burst.
	released time.Time
}

func (r *recorder) record(who name, trace radio.Trace) {
	arrow := rung{at: trace.At, from: server, to: who}
	if trace.Sent {
		arrow.from, arrow.to = who, server
	}
	if trace.Floor != nil {
		arrow.line = floorLine
		arrow.label, arrow.meaning = explainFloor(who, *trace.Floor)
	} else {
		arrow.line = sipLine
		arrow.label, arrow.meaning = explainSIP(who, trace.Sent, trace.SIP)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.rungs = append(r.rungs, arrow)
	if trace.Floor != nil && trace.Floor.Type == floor.Release {
		r.released = trace.At
	}
}

// speech adds the burst that has just ended, before the Floor Release that ended it.
func (r *recorder) speech(talker, listener name, sent, heard int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	at := r.released.Add(-time.Nanosecond)
	r.rungs = append(r.rungs,
		rung{at, talker, server, speechLine, frames(sent), "speech, which the server cannot decrypt"},
		rung{at, server, listener, speechLine, frames(heard), "decrypted and checked by " + string(listener)})
}

// take returns the rungs so far, in order of time, and starts afresh.
func (r *recorder) take() []rung {
	r.mu.Lock()
	defer r.mu.Unlock()
	rungs := r.rungs
	r.rungs = nil
	slices.SortStableFunc(rungs, func(a, b rung) int { return a.at.Compare(b.at) })
	return rungs
}
