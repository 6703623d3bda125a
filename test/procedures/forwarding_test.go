package procedures

import (
	"fmt"
	"testing"

	"keyup/actors/radio"
	"keyup/actors/signalling/body"
)

// The no-answer timeouts: one that a test waits out, and one that it would fail before.
const (
	soon  = "1s"
	never = "10m"
)

func forwards(to, when, after string) string {
	return fmt.Sprintf("may_forward_to: [%s], forwarding: {to: %[1]s, when: [%s], after: %s}", to, when, after)
}

// automatically plays a forwarding that Bob's profile asks for, to each kind of target.
// Attempt places Alice's call, and plays whatever becomes of it at Bob's.
func automatically(name string, reason body.ForwardingReason, after string, attempt func(*scene) party) (scripts []script) {
	for _, target := range targets {
		scripts = append(scripts, script{
			name: name + ", " + target.name, given: given{bob: forwards(target.ref(), string(reason), after), duty: target.keys},
			play: func(s *scene) {
				target.prepare(s)
				if first := attempt(s); target.refused { // §10.7.5.2.2 step 3a, §10.7.5.2.3 step 7a.
					findNobody(first, target)
				} else {
					reachCarol(first, target, reason)
				}
			},
		})
	}
	return scripts
}

// reachCarol plays the steps that every forwarding ends with, from the server's request to Alice.
func reachCarol(first party, target target, reason body.ForwardingReason) {
	s := first.scene
	s.Helper()
	history := []body.Entry{{ID: s.id(bob), Name: bob.display(), Number: 1, Reason: reason}}
	named, alias := target.asReferred(s)
	a, referred := first.isForwarded(bob, named)
	same(s, "the request to Alice", referred, radio.Referred{
		Call: first.call, NewCall: a.call, Kind: radio.Forwarding, Reason: reason, History: history, By: s.id(bob), ByName: bob.display(),
		Target: s.id(named), TargetName: s.shownToAlice(named), Alias: s.id(alias), AliasName: s.shownToAlice(alias),
	})
	target.resolve(a)
	c, incoming := s.radio(carol).takes(a)
	same(s, "the call to Carol", incoming, radio.Incoming{
		Call: c.call, From: a.User(), Mode: radio.Manual, Rings: true, CalledAlias: s.id(target.alias()),
		ForwardedBy: s.id(bob), ForwardedByName: bob.display(), Reason: reason, History: history,
	})
	converseAndPart(a, c)
	a.dial(carol, radio.CallOptions{Claim: radio.Forwarding}).fails(noForwarding) // The grant was for one call.
}

// findNobody ends a forwarding to an alias that has no holder to offer.
func findNobody(a party, target target) {
	a.scene.Helper()
	if target.isPassedOn(a.scene) {
		a, _ = a.isForwarded(bob, duty)
	}
	a.fails(noHolder)
}

func callBob(s *scene) party { return s.radio(alice).dial(bob, radio.CallOptions{}) }

// inAutomaticMode has a call forwarded from a Bob who is not registered, which nobody has to answer.
func inAutomaticMode(when string) script {
	return script{name: "in automatic commencement", given: given{bob: forwards("$carol", when, never)}, play: func(s *scene) {
		s.radio(carol)
		a, _ := s.radio(alice).dial(bob, radio.CallOptions{Mode: radio.Automatic}).isForwarded(bob, carol)
		c, _ := s.radio(carol).takesUnasked(a)
		converseAndPart(a, c)
	}}
}

// bobAnswers shows that a condition which does not hold forwards nothing.
func bobAnswers(name, when string) script {
	return script{name: name, given: given{bob: forwards("$carol", when, never)}, play: func(s *scene) {
		s.radio(carol)
		converseAndPart(s.radio(alice).calls(s.radio(bob)))
	}}
}

// TS 23.379 §10.7.5.2.2
func TestImmediateForwarding(t *testing.T) { perform(t, immediateForwardings()...) }

func immediateForwardings() []script {
	toCarol := given{bob: forwards("$carol", "immediate", never)}
	return append(
		automatically("Bob is never alerted", body.Immediate, never, func(s *scene) party {
			s.radio(bob)
			return callBob(s)
		}),
		inAutomaticMode("immediate"),
		script{name: "as set from the handset", given: given{bob: "may_forward_to: [$carol]"}, play: func(s *scene) {
			s.radio(carol)
			s.radio(bob).ChangeForwarding("", radio.ForwardingChange{Target: s.id(carol), On: []body.ForwardingReason{body.Immediate}})
			expect[radio.ForwardingSettings](s.radio(bob))
			reachCarol(callBob(s), targets[0], body.Immediate)
		}},
		script{name: "Alice may not call Bob", given: given{alice: "may_call: nobody", bob: toCarol[bob]}, play: func(s *scene) {
			s.radio(carol)
			callBob(s).fails(notOnCallList)
		}},
		script{name: "step 8 wants the target and the indicator", given: toCarol, play: func(s *scene) {
			a := s.radio(alice, disobedient)
			s.radio(carol)
			s.radio(dave)
			callBob(s).isForwarded(bob, carol)
			a.dial(dave, radio.CallOptions{Claim: radio.Forwarding}).fails(noForwarding)
			a.dial(carol, radio.CallOptions{}).fails(notOnCallList)
			granted := a.dial(carol, radio.CallOptions{Claim: radio.Forwarding})
			c, _ := s.radio(carol).takes(granted)
			converseAndPart(granted, c)
		}},
	)
}

