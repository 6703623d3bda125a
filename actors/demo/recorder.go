package demo

import (
	"slices"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/radio"
	"keyup/actors/radio/speech"
	"keyup/actors/signalling/stack"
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

// recorder collects rungs from the radios' and the node's goroutines. A SIP message
// is timed by its sender, so that a radio which reads late cannot reorder a procedure.
type recorder struct {
	mu       sync.Mutex
	rungs    []rung
	owners   map[stack.Flow]name
	narrator narrator
	// released is when a radio last gave up the floor, and so ended a burst.
	released time.Time
}

func (r *recorder) atRadio(who name, trace radio.Trace) {
	r.mu.Lock()
	defer r.mu.Unlock()
	arrow := rung{at: trace.At, from: server, to: who}
	if trace.Sent {
		arrow.from, arrow.to = who, server
	}
	switch {
	case trace.Floor != nil:
		arrow.line = floorLine
		arrow.label, arrow.meaning = explainFloor(who, *trace.Floor)
	case trace.Sent:
		arrow.line = sipLine
		arrow.label, arrow.meaning = r.narrator.explain(who, true, trace.SIP)
	default:
		return
	}
	r.rungs = append(r.rungs, arrow)
	if trace.Floor != nil && trace.Floor.Type == floor.Release {
		r.released = trace.At
	}
}

func (r *recorder) atServer(flow stack.Flow, direction stack.Direction, m sip.Message) {
	r.mu.Lock()
	defer r.mu.Unlock()
	who, known := r.owners[flow]
	switch {
	case direction == stack.Received && m.CSeq().MethodName == sip.REGISTER:
		r.owners[flow] = name(m.From().Address.User)
	case direction == stack.Sent && known:
		arrow := rung{at: time.Now(), from: server, to: who, line: sipLine}
		arrow.label, arrow.meaning = r.narrator.explain(who, false, m)
		r.rungs = append(r.rungs, arrow)
	}
}

// speech adds the burst that has just ended, before any Floor Release that ended it.
func (r *recorder) speech(talker, listener party, sent, heard int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	at := time.Now()
	if talker.floorControl {
		at = r.released.Add(-time.Nanosecond)
	}
	r.rungs = append(r.rungs,
		rung{at, talker.name, server, speechLine, speech.Frames(sent), "speech, which the server cannot decrypt"},
		rung{at, server, listener.name, speechLine, speech.Frames(heard), "decrypted and checked by " + string(listener.name)})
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
