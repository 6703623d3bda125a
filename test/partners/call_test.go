package partners

import (
	"strings"

	"keyup/actors/radio"
	"keyup/config/identity"
	"keyup/test/rig"
)

// burst is how many frames a party speaks at a time.
const burst = 5

var automatic = radio.CallOptions{Mode: radio.Automatic}

// A party is a radio in one call.
type party struct {
	*radio.Radio
	call radio.CallID
}

// status is zero once the call has ended.
func (p party) status() radio.CallStatus {
	for _, status := range p.Status().Calls {
		if status.Call == p.call {
			return status
		}
	}
	return radio.CallStatus{}
}

// A refusal is a status, and words of its warning.
type refusal struct {
	status int
	words  string
}

var (
	notOnReceiveList = refusal{403, "not authorised to be called by this originating user"}
	notAllowed       = refusal{403, "what one system allows the other"}
	cutOff           = refusal{403, "the partner system being cut off"}
	overLimit        = refusal{486, "the limit of calls between the two systems"}
	unreachable      = refusal{504, "the partner system does not answer"}
)

func (want refusal) is(got radio.Failed) bool {
	return got.Status == want.status && strings.Contains(got.Warning.Text, want.words)
}

func dial(from *radio.Radio, to identity.ID) party { return party{from, from.Call(to, automatic)} }

// fate waits until a call that the party has placed connects, or returns how it has failed.
func (r *region) fate(p party) (failure radio.Failed, connected bool) {
	r.Helper()
	event, err := radio.AwaitWhere(rig.Context(r), p.Radio, func(e radio.Event) bool {
		connected, _ := e.(radio.Connected)
		failed, _ := e.(radio.Failed)
		return connected.Call == p.call || failed.Call == p.call
	})
	r.must(err)
	failure, failed := event.(radio.Failed)
	return failure, !failed
}

func (r *region) fails(p party, want refusal) {
	r.Helper()
	if failure, _ := r.fate(p); !want.is(failure) {
		r.Fatalf("%s: got %q, want %v", p.User(), failure, want)
	}
}

// reaches waits until a call that has been placed connects at both ends.
func (r *region) reaches(p party, to *radio.Radio) (caller, callee party) {
	r.Helper()
	if failure, connected := r.fate(p); !connected {
		r.Fatalf("%s: %v", p.User(), failure)
	}
	return p, party{to, await[radio.Connected](r, to).Call}
}

func (r *region) connect(from, to *radio.Radio) (caller, callee party) {
	r.Helper()
	return r.reaches(dial(from, to.User()), to)
}

// referred returns the call with which a radio follows a forwarding or a transfer.
func (r *region) referred(from *radio.Radio) party {
	r.Helper()
	return party{from, await[radio.Referred](r, from).NewCall}
}

// converse has each party take the floor in turn, and the other hear it unaltered.
func (r *region) converse(a, b party) {
	r.Helper()
	for _, turn := range [][2]party{{a, b}, {b, a}} {
		talker, listener := turn[0], turn[1]
		before := listener.status().Speech
		talker.Talk(talker.call, burst)
		if talked := await[radio.Talked](r, talker.Radio); talked.Sent != burst {
			r.Fatalf("%s: %v", talker.User(), talked)
		}
		heard, err := listener.AwaitHeard(rig.Context(r), listener.call, before.Arrived()+burst)
		if err != nil || heard.Altered > 0 {
			r.Fatalf("%s: %v: %v", listener.User(), heard, err)
		}
	}
}

// finish has the parties converse and the first hang up, which the other must be told.
func (r *region) finish(a, b party) {
	r.Helper()
	r.converse(a, b)
	r.hangUp(a, b)
}

func (r *region) hangUp(a, b party) {
	r.Helper()
	a.HangUp(a.call)
	if ended := r.ends(b); !ended.ByPeer {
		r.Fatalf("%s was not told of the hang-up: %v", b.User(), ended)
	}
	r.ends(a)
}

func (r *region) ends(p party) radio.Ended {
	r.Helper()
	ended, err := radio.AwaitWhere(rig.Context(r), p.Radio, func(e radio.Ended) bool { return e.Call == p.call })
	if err != nil {
		r.Fatalf("%s is still in %v: %v", p.User(), p.status(), err)
	}
	return ended
}
