package speech

import (
	"context"
	"errors"
	"sync"
	"time"
)

// ErrStopped means that a meter will count no more.
var ErrStopped = errors.New("the call is over")

// Meter keeps the tally of a call. Its zero value is ready, and any goroutine may use it.
type Meter struct {
	mu      sync.Mutex
	tally   Tally
	reach   int       // How many frames the other party is known to have sent.
	ended   bool      // Whether the furthest frame was the last of its burst.
	open    bool      // Whether a burst is being heard.
	latest  time.Time // When its latest frame came.
	stopped bool
	holding bool
	unsure  bool // A hold may have kept back the frames that come next.
	excused int  // How many it has kept back.
	gaps    gaps
	changed chan struct{} // Made by a waiter, and closed on the next change.
}

// CountSent counts a frame of our own.
func (m *Meter) CountSent() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.tally.Sent++
}

// Count counts a packet of the other party's, and reports whether it began or
// ended a burst.
func (m *Meter) Count(now time.Time, v Verdict) (boundary bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.stopped {
		return false
	}
	wasOpen := m.open
	switch v.Quality {
	case NotSpeech:
		return false
	case Repeated:
		m.tally.Repeated++
	case Altered:
		m.tally.Altered++
		m.open = true
	case Good:
		m.tally.Heard++
		m.gaps.heard(now, m.midBurst())
		if reach := int(v.frame.index) + 1; reach >= m.reach {
			if m.unsure {
				m.excused, m.unsure = m.excused+max(reach-1-m.reach, 0), m.holding
			}
			m.reach, m.ended, m.open = reach, v.frame.last, !v.frame.last
			boundary, m.gaps.owed = v.frame.last, !v.frame.last
		}
	}
	m.latest = now
	m.wake()
	return boundary || m.open != wasOpen
}

// Burst reports whether a burst is being heard, and when its latest frame came.
func (m *Meter) Burst() (open bool, latest time.Time) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.open, m.latest
}

// GiveUp closes a burst whose last frame is overdue, and counts that as lost.
func (m *Meter) GiveUp() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.open && !m.ended && !m.unsure {
		m.reach, m.ended = m.reach+1, true
	}
	m.open = false
}

// Hold says whether we have the call on hold. What the other party sends before
// it hears of that is not lost: we have asked not to get it.
func (m *Meter) Hold(on bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.holding, m.unsure = on, m.unsure || on
}

// Stop ends the counting of what is heard. A burst that the end of the call has
// cut short has lost nothing.
func (m *Meter) Stop() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.stopped, m.open = true, false
	m.wake()
}

// Tally returns the count so far.
func (m *Meter) Tally() Tally {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.current()
}

// Await waits until that many frames have arrived, good or not. With an error
// it returns the tally so far.
func (m *Meter) Await(ctx context.Context, frames int) (Tally, error) {
	for {
		tally, stopped, changed := m.watch()
		switch {
		case tally.Arrived() >= frames:
			return tally, nil
		case stopped:
			return tally, ErrStopped
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return m.Tally(), ctx.Err()
		}
	}
}

func (m *Meter) watch() (tally Tally, stopped bool, changed <-chan struct{}) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.changed == nil {
		m.changed = make(chan struct{})
	}
	return m.current(), m.stopped, m.changed
}

// current takes each altered frame to have filled a gap, as its place is unknown.
func (m *Meter) current() Tally {
	tally := m.tally
	tally.Lost = max(m.reach-m.excused-tally.Heard-tally.Altered, 0)
	return tally
}

func (m *Meter) wake() {
	if m.changed != nil {
		close(m.changed)
		m.changed = nil
	}
}
