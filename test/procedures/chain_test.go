package procedures

import (
	"testing"

	"keyup/actors/signalling/body"
)

// TS 23.379 §10.7.5.2.4
func TestMultipleForwardings(t *testing.T) { perform(t, chains()...) }

func chains() []script {
	immediate := func(to string) string { return forwards(to, "immediate", never) }
	absent := func(to string) string { return forwards(to, "not-available", never) }
	unanswered := func(to string) string { return forwards(to, "no-answer", never) } // Of a user who is not registered.
	const twoImmediate, twoInAll = "forwarding: {max_immediate: 2}", "forwarding: {max_other: 5, max_total: 2}"

	return []script{
		{
			name:  "a chain of several conditions",
			given: given{bob: immediate("$carol"), carol: absent("$duty"), dave: forwards("$erin", "no-answer", soon)},
			play: func(s *scene) {
				s.radio(dave).activates()
				s.radio(erin)
				a := forwardedAlong(s, bob, carol, dave)
				s.radio(dave).letsRing(a)
				a, referred := a.isForwarded(dave, erin)
				same(s, "the alias that Dave had the call under", referred.ByAlias, s.id(duty))
				arrives(a, erin, bob, carol, dave)
			},
		},
		{name: "up to the limit of immediate forwardings", service: twoImmediate, given: given{bob: immediate("$carol"), carol: absent("$dave")}, play: func(s *scene) {
			s.radio(dave)
			arrives(forwardedAlong(s, bob, carol, dave), dave, bob, carol)
		}},
		{
			name: "past the limit of immediate forwardings", service: twoImmediate,
			given: given{bob: immediate("$carol"), carol: absent("$dave"), dave: immediate("$erin")}, play: releasedAt(bob, carol, dave),
		},
		{
			name: "no answer, beside all the immediate forwardings allowed", service: twoImmediate,
			given: given{bob: immediate("$carol"), carol: absent("$dave"), dave: unanswered("$erin")},
			play: func(s *scene) {
				s.radio(erin)
				arrives(forwardedAlong(s, bob, carol, dave, erin), erin, bob, carol, dave)
			},
		},
		{name: "no answer twice", given: given{bob: unanswered("$carol"), carol: forwards("$erin", "no-answer", soon)}, play: func(s *scene) {
			s.radio(carol)
			s.radio(erin)
			a := forwardedAlong(s, bob, carol)
			s.radio(carol).letsRing(a)
			a.fails(pastLimit)
		}},
		{name: "manual input after no answer", given: given{bob: unanswered("$carol"), carol: "may_forward_to: anyone"}, play: func(s *scene) {
			s.radio(carol)
			s.radio(erin)
			a := forwardedAlong(s, bob, carol)
			c, _ := s.radio(carol).rings(a)
			same(s, "the answer to Carol", c.forwards(erin), answer{403, pastLimit.warning})
			c.ends()
			a.fails(pastLimit)
		}},
		{name: "up to the limit of all forwardings", service: twoInAll, given: given{bob: unanswered("$carol"), carol: unanswered("$dave")}, play: func(s *scene) {
			s.radio(dave)
			arrives(forwardedAlong(s, bob, carol, dave), dave, bob, carol)
		}},
		{
			name: "past the limit of all forwardings", service: twoInAll,
			given: given{bob: immediate("$carol"), carol: unanswered("$dave"), dave: immediate("$erin")}, play: releasedAt(bob, carol, dave),
		},
		{name: "a loop", given: given{bob: immediate("$carol"), carol: immediate("$bob")}, play: releasedAt(bob, carol)},
		{name: "back to the caller", given: given{bob: immediate("$carol"), carol: immediate("$alice")}, play: releasedAt(bob, carol)},
	}
}

// forwardedAlong follows Alice's call to Bob from each user to the next, and returns her call to the last.
func forwardedAlong(s *scene, users ...name) party {
	s.Helper()
	a := callBob(s)
	for i, to := range users[1:] {
		a, _ = a.isForwarded(users[i], to)
	}
	return a
}

// releasedAt plays a chain whose last user may forward no further. Erin, who would be next, is left in peace.
func releasedAt(users ...name) func(*scene) {
	return func(s *scene) {
		s.radio(erin)
		forwardedAlong(s, users...).fails(pastLimit)
	}
}

// arrives has a forwarded call answered, by a user who is told of all the forwarders.
func arrives(a party, at name, forwarders ...name) {
	s := a.scene
	s.Helper()
	var history []body.Entry
	for i, n := range forwarders {
		history = append(history, body.Entry{ID: s.id(n), Name: n.display(), Number: i + 1})
	}
	callee, incoming := s.radio(at).takes(a)
	for i := range incoming.History {
		incoming.History[i].Reason = "" // The tests of each condition check its reason.
	}
	same(s, "the history", incoming.History, history)
	converseAndPart(a, callee)
}
