package cluster

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"

	"keyup/test/rig"
)

func relaysOf(calls []call) (relays []netip.AddrPort) {
	for _, c := range calls {
		relays = append(relays, c.caller.status().Relay, c.callee.status().Relay)
	}
	return relays
}

// oneOwnerEach returns an error unless there are as many user actors as registered radios.
func (f *fleet) oneOwnerEach() error { return f.Holds(rig.Users, len(f.radios)) }

func TestJoiningLosesNoRequestAndMovesNoCall(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 200)
	first := f.Add(rig.Spec{})
	standing := f.talking(f.pairs(6, first))
	relays := relaysOf(standing)
	clerks := []*clerk{f.clerk(first, 20), f.clerk(first, 20)}
	busy := f.traffic(rig.Patience, slices.Concat(callingAll(f.pairs(8, first), 5), changing(clerks))...)
	for range 40 { // So many that a node's share is never none.
		f.radio(first)
	}

	for range 3 { // The last is only a client of the store.
		busy.awaitRound()
		f.Add(rig.Spec{})
	}
	f.AwaitWhole()
	busy.awaitRound()
	f.flawless(busy)
	each(f, clerks, (*clerk).audit)

	rig.Eventually(t, f.oneOwnerEach)
	for _, m := range f.Members {
		rig.Eventually(t, func() error {
			if users, err := m.Count(rig.Users); err != nil || users == 0 {
				return fmt.Errorf("%v has %d users (%w)", m, users, err)
			}
			return nil
		})
	}
	if now := relaysOf(standing); !slices.Equal(now, relays) {
		t.Errorf("live calls moved from %v to %v", relays, now)
	}
	standing = append(standing, f.talking(f.pairs(2, f.Members[2:]...))...)
	each(f, standing, call.finish)
	f.awaitNoCall()
}
