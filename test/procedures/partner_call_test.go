package procedures

import (
	"fmt"

	"keyup/actors/radio"
	"keyup/config/identity"
	"keyup/media/floor"
	"keyup/test/rig"
)

// callsToAPartner has what else a call can do, when all but Alice are in another system (X1).
func callsToAPartner() []script {
	const mayOverride = "floor: {may_override: true}"
	urgent := func(c *radio.Config) { c.Priority = 99 }
	return []script{
		{name: "each holds and resumes", play: func(s *scene) {
			a, b := talking(s)
			for _, p := range [][2]party{{a, b}, {b, a}} {
				p[0].holds(p[1], true)
				p[0].holds(p[1], false)
				converse(a, b)
			}
			converseAndPart(b, a)
		}},
		{name: "each raises an emergency", given: given{alice: mayUseEmergency, bob: mayUseEmergency}, play: func(s *scene) {
			a, b := talking(s)
			for _, p := range [][2]party{{a, b}, {b, a}} {
				p[0].setsEmergency(p[1], true)
				converse(a, b)
				p[0].setsEmergency(p[1], false)
			}
			converseAndPart(a, b)
		}},
		{name: "an emergency call stays one", given: given{alice: mayUseEmergency, bob: forwards("$carol", "immediate", never)}, play: func(s *scene) {
			s.radio(carol)
			a, _ := s.radio(alice).dial(bob, radio.CallOptions{Emergency: true}).isForwarded(bob, carol)
			c, incoming := s.radio(carol).takes(a)
			same(s, "it is an emergency call", incoming.Emergency, true)
			converseAndPart(a, c)
		}},
		{name: "the first holder to answer", given: given{alice: mayCallDuty + ", may_call_first_to_answer: true"}, play: func(s *scene) {
			s.radio(carol).activates()
			s.radio(dave).activates()
			a := party{s.radio(alice), s.radio(alice).CallFirstToAnswer([]identity.ID{s.id(duty)}, radio.CallOptions{ToAlias: true})}
			c, _ := s.radio(carol).isOffered(a)
			d, _ := s.radio(dave).rings(a)
			d.answers(a)
			c.ends()
			converseAndPart(a, d)
		}},
		{name: "Bob may only listen", given: given{bob: "floor: {receive_only: true}"}, play: func(s *scene) {
			a, b := talking(s)
			b.Talk(b.call, burst)
			same(s, "the frames that Bob sends", expect[radio.Talked](b.handset).Sent, 0)
			a.speaksTo(b)
			a.HangUp(a.call)
			a.ends()
			b.ends()
		}},
		{name: "Bob waits for a talker whom he could override at home", given: given{bob: mayOverride}, play: func(s *scene) {
			s.radio(bob, urgent)
			a, b := talking(s)
			a.Press(a.call)
			a.floorIs(floor.HasPermission)
			b.Press(b.call)
			b.floorIs(floor.Queued)
			a.Release(a.call)
			b.floorIs(floor.HasPermission)
			b.Release(b.call)
			converseAndPart(a, b)
		}},
	}
}

const mayUseEmergency = "may_raise_emergency: true, may_cancel_emergency: true"

// setsEmergency raises or cancels one, which the other party must learn.
func (p party) setsEmergency(other party, on bool) {
	p.scene.Helper()
	if on {
		p.RaiseEmergency(p.call)
	} else {
		p.CancelEmergency(p.call)
	}
	p.learns(radio.EmergencyChanged{Call: p.call, On: on})
	other.learns(radio.EmergencyChanged{Call: other.call, On: on, ByPeer: true})
}

// floorIs waits for a state of the floor, in a radio's only call.
func (p party) floorIs(want floor.ClientState) {
	p.scene.Helper()
	rig.Eventually(p.scene, func() error {
		if calls := p.Status().Calls; len(calls) != 1 || calls[0].Floor != want {
			return fmt.Errorf("%s has %v, want the floor %v", p.name, calls, want)
		}
		return nil
	})
}
