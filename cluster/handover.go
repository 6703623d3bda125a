package cluster

import (
	"sync"
	"time"

	"google.golang.org/protobuf/proto"
)

const (
	// HandOverLimit is how long a member waits for the others to hand it its share.
	// Then it starts those actors from the store, and their luggage comes late.
	HandOverLimit = 2 * time.Second
	// maxHeld bounds the messages that wait meanwhile. Past it the wait ends early.
	maxHeld = 65_536
	// A letter waits for news that its sender has had for earlyLimit, at the cost of earlyHops.
	earlyLimit = time.Second
	earlyHops  = maxHops / 5
)

// Mover is a Hashed actor that knows more than the store does. When its ID comes
// to hash to another member, it is asked to pack after each message until it is
// ready. It is then stopped, and its successor gets the luggage as a message,
// ahead of all that waited.
//
// After a partition the successor may have been at work too, and must merge the two.
type Mover interface {
	// Pack returns nil if there is nothing to take along.
	Pack() (luggage proto.Message, ready bool)
}

// handOver keeps one sender's messages to one actor in order while the view changes.
//
// Each member tells the others when it has SWITCHED to the view. Once it has heard
// that from all, nothing more comes to it for the actors that it has lost; and when
// those have left too, it says FLUSHED. Until then their new owner holds what it
// gets for them from anybody else.
type handOver struct {
	mu sync.Mutex
	// from is the view that the actors are leaving. It is nil unless a change is under way.
	from    *view
	timeout *time.Timer
	flushed bool
	leaving int            // Residents that have yet to go.
	marks   map[Run]*Frame // The latest of each member.
	held    []letter
	// early are letters for actors that this node does not yet know to be its own.
	early []letter
}

// startFrom sets the view that a node which is about to serve takes its share from.
func (l *lookup) startFrom(v *view) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.view = v
}

// adopt switches to a view, and returns the members that it lacks.
func (l *lookup) adopt(next *view) (gone []Member) {
	l.mu.Lock()
	defer l.mu.Unlock()
	previous := l.view
	l.view = next
	var orphaned []letter
	for run, k := range l.links {
		if next.find(k.peer.Name, run) == nil {
			gone, orphaned = append(gone, k.peer), append(orphaned, k.abandon()...)
			delete(l.links, run)
		}
	}
	for _, m := range next.members {
		if m.Name != l.self && l.links[m.Run] == nil {
			l.links[m.Run] = l.remoting.newLink(m.Member)
		}
	}
	l.beginHandOver(previous)
	for _, k := range l.links {
		k.mark(Frame_SWITCHED, next)
	}
	for _, letter := range append(orphaned, l.takeEarly()...) {
		l.dispatch(letter)
	}
	l.advance(next.find(l.self, "") == nil) // Nobody tells a drained node anything.
	return gone
}

func (l *lookup) beginHandOver(previous *view) {
	leaving := 0
	for _, t := range l.allTables() {
		leaving += t.evict(func(id ActorID) bool { return l.isStray(t, id) })
	}
	h := &l.handOver
	h.mu.Lock()
	defer h.mu.Unlock()
	h.flushed, h.leaving = false, h.leaving+leaving
	if h.from == nil {
		h.from, h.timeout = previous, time.AfterFunc(HandOverLimit, func() { l.progress(true) })
	}
}

// isStray reports whether a Hashed actor has no business on this node.
func (l *lookup) isStray(t *table, id ActorID) bool {
	if t.spec.Placement != Hashed {
		return false
	}
	owner := l.view.hashed(id)
	return owner != nil && l.links[owner.Run] != nil
}

// awaited returns the member that may still have the actor, or nil. The caller holds both locks.
func (l *lookup) awaited(id ActorID) *host {
	h := &l.handOver
	if h.from == nil {
		return nil
	}
	former := h.from.hashed(id)
	if former == nil || l.links[former.Run] == nil || l.hasSaid(former.Run, Frame_FLUSHED) {
		return nil
	}
	return former
}

