package demo

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/radio"
	"keyup/actors/radio/speech"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/stack"
	"keyup/media/floor"
)

// The lanes of the two systems' servers.
const (
	server        name = "Keyup"
	partnerServer name = "fire"
)

// rung is one arrow of a ladder.
type rung struct {
	at       time.Time
	from, to name
	line     rune
	label    string
	meaning  string
	node     int // Of a cluster, from 1; 0 if it is not known.
}

// The lines of arrows.
const (
	sipLine    = '─'
	linkLine   = '━'
	floorLine  = '┄'
	speechLine = '═'
	killLine   = '✗' // No arrow, but a mark in the server's lane.
)

// recorder collects rungs from the radios' and the node's goroutines. A SIP message
// is timed by its sender, so that a radio which reads late cannot reorder a procedure.
type recorder struct {
	mu        sync.Mutex
	rungs     []rung
	owners    map[stack.Flow]name
	radios    map[name]*radio.Radio // They decrypt what they send and are sent.
	narrator  narrator
	protected bool
	// released is when a radio last gave up the floor, and so ended a burst.
	released time.Time

	// nodes is set if they are processes, whose messages only the radios see.
	nodes        []netip.AddrPort
	killed       time.Time
	victim, heir int
}

func (r *recorder) readAs(who name, reader *radio.Radio) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.radios[who] = reader
}

func (r *recorder) explain(who name, sent bool, m sip.Message) (label, meaning string) {
	var content body.Body
	if reader := r.radios[who]; reader != nil {
		content, _ = reader.Open(m) // What cannot be read goes unexplained.
	}
	return r.narrator.explain(who, sent, m, content)
}

func (r *recorder) atRadio(who name, trace radio.Trace) {
	r.mu.Lock()
	defer r.mu.Unlock()
	arrow := rung{at: trace.At, from: who.server(), to: who}
	if trace.Sent {
		arrow.from, arrow.to = who, who.server()
	}
	switch {
	case trace.Floor != nil:
		arrow.line = floorLine
		arrow.label, arrow.meaning = explainFloor(who, *trace.Floor)
	case trace.Sent, r.nodes != nil && who.server() == server:
		arrow.line, arrow.node = sipLine, slices.Index(r.nodes, trace.Node)+1
		arrow.label, arrow.meaning = r.explain(who, trace.Sent, trace.SIP)
	default:
		return
	}
	if !r.killed.IsZero() {
		arrow.meaning = cmp.Or(explainRecovery(who, arrow), arrow.meaning)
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
		arrow := rung{at: time.Now(), from: who.server(), to: who, line: sipLine}
		arrow.label, arrow.meaning = r.explain(who, false, m)
		r.rungs = append(r.rungs, arrow)
	}
}

// atPartner adds what the partner's node has sent to the other system, or received from it.
func (r *recorder) atPartner(sent bool, line rune, label, meaning string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	arrow := rung{at: time.Now(), from: server, to: partnerServer, line: line, label: label, meaning: meaning}
	if sent {
		arrow.from, arrow.to = partnerServer, server
	}
	r.rungs = append(r.rungs, arrow)
}

// speech adds the burst that has just ended, before any Floor Release that ended it.
func (r *recorder) speech(talker, listener party, sent, heard int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	at := time.Now()
	if talker.floorControl {
		at = r.released.Add(-time.Nanosecond)
	}
	r.addSpeech(at, talker.name, listener.name, sent, heard)
}

func (r *recorder) addSpeech(at time.Time, talker, listener name, sent, heard int) {
	add := func(from, to name, frames int, meaning string) {
		r.rungs = append(r.rungs, rung{at: at, from: from, to: to, line: speechLine, label: speech.Frames(frames), meaning: meaning})
	}
	spoken, checked := "speech, in clear", "checked by "
	if r.protected {
		spoken, checked = "speech, which the server cannot decrypt", "decrypted and checked by "
	}
	add(talker, talker.server(), sent, spoken)
	if talker.server() != listener.server() { // What was heard has crossed.
		add(talker.server(), listener.server(), heard, "from relay to relay, untouched")
	}
	add(listener.server(), listener, heard, checked+string(listener))
}

// kill adds the part of a burst that has been heard, and the end of the node that relayed it.
func (r *recorder) kill(victim *process, talker, listener party, heard int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.killed, r.victim = time.Now(), victim.number
	r.addSpeech(r.killed, talker.name, listener.name, heard, heard)
	meaning := fmt.Sprintf("kill -9 of %v, while %s talks on", victim, talker.name)
	r.rungs = append(r.rungs, rung{at: r.killed, from: server, to: server, line: killLine, meaning: meaning})
}

func (r *recorder) relayedBy(heir *process) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.heir = heir.number
}

// take returns the rungs so far, in order of time, and starts afresh.
func (r *recorder) take() []rung {
	r.mu.Lock()
	defer r.mu.Unlock()
	rungs := r.rungs
	r.rungs = nil
	for i, arrow := range rungs { // Media does not show which node it is from.
		switch {
		case arrow.line == sipLine:
		case arrow.at.After(r.killed):
			rungs[i].node = r.heir
		default:
			rungs[i].node = r.victim
		}
	}
	slices.SortStableFunc(rungs, func(a, b rung) int { return a.at.Compare(b.at) })
	return rungs
}
