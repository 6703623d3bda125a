package procedures

import (
	"fmt"
	"sync/atomic"
	"testing"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/radio"
)

func TestRaceCallingEachOther(t *testing.T) {
	// crossCalls returns how many of the two calls connect. Each of those carries speech, beside the other.
	crossCalls := func(s *scene) int {
		a, b := s.radio(alice), s.radio(bob)
		var fromA, fromB party
		automatic := radio.CallOptions{Mode: radio.Automatic}
		s.together(func() { fromA = a.dial(bob, automatic) }, func() { fromB = b.dial(alice, automatic) })
		var calls [][2]party
		for caller, to := range map[party]*handset{fromA: b, fromB: a} {
			if caller.connects() {
				callee, _ := to.takesUnasked(caller)
				calls = append(calls, [2]party{caller, callee})
			} else {
				caller.fails(tooManyCalls)
			}
		}
		for _, call := range calls {
			converseAndPart(call[0], call[1])
		}
		return len(calls)
	}
	race(t, contest{name: "with room for two calls", play: func(s *scene) string {
		same(s, "the calls that connect", crossCalls(s), 2)
		return "2 connect"
	}}, contest{name: "with room for one", given: given{alice: "max_calls: 1", bob: "max_calls: 1"}, play: func(s *scene) string {
		count := crossCalls(s)
		if count > 1 {
			s.Fatal("both calls connect")
		}
		return fmt.Sprint(count, " connect")
	}})
}

func TestRaceBothSendAReInvite(t *testing.T) {
	race(t, contest{name: "two holds", play: func(s *scene) string {
		glare := s.watchForGlare()
		a, b := talking(s)
		s.together(func() { a.Hold(a.call) }, func() { b.Hold(b.call) })
		a.hasHeld(b, true)
		b.hasHeld(a, true)
		a.holds(b, false)
		b.holds(a, false)
		converseAndPart(a, b)
		return glare()
	}}, contest{name: "a hold and an emergency", given: given{alice: "may_raise_emergency: true"}, play: func(s *scene) string {
		glare := s.watchForGlare()
		a, b := talking(s)
		s.together(func() { a.RaiseEmergency(a.call) }, func() { b.Hold(b.call) })
		a.learns(radio.EmergencyChanged{Call: a.call, On: true})
		b.learns(radio.EmergencyChanged{Call: b.call, On: true, ByPeer: true})
		b.hasHeld(a, true)
		b.holds(a, false)
		converseAndPart(a, b)
		return glare()
	}})
}

// watchForGlare starts the radios of Alice and Bob. What it returns says whether either has met a 491.
func (s *scene) watchForGlare() (outcome func() string) {
	var met atomic.Bool
	tapped := tapResponses(func(res *sip.Response) { met.CompareAndSwap(false, res.StatusCode == sip.StatusRequestPending) })
	s.radio(alice, tapped)
	s.radio(bob, tapped)
	return func() string { return fmt.Sprint("both changes hold; after a 491: ", met.Load()) }
}
