package partners

import (
	"fmt"
	"net"
	"slices"
	"testing"
	"time"

	"keyup/actors/radio"
	"keyup/config"
	"keyup/test/rig"
)

func awaitLinks(a, b *rig.System) {
	a.AwaitLink(b)
	b.AwaitLink(a)
}

// carrier returns the node of a party's system that relays its speech.
func (r *region) carrier(s *rig.System, p party) *rig.Member {
	r.Helper()
	i := slices.IndexFunc(s.Members, func(m *rig.Member) bool { return m.Address == p.status().Relay.Addr() })
	if i < 0 {
		r.Fatalf("no node carries the call of %s: %v", p.User(), p.status())
	}
	return s.Members[i]
}

// goesOnWithout waits until each party is heard again, and neither needs the nodes.
func (r *region) goesOnWithout(a, b party, gone ...*rig.Member) {
	r.Helper()
	for _, p := range []party{a, b} {
		rig.Eventually(r, func() error {
			call, node := p.status(), p.Status()
			if call.Call == 0 {
				r.Fatalf("%s: %v", p.User(), r.ends(p))
			}
			if !node.Registered || slices.ContainsFunc(gone, func(m *rig.Member) bool { return m.Address == call.Relay.Addr() || m.SIP == node.Node }) {
				return fmt.Errorf("%s has not moved: %+v", p.User(), node)
			}
			return nil
		})
	}
	// The relays learn of each other apart from the radios, so the first words may be lost.
	for _, turn := range [][2]party{{a, b}, {b, a}} {
		talker, listener := turn[0], turn[1]
		before := listener.status().Speech.Arrived()
		rig.Eventually(r, func() error {
			talker.Talk(talker.call, burst)
			if talked := await[radio.Talked](r, talker.Radio); listener.status().Speech.Arrived() == before {
				return fmt.Errorf("%s hears nothing: %v, after %v", listener.User(), listener.status(), talked)
			}
			return nil
		})
	}
	r.converse(a, b)
}

func TestACallOutlivesTheNodeThatCarriesIt(t *testing.T) {
	overEach(t, bothKinds, func(r *region) {
		police, fire := r.pair(3)
		alice, bob := r.radio(police, "alice"), r.radio(fire, "bob")
		for _, side := range []string{"the caller's side", "the callee's side", "both sides"} {
			a, b := r.connect(alice, bob)
			r.converse(a, b)
			police.AwaitStored(1)
			fire.AwaitStored(1)
			victims := map[string][]*rig.Member{
				"the caller's side": {r.carrier(police, a)}, "the callee's side": {r.carrier(fire, b)}, "both sides": {r.carrier(police, a), r.carrier(fire, b)},
			}[side]
			killed := time.Now()
			rig.KillAll(victims...)
			r.goesOnWithout(a, b, victims...)
			r.Logf("after a kill on %s, each had spoken twice in %v", side, time.Since(killed).Round(time.Millisecond))
			r.hangUp(b, a)

			// The other gateways take new calls, and their transfer.
			carol := r.radio(fire, "carol")
			_, b = r.connect(alice, bob)
			b.Transfer(b.call, carol.User())
			r.finish(r.reaches(r.referred(alice), carol))
			r.must(carol.Close())
			awaitNoCall(police, fire)
			police.AwaitStored(0)
			fire.AwaitStored(0)

			for _, m := range victims {
				m.Restart()
			}
			police.AwaitWhole()
			fire.AwaitWhole()
			awaitLinks(police, fire)
		}

		a, b := r.connect(alice, bob)
		for s, p := range map[*rig.System]party{police: a, fire: b} {
			leaving := r.carrier(s, p)
			if status := leaving.Terminate(); status != 0 {
				r.Fatalf("%v ended with status %d", leaving, status)
			}
			r.goesOnWithout(a, b, leaving)
		}
		r.hangUp(a, b)
		awaitNoCall(police, fire)
	})
}

func TestADeadPartnerFailsACall(t *testing.T) {
	overEach(t, bothKinds, func(r *region) {
		police, fire := r.pair(1)
		alice, dave, gateway := r.radio(police, "alice"), r.radio(police, "dave"), fire.Members[0]
		for _, fault := range []struct {
			name        string
			begin, mend func()
		}{{"frozen", gateway.Freeze, gateway.Resume}, {"killed", gateway.Kill, gateway.Restart}} {
			timeFailure := func(when string) {
				began := time.Now()
				r.fails(dial(alice, fire.ID("bob")), unreachable)
				r.Logf("%s, %s: the call failed after %v", fault.name, when, time.Since(began).Round(time.Millisecond))
			}
			fault.begin()
			timeFailure("at once")
			r.finish(r.connect(alice, dave))
			police.AwaitNone(rig.PartnerUp("fire"))
			timeFailure("with the link down")

			fault.mend()
			awaitLinks(police, fire)
			awaitNoCall(fire)
			bob := r.radio(fire, "bob")
			a, b := r.connect(alice, bob)
			fire.AwaitStored(1)
			r.finish(a, b)
			fire.AwaitStored(0) // Or the restart would bring the call back.
			r.must(bob.Close())
		}
		awaitNoCall(fire)
		if police.AwaitNone(rig.Calls, rig.Trunks, rig.Routes); r.link != config.LinkSIPUDP { // An unanswered INVITE keeps its leg for 32 s.
			police.AwaitNone(rig.Legs)
		}
	})
}

func TestACallThatHasFailedIsNotRepeated(t *testing.T) {
	overEach(t, []config.Link{config.LinkSIPUDP}, func(r *region) {
		police, fire := r.pair(1)
		alice := r.radio(police, "alice")
		fire.Members[0].Kill()
		r.fails(dial(alice, fire.ID("bob")), unreachable)

		// An INVITE would come again within 2 s, and a node that had restarted would ring Bob.
		successor, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(fire.Gateways(r.link)[0]))
		r.must(err)
		defer successor.Close()
		r.must(successor.SetDeadline(time.Now().Add(2500 * time.Millisecond)))
		for datagram := make([]byte, len("INVITE")); err == nil; _, err = successor.Read(datagram) {
			if string(datagram) == "INVITE" {
				r.Fatal("the INVITE has come again")
			}
		}
	})
}
