package events

import (
	"context"
	"testing"
	"time"
)

func TestAReaderGetsEachEventOrIsToldOfALoss(t *testing.T) {
	b := &Bus{node: "north", run: "first"}
	ended, cancel := context.WithCancel(t.Context())
	cancel() // So that no poll waits.
	var at place
	expect := func(when string, count int, last Kind) {
		t.Helper()
		read, _ := b.after(ended, at)
		if at = read.Next; len(read.Events) != count || count > 0 && read.Events[count-1].Kind != last {
			t.Errorf("%s: got %d events, want %d that end with %s", when, len(read.Events), count, last)
		}
	}
	publish := func(count int, kind Kind) {
		for range count {
			b.Publish(Event{Kind: kind})
		}
	}

	publish(1, Floor)
	if b.ring != nil {
		t.Error("an event was kept for nobody")
	}
	expect("at first", 0, "")
	publish(2, Floor)
	publish(kept-2, CallEnded)
	expect("just in time", kept, CallEnded)
	expect("again", 0, "")
	publish(kept+1, Floor)
	expect("too slow", 1, Missed)
	b.wanted.Store(time.Now().Unix() - 1)
	publish(3, Floor)
	expect("after a long absence", 1, Missed)
	publish(1, Changed)
	expect("from then on", 1, Changed)
	b.run = "second"
	expect("after a restart", 1, Missed)
}

func TestKindsAreChosenByTheirStart(t *testing.T) {
	for list, want := range map[string]int{"": len(allKinds), "call-ended,": 2, "call, floor": 9, "floor,cal1": 0} {
		if kinds, err := kindsIn(list); len(kinds) != want || (err != nil) != (want == 0) {
			t.Errorf("%q: got %v, %v", list, kinds, err)
		}
	}
}
