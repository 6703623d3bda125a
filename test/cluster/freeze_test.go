package cluster

import (
	"flag"
	"slices"
	"testing"
	"time"

	"keyup/test/rig"
)

var freezeFor = flag.Duration("freeze", 0, "the least time for which a node stays frozen; it always does until its calls have moved")

func TestFrozenNodeHarmsNoCallAndRejoins(t *testing.T) {
	t.Parallel()
	f := threeNodes(t, 50)
	calls := f.talking(f.pairs(18, f.Members...))
	victim := f.Leader()
	f.AwaitStored(len(calls))
	victim.Freeze()
	thaw := time.Now().Add(*freezeFor)
	f.awaitMoved(calls, victim)
	f.awaitRegistered(f.radios...)
	relays := relaysOf(calls)
	time.Sleep(time.Until(thaw))

	victim.Resume()
	f.AwaitWhole()
	f.AwaitCalls(len(calls))
	rig.Eventually(t, f.oneOwnerEach)
	each(f, calls, call.goesOn)
	if now := relaysOf(calls); !slices.Equal(now, relays) {
		t.Errorf("calls moved again, from %v to %v", relays, now)
	}

	calls = append(calls, f.talking(f.pairs(2, victim))...)
	f.must(f.clerk(victim, 1).change(rig.Context(t)))
	each(f, calls, call.finish)
	f.awaitNoCall()
}
