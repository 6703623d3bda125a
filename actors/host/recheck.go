package host

import (
	"sync"
	"time"

	"keyup/actors/message"
	"keyup/cluster"
)

// Rechecker follows up a loss or a healing. The enquiries that these set off are
// answered while calls are still changing hands, and the answers may not stay true.
// Any goroutine may use it.
type Rechecker struct {
	Host  *Host
	Kinds []cluster.Kind
	// After holds the delays from the last change of the nodes, in rising order.
	After []time.Duration

	mu      sync.Mutex
	timers  []*time.Timer
	lastDue time.Time
	closed  bool
}

// Follow takes each census. One that shows no loss only puts off the rechecks that are owed.
func (r *Rechecker) Follow(census *message.Census) {
	r.mu.Lock()
	defer r.mu.Unlock()
	now := time.Now()
	if r.closed || !census.Disrupted() && now.After(r.lastDue) {
		return
	}
	r.cancel()
	for _, delay := range r.After {
		r.timers, r.lastDue = append(r.timers, time.AfterFunc(delay, r.recheck)), now.Add(delay)
	}
}

func (r *Rechecker) recheck() {
	census := r.Host.Census()
	census.Recheck = true
	for _, kind := range r.Kinds {
		r.Host.Broadcast(kind, Recount{Census: census})
	}
}

// Close drops the rechecks that are owed.
func (r *Rechecker) Close() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.closed = true
	r.cancel()
	return nil
}

func (r *Rechecker) cancel() {
	for _, timer := range r.timers {
		timer.Stop()
	}
	r.timers = nil
}
