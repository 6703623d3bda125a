package rtp

import "time"

const (
	// MaxDatagram is the longest UDP payload carried. A longer one is dropped.
	MaxDatagram = 1500

	// ControlRate is how many floor datagrams a leg may send each second, and,
	// separately, how many of RTCP. No gate holds these back.
	ControlRate = 100
	// ControlBurst is how many of them may come at once.
	ControlBurst = 200

	// DropReportInterval is the least time between two reports of a side's
	// dropped speech.
	DropReportInterval = 100 * time.Millisecond

	// Quarantine is how long packets of a leg that has gone may still arrive.
	Quarantine = 2 * time.Second
)

// allowance is a token bucket in one word: the time at which it is full again.
type allowance time.Duration

// take spends a token, of which one is earned in each interval.
func (a *allowance) take(now, interval time.Duration, burst int) bool {
	full := max(time.Duration(*a), now) + interval
	if full-now > interval*time.Duration(burst) {
		return false
	}
	*a = allowance(full)
	return true
}

func (a *allowance) takeControl(now time.Duration) bool {
	return a.take(now, time.Second/ControlRate, ControlBurst)
}
