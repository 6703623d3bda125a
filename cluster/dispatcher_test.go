package cluster

import (
	"sync"
	"testing"
)

func TestStuckMailboxesDoNotHoldUpTheRest(t *testing.T) {
	var d dispatcher
	var running sync.WaitGroup
	gate, ran := make(chan bool), make(chan int, 100)
	for range 2 * processors {
		running.Add(1)
		d.Schedule(func() {
			defer running.Done()
			<-gate
		})
	}
	for i := range cap(ran) {
		d.Schedule(func() { ran <- i })
	}
	seen := make(map[int]bool)
	for range cap(ran) {
		seen[receive(t, ran)] = true
	}
	if len(seen) != cap(ran) {
		t.Errorf("%d of %d mailboxes ran", len(seen), cap(ran))
	}

	close(gate)
	running.Wait()
	eventually(t, "the workers have ended", func() bool {
		d.mu.Lock()
		defer d.mu.Unlock()
		return d.workers == 0 && !d.watching
	})
}
