package cluster

import (
	"sync"
	"sync/atomic"
	"time"
)

const (
	beatInterval = 100 * time.Millisecond
	// A node that has stood still for longStall counts as waking for wakingTime.
	longStall  = 2 * time.Second
	wakingTime = 2 * time.Second
)

// pulse notices that the process has stood still, as under SIGSTOP or in a paused
// virtual machine. Whoever asks first finds out, so no work slips in ahead of the
// news. Any goroutine may use it.
type pulse struct {
	// stall is how long a pause must be for the others to have given the node up.
	stall time.Duration
	// signs counts the signs that they have: a stall, or a member that starts its link
	// afresh. Heeded counts those that the actors have been told of.
	signs, heeded atomic.Uint64

	mu      sync.Mutex
	last    time.Time
	count   uint64
	awakeAt time.Time
}

func (p *pulse) beat() (stalls uint64, waking bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	pause := now.Sub(p.last)
	if p.last = now; pause >= p.stall {
		p.count++
		p.signs.Add(1)
	}
	if pause >= max(p.stall, longStall) {
		p.awakeAt = now.Add(wakingTime)
	}
	return p.count, now.Before(p.awakeAt)
}

func (p *pulse) stalls() uint64 {
	stalls, _ := p.beat()
	return stalls
}
