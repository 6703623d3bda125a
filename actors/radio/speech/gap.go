package speech

import "time"

// gaps measures the silences between good frames.
type gaps struct {
	since   time.Time // The latest good frame, or the start of the window if that is later.
	longest time.Duration
	// owed is set while the furthest frame was not the last of its burst, even if
	// the meter has given that burst up: it may go on through another node.
	owed bool
}

func (g *gaps) heard(now time.Time, midBurst bool) {
	if midBurst {
		g.longest = max(g.longest, now.Sub(g.since))
	}
	g.since = now
}

// midBurst reports whether another frame is owed.
func (m *Meter) midBurst() bool { return m.gaps.owed && !m.unsure && !m.stopped }

// LongestGap returns the longest time between two good frames of one burst since
// [Meter.ResetGap], which in unbroken speech is about [FrameTime]. A silence that
// still lasts counts up to now. One after a last frame, or in our hold, is no gap.
func (m *Meter) LongestGap(now time.Time) time.Duration {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.midBurst() {
		return max(m.gaps.longest, now.Sub(m.gaps.since))
	}
	return m.gaps.longest
}

// ResetGap begins a new window for [Meter.LongestGap].
func (m *Meter) ResetGap(now time.Time) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.gaps.since, m.gaps.longest = now, 0
}
