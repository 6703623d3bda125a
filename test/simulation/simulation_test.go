// Package simulation plays the user, alias and call machines against random
// provisioning, clients and networks, and holds them to the service's invariants.
//
// A seed decides everything. Stand-ins for the edge, the relay and the store are
// in client_test.go, leg_test.go, relay_test.go and network_test.go. The oracle,
// in the files judge_*_test.go, knows only the rules, what is provisioned and
// stored, and the messages that pass.
package simulation

import (
	"bytes"
	"flag"
	"fmt"
	"maps"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"keyup/test/tools"
)

const (
	// maxFailures ends a run early: one fault is apt to fail many seeds.
	maxFailures = 10
)

var (
	seeds  = flag.Uint64("seeds", usualSeeds(), "how many seeds to play")
	replay = flag.Uint64("seed", 0, "play this seed alone, with a trace")
)

func TestMain(m *testing.M) { tools.RunInTurn(m) }

func TestInvariants(t *testing.T) {
	if *replay != 0 {
		if err := newRun(*replay, tally{}, t.Output()).play(); err != nil {
			t.Fatal(err)
		}
		return
	}
	defer debug.SetGCPercent(debug.SetGCPercent(1000)) // Next to nothing is live, so the collector would never rest.
	var latest, failures atomic.Uint64
	var workers sync.WaitGroup
	tallies := make([]tally, runtime.GOMAXPROCS(0))
	for i := range tallies {
		tallies[i] = tally{}
		workers.Go(func() {
			for seed := latest.Add(1); seed <= *seeds && failures.Load() < maxFailures; seed = latest.Add(1) {
				if err := newRun(seed, tallies[i], nil).play(); err != nil {
					failures.Add(1)
					t.Errorf("seed %d: %v\nreplay it: go test ./test/simulation -run Invariants -v -seed %[1]d", seed, err)
				}
			}
		})
	}
	workers.Wait()
	if !t.Failed() {
		checkVariety(t, tallies)
	}
}

// checkVariety fails a run in which the invariants held for want of anything happening.
func checkVariety(t *testing.T, tallies []tally) {
	total := tally{}
	for _, part := range tallies {
		for what, count := range part {
			total[what] += count
		}
	}
	for _, what := range slices.Sorted(maps.Keys(total)) {
		t.Logf("%8d  %s", total[what], what)
	}
	for _, what := range demanded {
		if least := *seeds / seedsPerSight; total[what] < least {
			t.Errorf("%q happened %d times in %d seeds, and should at least %d times", what, total[what], *seeds, least)
		}
	}
}

func TestASeedDecidesEverything(t *testing.T) {
	for seed := range uint64(10) {
		var traces [2]bytes.Buffer
		for i := range traces {
			fmt.Fprintln(&traces[i], newRun(seed+1, tally{}, &traces[i]).play())
		}
		if !bytes.Equal(traces[0].Bytes(), traces[1].Bytes()) {
			t.Errorf("seed %d has two different traces", seed+1)
		}
	}
}

func usualSeeds() uint64 {
	if os.Getenv("CI") != "" {
		return 10_000
	}
	return 2_000
}
