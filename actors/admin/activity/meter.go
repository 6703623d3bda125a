// Package activity measures a node's calls and latency, for Prometheus and for the console's plots.
package activity

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

const (
	// Step is the width of a point of a plot.
	Step = 5 * time.Second
	// Span is how far back a node remembers.
	Span = time.Hour
)

// Meter is a node's. It is safe for concurrent use.
type Meter struct {
	SetUp, Floor, Relay  Latency
	answered, unanswered atomic.Uint64

	mu    sync.Mutex
	steps []step // Oldest first. The last is still open.
	last  tally  // The running totals when the steps were last brought up to date.
}

// A tally holds counts that can be added and subtracted.
type tally struct {
	Answered, Unanswered uint64
	Latencies            [3]counts
}

// A step is what one node saw in one [Step].
type step struct {
	Start time.Time
	Calls int // The most that were seen at once.
	Tally tally
}

// add adds the difference of two tallies.
func (t *tally) add(now, before *tally) {
	t.Answered += now.Answered - before.Answered
	t.Unanswered += now.Unanswered - before.Unanswered
	for i := range t.Latencies {
		for j := range t.Latencies[i] {
			t.Latencies[i][j] += now.Latencies[i][j] - before.Latencies[i][j]
		}
	}
}

// NewMeter returns a meter whose histograms are in the registry.
func NewMeter(registry prometheus.Registerer) *Meter {
	m := &Meter{
		SetUp: newLatency("keyup_call_setup_seconds", "From INVITE in to 200 out, in calls that were answered without ringing."),
		Floor: newLatency("keyup_floor_grant_seconds", "From Floor Request in to Floor Granted out, for requests that were not queued."),
		Relay: newLatency("keyup_relay_delay_seconds", "From reading a batch of speech packets to having sent it, for one batch in 64."),
	}
	registry.MustRegister(m.SetUp.histogram, m.Floor.histogram, m.Relay.histogram)
	return m
}

// CallEnded counts a call or an attempt.
func (m *Meter) CallEnded(answered bool) {
	if answered {
		m.answered.Add(1)
	} else {
		m.unanswered.Add(1)
	}
}

// sample puts what has happened since the last sample into the present step.
func (m *Meter) sample(now time.Time, calls int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if start := now.Truncate(Step); len(m.steps) == 0 || start.After(m.steps[len(m.steps)-1].Start) {
		m.steps = append(m.steps[max(0, len(m.steps)-int(Span/Step)):], step{Start: start})
	}
	open := &m.steps[len(m.steps)-1]
	totals := tally{m.answered.Load(), m.unanswered.Load(), [3]counts{m.SetUp.counts(), m.Floor.counts(), m.Relay.counts()}}
	open.Tally.add(&totals, &m.last)
	open.Calls, m.last = max(open.Calls, calls), totals
}

// Follow samples each second, with the number of calls that are up, until stop is called.
func (m *Meter) Follow(calls func() int) (stop func() error) {
	stopped := make(chan struct{})
	var following sync.WaitGroup
	following.Go(func() {
		for now, ticks := time.Now(), time.Tick(time.Second); ; {
			m.sample(now, calls())
			select {
			case now = <-ticks:
			case <-stopped:
				return
			}
		}
	})
	return func() error {
		close(stopped)
		following.Wait()
		return nil
	}
}
