package partners

import (
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"keyup/actors/partner"
	"keyup/actors/radio"
	"keyup/config"
	"keyup/test/rig"
)

func TestAnInvitationLeadsToAFirstCall(t *testing.T) {
	overEach(t, []config.Link{config.LinkKeyup, config.LinkSIPTLS}, func(r *region) {
		police, fire := r.system("police", 1, "alice"), r.system("fire", 1, "bob")
		rig.StartSystems(police, fire)
		alice, bob, file := r.radio(police, "alice"), r.radio(fire, "bob"), filepath.Join(r.TempDir(), "fire.yaml")
		police.Operate("partner", "invite", "fire", "--domain", fire.Domain, "--gateway", fire.Gateways(r.link)[0].String(), "--link", string(r.link), "--out", file)
		fire.Operate("partner", "accept", file)
		police.AwaitLink(fire)
		r.finish(r.connect(alice, bob))
		r.finish(r.connect(bob, alice))
		awaitNoCall(police, fire)
	})
}

// X2, P4
func TestTheCalleesReceiveListApplies(t *testing.T) {
	overEach(t, bothKinds[:2], func(r *region) {
		police := r.system("police", 1, "alice", "dave, forwarding: {to: 'sip:carol@fire.example', when: [immediate]}")
		fire := r.system("fire", 1, "bob", "carol, may_receive_from: nobody", "erin, may_receive_from: ['sip:alice@police.example']")
		rig.Link(r.link, police, fire)
		rig.StartSystems(police, fire)
		alice, bob, carol, erin := r.radio(police, "alice"), r.radio(fire, "bob"), r.radio(fire, "carol"), r.radio(fire, "erin")

		r.fails(dial(alice, carol.User()), notOnReceiveList)
		dial(alice, police.ID("dave"))
		r.finish(r.reaches(r.referred(alice), carol))
		fire.Operate("partner", "set", "police", "honour_indicators=false")
		dial(alice, police.ID("dave"))
		r.fails(r.referred(alice), notOnReceiveList)

		// The right to receive from anyone covers one security domain.
		r.finish(r.connect(alice, bob))
		fire.Operate("partner", "set", "police", "kms=https://kms.police.example")
		r.fails(dial(alice, bob.User()), notOnReceiveList)
		r.finish(r.connect(alice, erin))
		awaitNoCall(police, fire)
	})
}

func TestAPartnerReachesOnlyWhomItMay(t *testing.T) {
	overEach(t, bothKinds[:2], func(r *region) {
		police, fire := r.pair(1)
		alice, bob, carol := r.radio(police, "alice"), r.radio(fire, "bob"), r.radio(fire, "carol")
		fire.Operate("partner", "set", "police", "may_reach="+string(bob.User()))
		r.refuses(fire, "police", partner.OutOfReach, func() { r.fails(dial(alice, carol.User()), notAllowed) })

		a, b := r.connect(alice, bob)
		police.Operate("partner", "set", "fire", "may_reach=nobody")
		r.refuses(police, "fire", partner.OutOfReach, func() {
			b.Transfer(b.call, police.ID("dave"))
			if result := await[radio.TransferResult](r, bob); result.Success {
				r.Fatal(result)
			}
		})
		r.finish(a, b)
		awaitNoCall(police, fire)
	})
}

func TestCallsWithAPartnerAreLimited(t *testing.T) {
	overEach(t, bothKinds[:2], func(r *region) {
		police, fire := r.pair(1)
		alice, dave, bob, carol := r.radio(police, "alice"), r.radio(police, "dave"), r.radio(fire, "bob"), r.radio(fire, "carol")
		fire.Operate("partner", "set", "police", "max_calls=1")
		a, b := r.connect(alice, bob)
		r.refuses(fire, "police", partner.OverCalls, func() { r.fails(dial(dave, carol.User()), overLimit) })
		r.fails(dial(carol, dave.User()), overLimit)
		r.finish(a, b)
		awaitNoCall(police, fire)
		r.finish(r.connect(dave, carol))

		fire.Operate("partner", "set", "police", "max_rate=1")
		r.refuses(fire, "police", partner.OverRate, func() {
			rig.Eventually(r, func() error {
				if failure, _ := r.fate(dial(alice, fire.ID("nobody"))); !overLimit.is(failure) {
					return errors.New(failure.String())
				}
				return nil
			})
		})
		awaitNoCall(police, fire)
	})
}

func TestAPartnerIsCutOffAndRestored(t *testing.T) {
	overEach(t, bothKinds, func(r *region) {
		police, fire := r.pair(1)
		alice, dave, bob := r.radio(police, "alice"), r.radio(police, "dave"), r.radio(fire, "bob")
		a, b := r.connect(alice, bob)
		r.refuses(police, "fire", partner.CutOff, func() { police.Operate("partner", "cut", "fire") })
		for _, p := range []party{a, b} {
			if ended := r.ends(p); !ended.ByPeer || !strings.Contains(ended.Reason, "partner") {
				r.Fatalf("%s: %v", p.User(), ended)
			}
		}
		r.fails(dial(alice, bob.User()), cutOff)
		fire.AwaitNone(rig.PartnerUp("police"))
		r.fails(dial(bob, alice.User()), unreachable)
		r.finish(r.connect(alice, dave))

		police.Operate("partner", "restore", "fire")
		awaitLinks(police, fire)
		r.finish(r.connect(bob, alice))
		awaitNoCall(police, fire)
	})
}
