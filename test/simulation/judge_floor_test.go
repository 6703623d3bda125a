package simulation

import (
	"time"

	"keyup/actors/relay"
	"keyup/media/floor"
	"keyup/media/rtp"
)

// floorWatch is what the two clients of a call have been told of the floor.
type floorWatch struct {
	// begun is set by the first floor message.
	begun   bool
	granted [2]bool
	// lostAt is when a party that had the floor was told that it has it no more.
	lostAt [2]time.Time
}

// controlled reports whether both clients have asked for floor control.
func (r *route) controlled() bool {
	callee := r.parties[rtp.Callee]
	return callee != nil && callee.floor && r.parties[rtp.Caller].floor
}

func (r *route) watch(sent relay.SendFloor) {
	r.begun = true
	r.sawKind("floor", sent.Message.Type)
	switch m := sent.Message; m.Type {
	case floor.Granted:
		r.granted[sent.To] = true
	case floor.Taken, floor.Idle:
		if r.granted[sent.To] {
			r.granted[sent.To], r.lostAt[sent.To] = false, r.Now
		}
	default: // A talker that is revoked may finish its word.
		r.sawIf(m.Type == floor.Revoke && m.RevokeCause == floor.RevokePreempted, "floor: pre-empted")
	}
}

// judgeGate holds that one party at most has the floor, and that no other is heard (P9).
// The relay must have obeyed all that it has been told.
func (r *route) judgeGate() {
	if !r.controlled() {
		return
	}
	if r.gate == rtp.Duplex || r.granted[rtp.Caller] && r.granted[rtp.Callee] {
		r.failf("%s has two talkers: the gate is %d, and the grants are %v", r.attempt.id, r.gate, r.granted)
	}
	for side, party := range r.parties {
		// The gate opens ahead of an implicit request's grant, and closes behind a talker's last packets.
		early := party.side == rtp.Caller && party.implicit && !r.begun
		trailing := r.Now.Sub(r.lostAt[side]) <= floor.ReleaseAllowance+r.maxDelay
		if r.admits(party.side) && (r.granted[party.side.Other()] || !r.granted[side] && !early && !trailing) {
			r.failf("%s is heard without the floor", party.id)
		}
	}
}