func (l *lookup) hasSaid(run Run, sort Frame_Sort) bool {
	mark := l.handOver.marks[run]
	return mark.GetView() == l.view.digest && mark.GetSort() >= sort
}

// holds reports whether it has kept a letter for an actor that is on its way here.
func (l *lookup) holds(letter letter) bool {
	h := &l.handOver
	h.mu.Lock()
	defer h.mu.Unlock()
	if former := l.awaited(letter.to.ID); former == nil || former.Name == letter.from {
		return false
	}
	if h.held = append(h.held, letter); len(h.held) == maxHeld {
		h.timeout.Reset(0)
	}
	return true
}

// keepsEarly reports whether it has kept a member's letter for an actor that is
// not this node's, and was not before. Sent on, it would come back out of order.
func (l *lookup) keepsEarly(letter letter) bool {
	h := &l.handOver
	h.mu.Lock()
	defer h.mu.Unlock()
	if letter.from == "" || len(h.early) == maxHeld {
		return false
	}
	if h.from != nil {
		if former := h.from.hashed(letter.to.ID); former != nil && former.Name == l.self {
			return false
		}
	}
	if h.early = append(h.early, letter); len(h.early) == 1 {
		time.AfterFunc(earlyLimit, l.passEarlyOn)
	}
	return true
}

func (l *lookup) takeEarly() (early []letter) {
	l.handOver.mu.Lock()
	defer l.handOver.mu.Unlock()
	early, l.handOver.early = l.handOver.early, nil
	return early
}

// passEarlyOn goes by this node's own view after all.
func (l *lookup) passEarlyOn() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, letter := range l.takeEarly() {
		letter.from, letter.hops = "", letter.hops+earlyHops
		l.dispatch(letter)
	}
}

func (l *lookup) expects(id ActorID) bool {
	l.handOver.mu.Lock()
	defer l.handOver.mu.Unlock()
	return l.awaited(id) != nil
}

// marked takes a member's SWITCHED or FLUSHED.
func (l *lookup) marked(mark *Frame) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for run, old := range l.handOver.marks {
		if old.GetFrom() == mark.GetFrom() {
			delete(l.handOver.marks, run)
		}
	}
	l.handOver.marks[mark.GetFromRun()] = mark
	l.advance(false)
}

// left notes that a resident has gone to another member.
func (l *lookup) left() {
	h := &l.handOver
	h.mu.Lock()
	h.leaving--
	last := h.leaving == 0
	h.mu.Unlock()
	if last {
		l.progress(false)
	}
}

func (l *lookup) progress(overdue bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.advance(overdue)
}

// advance takes whatever steps the marks allow. The caller holds l.mu for writing.
func (l *lookup) advance(overdue bool) {
	h := &l.handOver
	h.mu.Lock()
	allSwitched, allFlushed := true, true
	for run := range l.links {
		allSwitched, allFlushed = allSwitched && l.hasSaid(run, Frame_SWITCHED), allFlushed && l.hasSaid(run, Frame_FLUSHED)
	}
	if !h.flushed && allSwitched && h.leaving == 0 {
		h.flushed = true
		for _, k := range l.links {
			k.mark(Frame_FLUSHED, l.view)
		}
	}
	if h.from != nil && (overdue || h.flushed && allFlushed) {
		h.timeout.Stop()
		h.from = nil
	}
	held := h.held
	h.held = nil
	h.mu.Unlock()
	for _, letter := range held {
		l.dispatch(letter) // It holds again those that must still wait.
	}
}

// settled reports whether no actor and no message is on its way to or from this node.
func (l *lookup) settled() bool {
	l.mu.RLock()
	defer l.mu.RUnlock()
	l.handOver.mu.Lock()
	defer l.handOver.mu.Unlock()
	for _, k := range l.links {
		if !k.idle() {
			return false
		}
	}
	return l.handOver.from == nil && l.handOver.leaving == 0
}
