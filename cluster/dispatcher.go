package cluster

import (
	"runtime"
	"sync"
	"time"
)

const (
	// stuckAfter is how long mailboxes may wait with none being taken up, before another worker is added.
	stuckAfter = 10 * time.Millisecond
	// throughput is how many messages an actor handles before other goroutines get a turn.
	throughput = 16
)

// dispatcher runs the residents' mailboxes in turn, on about one goroutine for each
// processor. Proto.Actor would start one for each mailbox. When thousands wake at
// once, as at a change of the members, a goroutine that forwards speech would then
// wait behind them all. Any goroutine may use it.
type dispatcher struct {
	mu      sync.Mutex
	queue   []func()
	workers int
	// taken counts the mailboxes that have been taken up. The watch runs while any wait.
	taken    uint64
	watching bool
}

// Throughput implements actor.Dispatcher.
func (*dispatcher) Throughput() int { return throughput }

// Schedule implements actor.Dispatcher.
func (d *dispatcher) Schedule(run func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.workers < processors {
		d.workers++
		go d.work(run)
		return
	}
	if d.queue = append(d.queue, run); !d.watching {
		d.watch()
	}
}

var processors = runtime.GOMAXPROCS(0)

func (d *dispatcher) work(run func()) {
	for ; run != nil; run = d.next() {
		run()
		runtime.Gosched()
	}
}

// next returns nil to a worker that is no longer needed.
func (d *dispatcher) next() func() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(d.queue) == 0 {
		d.workers--
		return nil
	}
	return d.take()
}

func (d *dispatcher) take() (run func()) {
	run, d.queue[0], d.queue = d.queue[0], nil, d.queue[1:]
	d.taken++
	return run
}

// watch keeps actors that are flooded, or stuck, from holding up the rest.
func (d *dispatcher) watch() {
	before := d.taken
	d.watching = true
	time.AfterFunc(stuckAfter, func() {
		d.mu.Lock()
		defer d.mu.Unlock()
		if len(d.queue) > 0 && d.taken == before {
			d.workers++
			go d.work(d.take())
		}
		if d.watching = false; len(d.queue) > 0 {
			d.watch()
		}
	})
}
