package cluster

import (
	"testing"

	"keyup/test/rig"
)

func TestRollingRestartDropsNoCall(t *testing.T) {
	t.Parallel()
	f := threeNodes(t, 100)
	calls := f.talking(f.pairs(18, f.Members...))
	clerks := f.clerks(10)
	busy := f.traffic(rig.Patience, changing(clerks)...)
	for _, m := range f.leaderFirst() {
		if len(carriedBy(m, calls)) == 0 {
			t.Fatalf("%v carries no call", m)
		}
		if status := m.Terminate(); status != 0 {
			t.Fatalf("%v ended with status %d", m, status)
		}
		if left := carriedBy(m, calls); len(left) > 0 {
			t.Fatalf("%v stopped before %d of its calls had moved", m, len(left))
		}
		f.awaitMoved(calls, m)
		f.restart(m)
	}
	busy.stop()
	f.awaitRegistered(f.radios...)
	each(f, clerks, (*clerk).audit)
	each(f, calls, call.finish)
	f.awaitNoCall()
	f.nobodyDeclaredDead()
}

func (f *fleet) nobodyDeclaredDead() {
	f.t.Helper()
	for _, m := range f.Members {
		for _, entry := range m.Logged("member declared dead") {
			f.t.Errorf("%v declared %s dead at %v", m, entry.Member, entry.Time)
		}
	}
}
