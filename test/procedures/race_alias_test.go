package procedures

import (
	"fmt"
	"testing"

	"keyup/actors/radio"
)

const mayCallDuty = "may_call: [$duty]"

func TestRaceAliasIsDroppedBeforeTheCall(t *testing.T) {
	race(t, contest{name: "a call to it", given: given{alice: mayCallDuty}, play: func(s *scene) string {
		caller, holder := s.radio(alice), s.radio(carol)
		holder.activates()
		var a party
		s.together(func() { holder.DeactivateAlias(s.id(duty)) }, func() { a = caller.dial(duty, radio.CallOptions{Mode: radio.Automatic}) })
		expect[radio.AliasDeactivated](holder)
		if a.connects() {
			// If she drops it once the call is hers, but before her radio is asked, it is no longer presented (A6).
			return fmt.Sprint("Carol has the call; under the alias: ", reachHolder(a, holder))
		}
		a.fails(noHolder)
		_, resolved := take[radio.Resolved](caller)
		return fmt.Sprint("it fails; after a resolution: ", resolved)
	}}, contest{name: "a forwarding to it", given: given{bob: forwards("$duty", "immediate", never)}, play: func(s *scene) string {
		caller, holder := s.radio(alice, disobedient), s.radio(carol)
		holder.activates()
		callBob(s).isForwarded(bob, carol)
		holder.DeactivateAlias(s.id(duty))
		expect[radio.AliasDeactivated](holder)
		caller.dial(carol, radio.CallOptions{Claim: radio.Forwarding}).fails(noHolder)
		return "it fails"
	}})
}

// reachHolder plays an automatic call to the alias, and reports whether the holder is shown that.
func reachHolder(a party, holder *handset) (presented bool) {
	s := a.scene
	s.Helper()
	a.learns(radio.Resolved{Call: a.call, Alias: s.id(duty), Holder: holder.User()})
	callee, incoming := holder.takesUnasked(a)
	converseAndPart(a, callee)
	return incoming.CalledAlias == s.id(duty)
}

func TestRaceTwoActivateAOneHolderAlias(t *testing.T) {
	// With a second holder, the selection would reject the call.
	race(t, contest{name: "Carol and Dave", given: given{alice: mayCallDuty, duty: "max_holders: 1, selection: reject"}, play: func(s *scene) string {
		winner, loser, alias := s.radio(carol), s.radio(dave), s.id(duty)
		s.together(func() { winner.ActivateAlias(alias) }, func() { loser.ActivateAlias(alias) })
		var activated, refused radio.Event = radio.AliasActivated{Alias: alias}, radio.AliasRefused{Alias: alias}
		won, lost := expect[radio.Event](winner), expect[radio.Event](loser)
		if won != activated {
			winner, won, lost = loser, lost, won
		}
		same(s, "what the two are told", []radio.Event{won, lost}, []radio.Event{activated, refused})
		a := s.radio(alice).dial(duty, radio.CallOptions{Mode: radio.Automatic})
		same(s, "the alias is presented", reachHolder(a, winner), true)
		return string(winner.name) + " holds it"
	}})
}
