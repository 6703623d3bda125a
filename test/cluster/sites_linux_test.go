package cluster

import (
	"errors"
	"flag"
	"fmt"
	"testing"
	"time"

	"keyup/test/rig"
	"keyup/test/sandbox"
)

var cutFor = flag.Duration("cut", 0, "how long two sites stay apart; 0 skips that test")

// inSites returns a fleet with a node in each of the given sites.
func inSites(t *testing.T, network *sandbox.Network, users int, sites []sandbox.Site, flags ...string) *fleet {
	t.Helper()
	f := newFleet(t, users)
	for _, site := range sites {
		f.clients[f.Add(network.Node(site, flags...))] = site.Clients()
	}
	f.AwaitWhole()
	return f
}

// twoSites has two nodes in the first site, and one in the second.
func twoSites(t *testing.T, link sandbox.Link) (*fleet, *sandbox.Network) {
	t.Helper()
	network := sandbox.NewNetwork(t, 2)
	network.SetLinks(link)
	checkLink(t, network, link)
	return inSites(t, network, 200, []sandbox.Site{1, 1, 2}, "--timing", "wan"), network
}

// checkLink measures the link between the sites, both ways.
func checkLink(t *testing.T, network *sandbox.Network, want sandbox.Link) {
	t.Helper()
	for _, way := range [][2]sandbox.Site{{1, 2}, {2, 1}} {
		got := network.Measure(way[0], way[1], 5000)
		t.Logf("from %v to %v: a delay of %v, and %.2f%% lost", way[0], way[1], got.Delay.Round(100*time.Microsecond), 100*got.Loss)
		if got.Delay < want.Delay || got.Loss < want.Loss*0.4 || want.Loss == 1 && got.Loss < 1 {
			t.Fatalf("the link should be no better than %+v", want)
		}
	}
}

// awaitApart waits until each side sees only its own nodes serve, and just the first has a quorum.
func (f *fleet) awaitApart(sides [][]*rig.Member) {
	f.t.Helper()
	for i, side := range sides {
		for _, m := range side {
			rig.Eventually(f.t, func() error {
				status, err := m.Status()
				if err == nil && (status.Serving() != len(side) || status.Quorum != (i == 0)) {
					return fmt.Errorf("%v sees %+v", m, status)
				}
				return err
			})
		}
	}
}

func TestSitesAreCutApartAndHealed(t *testing.T) {
	if *cutFor == 0 {
		t.Skip("run by make test-netns")
	}
	sandbox.Run(t, func() {
		f, network := twoSites(t, sandbox.Link{Delay: 40 * time.Millisecond})
		sides := [][]*rig.Member{f.Members[:2], f.Members[2:]}
		var standing []call
		var pairs []pair
		var busy []*traffic
		for _, side := range sides {
			standing = append(standing, f.talking(f.pairs(4, side...))...)
			own := f.pairs(6, side...)
			pairs, busy = append(pairs, own...), append(busy, f.traffic(rig.Patience, callingAll(own, 25)...))
		}
		major, minor := f.clerk(sides[0][0], 20, loyal), f.clerk(sides[1][0], 20, loyal)
		across := f.talking([]pair{{f.radio(sides[0][0]), f.radio(sides[1][0])}, {f.radio(sides[1][0]), f.radio(sides[0][1])}})
		each(f, []*clerk{major, minor}, (*clerk).change)

		time.Sleep(recorded) // So that the other side tries to take the standing calls over.
		began := time.Now()
		network.SetCut(2, sandbox.Everything)
		f.awaitApart(sides)
		apart := time.Now()
		checkLink(t, network, sandbox.Link{Loss: 1})
		for more := true; more; more = time.Since(began) < *cutFor {
			f.must(major.change(rig.Context(t)))
			if err := minor.change(rig.Context(t)); !notStored(err) {
				t.Fatalf("without a quorum, a change gives: %v", err)
			}
			each(f, standing, call.goesOn)
		}
		for _, side := range sides { // A radio that is switched on only now is served too.
			each(f, callingAll(f.pairs(2, side...), 1), job.once)
		}

		healed := time.Now()
		network.SetCut(2, sandbox.Healed)
		f.AwaitWhole()
		t.Logf("the sides were apart %v after the cut, which lasted %v, and whole %v after its end",
			apart.Sub(began).Round(time.Millisecond), healed.Sub(began).Round(time.Millisecond), time.Since(healed).Round(time.Millisecond))
		for i, tr := range busy {
			tr.awaitRound()
			tr.stop()
			good, bad := tr.outcomes()
			t.Logf("side %d: %d calls went well, and %d did not%s", i+1, good, len(bad), listed(bad))
			if good, bad := tr.between(apart, healed); good == 0 || len(bad) > 0 {
				t.Errorf("while side %d was apart, %d calls went well and %d did not", i+1, good, len(bad))
			}
		}
		f.checkMerged(standing, across, pairs, []*clerk{major, minor})
	})
}

// checkMerged is for after a cut. A call across it may have ended, or may go on.
func (f *fleet) checkMerged(standing, across []call, pairs []pair, clerks []*clerk) {
	f.t.Helper()
	f.awaitRegistered(f.radios...)
	for _, c := range across {
		c.caller.HangUp(c.caller.call)
		c.callee.HangUp(c.callee.call)
		pairs = append(pairs, c.pair())
	}
	f.must(within(settling, func() error { return errors.Join(f.Carries(len(standing)), f.oneOwnerEach()) }))
	each(f, clerks, (*clerk).audit)
	each(f, clerks, (*clerk).change)
	each(f, callingAll(pairs, 1), job.once)
	each(f, standing, call.finish)
	f.awaitNoCall()
}
