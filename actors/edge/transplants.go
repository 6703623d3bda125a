package edge

import (
	"cmp"
	"slices"
	"sync"

	"keyup/actors/message"
)

// transplants holds, by our tag, the legs that carry on another's dialog. A dialog
// that moves twice has several, which start and end in any order. Any goroutine may use it.
type transplants struct {
	mu   sync.RWMutex
	legs map[string][]message.LegID
}

func (t *transplants) add(leg message.LegID) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.legs == nil {
		t.legs = map[string][]message.LegID{}
	}
	t.legs[leg.Tag()] = append(t.legs[leg.Tag()], leg)
}

func (t *transplants) remove(leg message.LegID) {
	if leg.Sequence() == 0 { // It is its dialog's first.
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	tag := leg.Tag()
	if legs := slices.DeleteFunc(t.legs[tag], func(other message.LegID) bool { return other == leg }); len(legs) > 0 {
		t.legs[tag] = legs
	} else {
		delete(t.legs, tag)
	}
}

// latest returns the leg with the highest CSeq, which is the one that the client follows.
func (t *transplants) latest(tag string) (leg message.LegID, found bool) {
	t.mu.RLock()
	defer t.mu.RUnlock()
	if len(t.legs[tag]) == 0 {
		return "", false
	}
	return slices.MaxFunc(t.legs[tag], func(a, b message.LegID) int { return cmp.Compare(a.Sequence(), b.Sequence()) }), true
}
