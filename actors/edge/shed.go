package edge

import (
	"sync"

	"keyup/actors/signalling/stack"
)

// Shed tells the flows of a draining node to close their connections, so that their clients register elsewhere.
type Shed struct{}

// ringing counts, by flow, the legs whose call is being set up. Such a leg cannot
// move to another node. Any goroutine may use it.
type ringing struct {
	mu   sync.Mutex
	legs map[stack.Flow]int
}

func (r *ringing) add(flow stack.Flow, legs int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.legs == nil {
		r.legs = map[stack.Flow]int{}
	}
	if r.legs[flow] += legs; r.legs[flow] == 0 {
		delete(r.legs, flow)
	}
}

func (r *ringing) on(flow stack.Flow) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.legs[flow] > 0
}

// Idle reports whether no call is being set up through this edge.
func (e *Edge) Idle() bool {
	e.ringing.mu.Lock()
	defer e.ringing.mu.Unlock()
	return len(e.ringing.legs) == 0
}

// noteRinging keeps the leg's entry in the count.
func (l *leg) noteRinging() {
	var flow stack.Flow
	if l.phase == calling || l.phase == inviting || l.phase == cancelling {
		flow = l.socket
	}
	if flow == l.ringsOn {
		return
	}
	if l.ringsOn.Remote.IsValid() {
		l.ringing.add(l.ringsOn, -1)
	}
	if l.ringsOn = flow; flow.Remote.IsValid() {
		l.ringing.add(flow, 1)
	}
}

// shed spares a connection on which something would be lost.
func (f *flow) shed() {
	if f.socket.Reliable() && !f.socket.Standing() && len(f.waiting) == 0 && !f.ringing.on(f.socket) {
		f.Stack.Disconnect(f.socket)
	}
}
