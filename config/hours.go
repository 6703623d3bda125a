package config

import "time"

// Hours is a span of each day on the clock, which may run past midnight (A3).
type Hours struct {
	// From and Until are times since 00:00. From is in the span, and Until is not.
	From  time.Duration `json:"from_ns"`
	Until time.Duration `json:"until_ns"`
}

// Contains reports whether t, on the clock of its own zone, is in the span.
func (h Hours) Contains(t time.Time) bool {
	clock := onTheClock(t)
	if h.From <= h.Until {
		return h.From <= clock && clock < h.Until
	}
	return h.From <= clock || clock < h.Until
}

// NextChange returns the first time after t at which [Hours.Contains] may differ:
// an end of the span, or a change of the zone's clocks.
func (h Hours) NextChange(t time.Time) time.Time {
	const day = 24 * time.Hour
	wait := func(clock time.Duration) time.Duration { return day - (onTheClock(t)-clock+day)%day }
	next := t.Add(min(wait(h.From), wait(h.Until)))
	if _, shift := t.ZoneBounds(); shift.After(t) && shift.Before(next) {
		return shift
	}
	return next
}

func onTheClock(t time.Time) time.Duration {
	hour, minute, second := t.Clock()
	return time.Duration((hour*60+minute)*60+second)*time.Second + time.Duration(t.Nanosecond())
}
