package procedures

import (
	"fmt"
	"testing"
	"time"

	"keyup/actors/radio"
	"keyup/actors/signalling/body"
)

func TestRaceAnswerMeetsNoAnswerTimer(t *testing.T) {
	const timeout = time.Second
	race(t, contest{name: "no answer", given: given{bob: forwards("$carol", "no-answer", timeout.String())}, play: func(s *scene) string {
		s.radio(alice)
		s.radio(bob)
		s.radio(carol)
		began := time.Now()
		a := callBob(s)
		b, _ := s.radio(bob).isOffered(a)
		time.Sleep(time.Until(began.Add(timeout + s.lead)))
		b.Answer(b.call)
		if a.mayHaveRung(); a.connects() {
			connected(a, b)
			converseAndPart(a, b)
			return "Bob has the call"
		}
		b.ends()
		_, crossed := told(b.handset, b.isConnection) // His 200 crossed the CANCEL, and was followed by a BYE.
		if !crossed {
			take[radio.Ignored](b.handset)
		}
		reachCarol(a, targets[0], body.NoAnswer)
		return fmt.Sprint("Carol has the call; Bob's answer crossed the CANCEL: ", crossed)
	}})
}

func TestRaceForwardingMeetsCancel(t *testing.T) {
	race(t, contest{name: "manual input", given: given{bob: "may_forward_to: [$carol]"}, play: func(s *scene) string {
		s.radio(carol)
		a, b := ringBob(s)
		s.together(func() { b.Forward(b.call, s.id(carol)) }, func() { a.HangUp(a.call) })
		b.ends()
		result, failure := b.forwardingResult(), a.failure()
		if result != accepted {
			s.oneOf("the answer to Bob", result, noForwarding, notSent)
			same(s, "the answer to Alice", failure, cancelled)
			return "it is cancelled"
		}
		s.oneOf("the answer to Alice", failure, cancelled, forwarded)
		referred, followed := told[radio.Referred](a.handset)
		if followed { // Her radio had made the new call before she gave up the old.
			same(s, "the answer to Alice", failure, forwarded)
			arrives(party{a.handset, referred.NewCall}, carol, bob)
		}
		b.learns(radio.ForwardOutcome{Caller: a.User(), Target: s.id(carol), Success: followed})
		return fmt.Sprint("it is forwarded; Alice follows: ", followed)
	}})
}

func TestRaceForwardingRequestIsIgnored(t *testing.T) {
	const lifetime = time.Second
	service, mayForward := "grant_lifetime: "+lifetime.String(), given{bob: "may_forward_to: [$carol]"}
	ignore := func(s *scene) (a, b party, granted time.Time) {
		s.radio(alice, disobedient)
		s.radio(carol)
		a, b = ringBob(s)
		granted = time.Now()
		same(s, "the answer to Bob", b.forwards(carol), accepted)
		b.ends()
		a.isForwarded(bob, carol)
		return a, b, granted
	}
	race(t, contest{"for good", service, mayForward, func(s *scene) string {
		a, b, _ := ignore(s)
		b.learns(radio.ForwardOutcome{Caller: a.User(), Target: s.id(carol)})
		a.dial(carol, radio.CallOptions{Claim: radio.Forwarding}).fails(noForwarding)
		return "the grant runs out"
	}}, contest{"until the grant runs out", service, mayForward, func(s *scene) string {
		first, b, granted := ignore(s)
		time.Sleep(time.Until(granted.Add(lifetime + s.lead)))
		a := first.dial(carol, radio.CallOptions{Claim: radio.Forwarding, Mode: radio.Automatic})
		inTime := a.connects()
		if inTime {
			c, _ := s.radio(carol).takesUnasked(a)
			converseAndPart(a, c)
		} else {
			a.fails(noForwarding)
		}
		b.learns(radio.ForwardOutcome{Caller: a.User(), Target: s.id(carol), Success: inTime})
		return fmt.Sprint("Alice is in time: ", inTime)
	}})
}
