package cluster

import (
	"cmp"
	"flag"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"keyup/test/rig"
	"keyup/test/sandbox"
)

var (
	chaosFor  = flag.Duration("chaos", chaosRound, "how long random faults go on, not counting the checks between rounds")
	chaosSeed = flag.Uint64("seed", 0, "chooses the random faults; 0 draws a seed")
)

const (
	// chaosRound is how long faults go on before the cluster is left to heal, and is checked.
	chaosRound = 20 * time.Second
	// settling is how long what is left of a call may stay. A move with no outcome
	// is repeated after 40 s, and its SIP transaction may take 32 s to give up.
	settling = 100 * time.Second
)

func TestChaos(t *testing.T) {
	t.Parallel()
	const users = 500
	if err := sandbox.Check(); err != nil {
		t.Log("this run has no partitions:", err)
		chaos(threeNodes(t, users), nil, []fault{killed, frozen})
		return
	}
	sandbox.Run(t, func() {
		network := sandbox.NewNetwork(t, 3)
		chaos(inSites(t, network, users, []sandbox.Site{1, 2, 3}), network, []fault{killed, frozen, siteCut, serverCut})
	})
}

// chaos draws the same faults at the same times from the same seed. What the
// radios are doing at those times differs from run to run.
func chaos(f *fleet, network *sandbox.Network, faults []fault) {
	seed := cmp.Or(*chaosSeed, rand.Uint64())
	f.t.Logf("to repeat these faults: make chaos SEED=%d CHAOS=%v", seed, *chaosFor)
	dice := rand.New(rand.NewPCG(seed, 0))
	pairs, clerks := f.pairs(18, f.Members...), f.clerks(150)
	for left := *chaosFor; left > 0; left -= chaosRound {
		const patience, frames = 6 * time.Second, 150
		calls, changes := f.traffic(patience, callingAll(pairs, frames)...), f.traffic(patience, changing(clerks)...)
		began := time.Now()
		for _, s := range schedule(dice, min(left, chaosRound), len(f.Members), faults) {
			time.Sleep(time.Until(began.Add(s.at)))
			f.t.Log(time.Now().Format("15:04:05.000"), s)
			s.take(f.Members[s.node], network)
		}
		healed := time.Now()
		changes.stop()
		calls.stop()
		f.checkHealed(pairs, clerks)
		f.must(calls.hasSucceeded(1))
		f.must(changes.hasSucceeded(1))
		good, bad := calls.outcomes()
		acknowledged, doubtful := changes.outcomes()
		f.t.Logf("%d calls went well and %d did not; %d changes were acknowledged and %d were not; all was well %v after the last fault",
			good, len(bad), acknowledged, len(doubtful), time.Since(healed).Round(time.Second))
	}
}

func (s step) take(m *rig.Member, network *sandbox.Network) {
	site := sandbox.Site(s.node + 1)
	switch {
	case s.fault == killed && s.ends:
		m.Start()
	case s.fault == killed:
		m.Kill()
	case s.fault == frozen && s.ends:
		m.Resume()
	case s.fault == frozen:
		m.Freeze()
	case s.ends:
		network.SetCut(site, sandbox.Healed)
	case s.fault == siteCut:
		network.SetCut(site, sandbox.Everything)
	default:
		network.SetCut(site, sandbox.NodesOnly)
	}
}

// checkHealed is for when all faults have ended and every caller has hung up.
func (f *fleet) checkHealed(pairs []pair, clerks []*clerk) {
	f.t.Helper()
	f.AwaitWhole()
	f.awaitRegistered(f.radios...)
	each(f, clerks, (*clerk).audit)
	if err := within(settling, f.noCallLeft); err != nil {
		f.t.Fatal("a call is stuck: ", err)
	}
	each(f, slices.Concat(callingAll(pairs, 1), changing(clerks)), job.once)
	f.must(within(settling, f.oneOwnerEach))
}
