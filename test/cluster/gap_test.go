package cluster

import (
	"flag"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"keyup/actors/radio/speech"
	"keyup/test/rig"
)

var (
	benchmarkCalls = flag.Int("calls", 500, "how many talking calls the benchmarks carry")
	inClear        = flag.Bool("clear", false, "give the radios no keys, and so no protection")
)

func BenchmarkGapAtKill(b *testing.B) { benchmarkGap(b, (*rig.Member).Kill) }

// A host that loses its power closes no socket, so the others must wait out its silence.
func BenchmarkGapAtSilence(b *testing.B) { benchmarkGap(b, (*rig.Member).Freeze) }

func BenchmarkGapAtDrain(b *testing.B) {
	benchmarkGap(b, func(m *rig.Member) {
		if status := m.Terminate(); status != 0 {
			b.Fatalf("%v ended with status %d", m, status)
		}
	})
}

// benchmarkGap stops each of three nodes in turn, and fails if a call is lost. It
// reports the longest gap in the speech of each call that moved, and beside it
// that of every call in a quiet spell before.
func benchmarkGap(b *testing.B, stop func(*rig.Member)) {
	const quietSpell = 3 * time.Second
	var quiet, moved gaps
	for b.Loop() {
		f := threeLike(b, 2**benchmarkCalls, rig.Spec{Nice: true})
		calls := f.talking(f.pairs(*benchmarkCalls, f.Members...))
		for _, victim := range f.leaderFirst() {
			f.resetGaps(calls)
			time.Sleep(quietSpell)
			quiet = append(quiet, f.gaps(calls)...)

			role := "voter"
			if f.Leader() == victim {
				role = "leader"
			}
			answered := f.redial(calls, victim)
			carried := carriedBy(victim, calls)
			others := slices.DeleteFunc(slices.Clone(calls), func(c call) bool { return slices.Contains(carried, c) })
			f.resetGaps(calls)
			time.Sleep(time.Until(answered.Add(recorded)))
			youngest := time.Since(answered).Round(time.Millisecond)
			stop(victim)
			f.awaitMoved(calls, victim)
			turn := f.gaps(carried)
			b.Logf("%v, the store's %s, %v after an answer: moved %v; stayed %v", victim, role, youngest, turn, f.gaps(others))
			moved = append(moved, turn...)
			victim.Kill()
			f.restart(victim)
		}
		each(f, calls, call.finish)
		f.awaitNoCall()
		rig.KillAll(f.Members...)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(len(moved)), "moves")
	moved.report(b, "gap")
	quiet.report(b, "quiet")
}

// gaps are the longest time between two frames, for each of some calls. In unbroken speech that is 20 ms.
type gaps []time.Duration

func (f *fleet) meter(c call) *speech.Meter {
	meter, err := c.callee.Meter(c.callee.call)
	f.must(err)
	return meter
}

func (f *fleet) resetGaps(calls []call) {
	for _, c := range calls {
		f.meter(c).ResetGap(time.Now())
	}
}

func (f *fleet) gaps(calls []call) (longest gaps) {
	for _, c := range calls {
		longest = append(longest, f.meter(c).LongestGap(time.Now()))
	}
	return longest
}

func (g gaps) percentile(p float64) time.Duration {
	if len(g) == 0 {
		return 0
	}
	return slices.Sorted(slices.Values(g))[int(math.Ceil(p/100*float64(len(g))))-1].Round(time.Millisecond)
}

func (g gaps) String() string {
	return fmt.Sprintf("%d calls, p50 %v, p99 %v, max %v", len(g), g.percentile(50), g.percentile(99), g.percentile(100))
}

func (g gaps) report(b *testing.B, name string) {
	for label, p := range map[string]float64{"p50": 50, "p99": 99, "max": 100} {
		b.ReportMetric(float64(g.percentile(p).Milliseconds()), name+"-"+label+"-ms")
	}
}
