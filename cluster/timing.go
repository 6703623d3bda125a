package cluster

import "time"

// Timing says how quickly the members give each other up.
type Timing struct {
	// Probe is how often a member tries another, and Reply how long it waits
	// before it asks the rest to try.
	Probe, Reply time.Duration
	// Suspicion is for how many probe intervals a silent member may still object.
	Suspicion int
}

// The presets.
var (
	LAN = Timing{Probe: 200 * time.Millisecond, Reply: 100 * time.Millisecond, Suspicion: 3}
	WAN = Timing{Probe: 500 * time.Millisecond, Reply: 250 * time.Millisecond, Suspicion: 5}
)

// silence is the least that a member must be silent for to be declared dead.
func (t Timing) silence() time.Duration { return time.Duration(t.Suspicion+1) * t.Probe }
