package floor

import "time"

// timer is one of the standard's timers, with the counter that goes with it.
// The zero timer is stopped.
type timer struct {
	expiry time.Time
	count  int // How often it has been started since it was last stopped.
}

func (t *timer) start(now time.Time, after time.Duration) {
	t.expiry = now.Add(after)
	t.count++
}

// startBelow is for a message that is sent limit times in all, once for each
// call: after the last, there is nothing to wake up for.
func (t *timer) startBelow(limit int, now time.Time, after time.Duration) {
	if t.start(now, after); t.count >= limit {
		t.expiry = time.Time{}
	}
}

func (t *timer) stop() { *t = timer{} }

func (t *timer) running() bool { return !t.expiry.IsZero() }

// earliest finds the timer that runs out first; a tie goes to the first listed.
func earliest(timers ...*timer) *timer {
	var first *timer
	for _, t := range timers {
		if t.running() && (first == nil || t.expiry.Before(first.expiry)) {
			first = t
		}
	}
	return first
}

// deadline is the zero time if there is no timer.
func (t *timer) deadline() time.Time {
	if t == nil {
		return time.Time{}
	}
	return t.expiry
}

// expire reports whether the timer has run out. If so it runs no more, but
// keeps its count.
func (t *timer) expire(now time.Time) bool {
	if t == nil || t.expiry.After(now) {
		return false
	}
	t.expiry = time.Time{}
	return true
}

// orDefault keeps a repeating timer from spinning on a period that was not set.
func orDefault(period, standard time.Duration) time.Duration {
	if period <= 0 {
		return standard
	}
	return period
}
