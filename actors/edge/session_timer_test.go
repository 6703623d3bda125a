package edge_test

import (
	"testing"
	"time"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/cmd/node/wiring"
)

func shortSessions(o *wiring.Options) { o.MinSession = time.Second }

func TestSessionTermsByDefault(t *testing.T) {
	_, alice, bob := start(t)
	for _, c := range []struct{ asked, agreed []string }{
		{[]string{"Supported: timer", "Session-Expires: 90"}, []string{"Session-Expires: 90;refresher=uac", "Require: timer"}},
		{[]string{"Supported: timer", "Session-Expires: 90;refresher=uas"}, []string{"Session-Expires: 90;refresher=uas"}},
		{[]string{"Supported: timer", "Session-Expires: 99999"}, []string{"Session-Expires: 1800;"}},
		{[]string{"Supported: timer", "Session-Expires: 7200", "Min-SE: 3600"}, []string{"Session-Expires: 3600;"}},
		{nil, []string{"Session-Expires: 1800;refresher=uas"}},
	} {
		a, b := connect(alice, alice.invite("bob", silence, c.asked...), bob, silence)
		a.first.has(c.agreed...)
		b.first.has("Session-Expires: 1800\r\n", "Supported: timer")
		a.hangUp(b)
	}
}

func TestCallerThatStopsRefreshingIsReleased(t *testing.T) {
	_, alice, bob := start(t, shortSessions)
	a, _ := connect(alice, alice.invite("bob", silence, "Supported: timer", "Session-Expires: 90"), bob, silence)
	a.ask(a.request("UPDATE", "Supported: timer", "Session-Expires: 1")).is(200).has("Session-Expires: 1;refresher=uac")
	alice.accepts("BYE").has("signalling lost")
	bob.accepts("BYE")
}

func TestCalleeThatStopsRefreshingIsReleased(t *testing.T) {
	_, alice, bob := start(t, shortSessions)
	connect(alice, alice.invite("bob", silence), bob, silence, "Session-Expires: 1;refresher=uas")
	bob.accepts("BYE").has("signalling lost")
	alice.accepts("BYE")
}

func TestServerRefreshesByUpdate(t *testing.T) {
	_, alice, bob := start(t, shortSessions)
	const terms = "Session-Expires: 4;refresher=uac"
	connect(alice, alice.invite("bob", silence), bob, silence, terms, "Allow: UPDATE")
	// The third refresh comes after the first interval has run out.
	bob.accepts("UPDATE", terms).has(terms)
	bob.accepts("UPDATE", terms)
	bob.send(bob.response(bob.gets("UPDATE"), 481))
	alice.accepts("BYE").has("signalling lost")
	bob.accepts("BYE")
}

func TestAHealingFindsTheCallsThatClientsHaveGivenUp(t *testing.T) {
	node, alice, bob := start(t)
	a, b := connect(alice, alice.invite("bob", silence, "Supported: timer", "Session-Expires: 1800", "Allow: UPDATE"), bob, silence, "Allow: UPDATE")
	node.Host.Broadcast(message.LegKind, host.Recount{Census: &message.Census{Woke: true}})
	alice.accepts("UPDATE").has("refresher=uas")
	bob.accepts("UPDATE")
	a.ask(a.request("OPTIONS")).is(200)
	b.ask(b.request("OPTIONS")).is(200) // So the legs have had both answers.
	node.Host.Broadcast(message.LegKind, host.Recount{Census: &message.Census{Recheck: true}})
	bob.send(bob.response(bob.gets("UPDATE"), 481))
	alice.accepts("BYE").has("signalling lost")
	bob.accepts("BYE")
}

func TestServerRefreshesByInviteAndYieldsToGlare(t *testing.T) {
	_, alice, bob := start(t, shortSessions)
	a, b := connect(alice, alice.invite("bob", silence, "Session-Expires: 8"), bob, silence)
	refresh := alice.gets("INVITE")
	if refresh.body != a.first.body {
		t.Errorf("a refresh changed the session from\n%s\nto\n%s", a.first.body, refresh.body)
	}
	a.ask(a.request("INVITE").carrying(typeSDP, silence)).is(491)
	alice.send(alice.response(refresh, 491))
	alice.gets("ACK")
	alice.answer(alice.gets("INVITE"), silence)
	a.hangUp(b)
}

func TestCalleeThatWantsALongerSession(t *testing.T) {
	_, alice, bob := start(t)
	invite := alice.send(alice.invite("bob", silence))
	bob.send(bob.response(bob.gets("INVITE"), 422, "Min-SE: 3600"))
	bob.gets("ACK")
	b := bob.answer(bob.gets("INVITE").has("Session-Expires: 3600", "Min-SE: 3600"), silence)
	a := alice.calling(alice.final(invite).is(200))
	a.send(a.request("ACK"))
	b.hangUp(a)
}