// TS 23.379 §10.7.5.2.2, for the condition "user not available".
func TestNotAvailableForwarding(t *testing.T) { perform(t, notAvailableForwardings()...) }

func notAvailableForwardings() []script {
	return append(
		automatically("Bob has logged off", body.NotAvailable, never, func(s *scene) party {
			b := s.radio(bob)
			s.check(b.Close())
			s.discard(b)
			return callBob(s)
		}),
		inAutomaticMode("not-available"),
		bobAnswers("Bob is registered", "not-available"),
	)
}

// TS 23.379 §10.7.5.2.3
func TestNoAnswerForwarding(t *testing.T) { perform(t, noAnswerForwardings()...) }

func noAnswerForwardings() []script {
	scripts := automatically("Bob lets it ring", body.NoAnswer, soon, func(s *scene) party {
		s.radio(bob)
		a := callBob(s)
		s.radio(bob).letsRing(a)
		return a
	})
	scripts = append(scripts, automatically("Bob is not registered", body.NoAnswer, never, callBob)...)
	scripts = append(scripts, automatically("Bob is not reachable", body.NoAnswer, never, func(s *scene) party {
		b := s.radio(bob, overTCP)
		b.Abandon()
		s.discard(b)
		s.epilogue = func() { s.radio(bob) } // It takes over the registration, and can log off.
		return callBob(s)
	})...)
	return append(scripts,
		inAutomaticMode("no-answer"),
		bobAnswers("Bob answers in time", "no-answer"),
		script{name: "Bob declines", given: given{bob: forwards("$carol", "no-answer", never)}, play: func(s *scene) {
			s.radio(carol)
			a, b := ringBob(s)
			b.Decline(b.call)
			b.ends()
			a.fails(declined)
		}},
	)
}

func ringBob(s *scene) (a, b party) {
	s.Helper()
	s.radio(bob)
	a = callBob(s)
	b, _ = s.radio(bob).rings(a)
	return a, b
}

// TS 23.379 §10.7.5.2.3a
func TestManualForwarding(t *testing.T) { perform(t, manualForwardings()...) }

func manualForwardings() []script {
	var scripts []script
	for _, target := range targets {
		scripts = append(scripts, script{
			name: "typed, " + target.name, given: given{bob: "may_forward_to: [" + target.ref() + "]", duty: target.keys},
			play: func(s *scene) { forwardByHand(s, target, target.to) },
		}, script{
			name: "stored, " + target.name, given: given{bob: forwards(target.ref(), "manual", never), duty: target.keys},
			play: func(s *scene) { forwardByHand(s, target, "") },
		})
	}
	for name, keys := range map[string]string{"step 8 finds no right": "", "step 8 forbids the target": "may_forward_to: [$dave]"} {
		scripts = append(scripts, script{name: name, given: given{bob: keys}, play: func(s *scene) {
			s.radio(carol)
			a, b := ringBob(s)
			same(s, "the answer to Bob", b.forwards(carol), noForwarding)
			b.answers(a)
			converseAndPart(a, b)
		}})
	}
	return append(scripts,
		script{name: "a refusal leaves the timer running", given: given{bob: forwards("$carol", "no-answer", soon)}, play: func(s *scene) {
			s.radio(carol)
			s.radio(bob)
			a := callBob(s)
			b, _ := s.radio(bob).isOffered(a)
			s.oneOf("the answer to Bob", b.forwards(dave), noForwarding, notSent) // A slow radio finds that the time is up.
			b.ends()
			a.mayHaveRung()
			reachCarol(a, targets[0], body.NoAnswer)
		}},
		script{name: "Carol is not registered", given: given{bob: "may_forward_to: anyone"}, play: func(s *scene) {
			first, b := ringBob(s)
			same(s, "the answer to Bob", b.forwards(carol), accepted)
			b.ends()
			a, _ := first.isForwarded(bob, carol)
			a.fails(unavailable)
			b.learns(radio.ForwardOutcome{Caller: a.User(), Target: s.id(carol)})
		}},
	)
}

func forwardByHand(s *scene, target target, typed name) {
	target.prepare(s)
	a, b := ringBob(s)
	result := b.forwards(typed)
	b.ends()
	if target.refused && s.beside(duty, bob) { // Steps 8a to 8c.
		same(s, "the answer to Bob", result, noHolder)
		a.fails(noHolder)
		return
	}
	same(s, "the answer to Bob", result, accepted)
	if target.refused {
		findNobody(a, target)
	} else {
		reachCarol(a, target, body.ManualInput)
	}
	told := carol
	if !s.beside(target.to, bob) {
		told = target.to
	}
	b.learns(radio.ForwardOutcome{Caller: a.User(), Target: s.id(told), Success: !target.refused})
}
