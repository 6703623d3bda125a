package edge_test

import (
	"fmt"
	"testing"
)

const (
	sendOnly, recvOnly, inactive = "a=sendonly\r\n", "a=recvonly\r\n", "a=inactive\r\n"

	inEmergency = "<emergency-ind[^>]*><mcpttBoolean>true<"
	noEmergency = "<emergency-ind[^>]*><mcpttBoolean>false<"
)

func (s *session) offer(sdp string) *sipText { return s.request("INVITE").carrying(typeSDP, sdp) }

// declare returns a re-INVITE that raises or cancels an emergency. The SDP may be empty.
func (s *session) declare(emergency bool, sdp string) *sipText {
	return s.request("INVITE").carrying(multipart(typeSDP, sdp, typeInfo, info(fmt.Sprintf("<emergency-ind>%t</emergency-ind>", emergency))))
}

// changes has a re-INVITE accepted, and returns the 200.
func (s *session) changes(invite *sipText) *sipText {
	s.t.Helper()
	ok := s.ask(invite).is(200)
	s.send(s.request("ACK"))
	return ok
}

// takesOffer answers the next re-INVITE, and returns it.
func (s *session) takesOffer(answer string) *sipText {
	s.t.Helper()
	invite := s.gets("INVITE")
	s.answer(invite, answer)
	return invite
}

func (s *session) refuses(invite *sipText, status int, headers ...string) {
	s.t.Helper()
	s.send(s.response(invite, status, headers...))
	s.gets("ACK")
}

func TestHoldIsPassedOn(t *testing.T) {
	for _, kinds := range []string{"mpm", "pmm"} {
		t.Run(kinds, func(t *testing.T) {
			c := newCast(t, kinds, atOnce)
			a, b := connect(c.alice, c.alice.calls("bob", silence), c.bob, silence)
			a.changes(a.offer(silence + sendOnly)).has(recvOnly)
			b.takesOffer(silence + recvOnly).has(sendOnly).lacks("mcpttinfo")
			a.changes(a.offer(silence)).has("a=sendrecv")
			b.takesOffer(silence).has("a=sendrecv")

			// Some phones resume by asking for an offer, and answering it.
			a.changes(a.offer(silence + sendOnly))
			b.takesOffer(silence + recvOnly)
			a.ask(a.request("INVITE")).is(200).has("a=sendrecv")
			a.send(a.request("ACK").carrying(typeSDP, silence))
			b.takesOffer(silence).has("a=sendrecv")

			// A refused offer leaves the call as it was.
			b.changes(b.offer(silence + inactive))
			a.refuses(a.gets("INVITE").has(inactive), 488)
			a.hangUp(b)
		})
	}
}

func TestEmergencyIsRaisedAndCancelled(t *testing.T) {
	c := newCast(t, "mmm", atOnce)
	a, b := connect(c.alice, c.alice.calls("bob", silence), c.bob, silence)
	b.ask(b.declare(true, silence)).is(403).has(`"100 `, noEmergency)

	a.changes(a.declare(true, silence)).has(inEmergency, "m=audio")
	b.takesOffer(silence).has(inEmergency, "Resource-Priority: mcpttp.15")
	b.ask(b.declare(false, "")).is(403).has(`"100 `, inEmergency)

	// A re-INVITE that says nothing of it changes nothing.
	a.changes(a.offer(silence + sendOnly)).lacks("emergency-ind")
	b.takesOffer(silence + recvOnly).has("Resource-Priority: mcpttp.15").lacks("emergency-ind")

	// With no SDP, the offer is in the 200.
	a.ask(a.declare(false, "")).is(200).has(noEmergency, "m=audio")
	a.send(a.request("ACK").carrying(typeSDP, silence+sendOnly))
	b.takesOffer(silence+recvOnly).has(noEmergency, "Resource-Priority: mcpttp.0\r")
	a.hangUp(b)
}

// Alice raises an emergency as Bob holds. Whoever's re-INVITE meets ours gets 491, and both changes arrive.
func TestBothSendAReinviteAtOnce(t *testing.T) {
	t.Run("the callee's crosses ours", func(t *testing.T) {
		c := newCast(t, "mmm", atOnce)
		a, b := connect(c.alice, c.alice.calls("bob", silence), c.bob, silence)
		a.changes(a.declare(true, silence))
		ours := b.gets("INVITE").has(inEmergency)
		b.ask(b.offer(silence + sendOnly)).is(491)
		b.refuses(ours, 491)

		b.changes(b.offer(silence + sendOnly)).has(recvOnly) // We chose the Call-ID, and so wait longer.
		a.takesOffer(silence + recvOnly).has(sendOnly)
		b.takesOffer(silence+sendOnly).has(inEmergency, recvOnly)
		a.hangUp(b)
	})
	t.Run("the caller's crosses ours", func(t *testing.T) {
		c := newCast(t, "mmm", atOnce)
		a, b := connect(c.alice, c.alice.calls("bob", silence), c.bob, silence)
		b.changes(b.offer(silence + sendOnly))
		ours := a.gets("INVITE").has(sendOnly)
		a.ask(a.declare(true, silence)).is(491)
		a.refuses(ours, 491)

		a.takesOffer(silence + recvOnly).has(sendOnly)
		a.changes(a.declare(true, silence+recvOnly)).has(inEmergency)
		b.takesOffer(silence + sendOnly).has(inEmergency)
		a.hangUp(b)
	})
}

func TestChangesThatWaitAreMerged(t *testing.T) {
	c := newCast(t, "mmm", atOnce)
	b, a := connect(c.bob, c.bob.calls("alice", silence), c.alice, silence)
	a.changes(a.declare(true, silence))
	first := b.gets("INVITE")
	a.changes(a.offer(silence + sendOnly))
	b.refuses(first, 500, "Retry-After: 1")
	b.takesOffer(silence+recvOnly).has(inEmergency, sendOnly)
	a.hangUp(b)
}
