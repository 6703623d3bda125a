package edge_test

import (
	"strings"
	"testing"

	"keyup/actors/signalling/stack"
	"keyup/test/rig"
)

// cancels withdraws an INVITE, which must get its 487: over UDP again and again, until the ACK.
func (c *client) cancels(invite *sipText) {
	c.t.Helper()
	ok := c.ask(invite.companion("CANCEL")).is(200)
	terminated := c.final(invite).is(487)
	if to := terminated.header.Get("To"); to != ok.header.Get("To") {
		c.t.Errorf("the 487 is to %s, and the 200 to %s", to, ok.header.Get("To"))
	}
	for repeats := 0; c.transport == "UDP" && repeats < 2; {
		if m := c.read(); m.header.Get("Via") == terminated.header.Get("Via") && m.line == terminated.line {
			repeats++
		} else {
			c.unread = append(c.unread, m)
		}
	}
	c.send(invite.companion("ACK").copying(terminated, "To"))

	// A transaction that has had its ACK answers no more, even to its INVITE.
	if c.transport == "UDP" {
		c.hasNoRequest("INVITE")
		c.send(invite)
		options := c.send(c.request("OPTIONS"))
		if m := c.read(); m.header.Get("Call-ID") != options.header.Get("Call-ID") {
			c.t.Errorf("after the ACK came\n%s", m)
		}
	}
}

func TestFaultCancelledInviteNeverGetsIts487(t *testing.T) {
	whileRinging := func(caller, callee *client, invite *sipText) (incoming *sipText) {
		caller.send(invite)
		incoming = callee.rings()
		caller.gets("SIP/2.0 180")
		caller.cancels(invite)
		return incoming
	}
	for name, play := range map[string]func(as func(name string) *client){
		"before it rings": func(as func(string) *client) {
			erin, carol := as("erin"), as("carol")
			invite := erin.send(erin.invite("carol", silence))
			incoming := carol.gets("INVITE")
			erin.cancels(invite)
			carol.hasNoRequest("CANCEL") // RFC 3261 §9.1: ours waits for a provisional response.
			carol.send(carol.response(incoming, 180))
			carol.cancelled(incoming)
		},
		"while it rings": func(as func(string) *client) {
			erin, carol := as("erin"), as("carol")
			carol.cancelled(whileRinging(erin, carol, erin.invite("carol", silence)))
		},
		"before it is forwarded": func(as func(string) *client) {
			erin, dave := as("erin"), as("dave")
			dave.cancelled(whileRinging(erin, dave, erin.invite("dave", silence, "Answer-Mode: Manual")))
			erin.hasNoRequest("MESSAGE")
		},
		"once it is forwarded": func(as func(string) *client) {
			erin, carol := as("erin"), as("carol")
			first := erin.invite("dave", silence)
			erin.send(first.companion("ACK").copying(erin.ask(first).is(480), "To"))
			erin.accepts("MESSAGE")
			carol.cancelled(whileRinging(erin, carol, erin.indicating("call-forwarding-ind", "carol")))
		},
	} {
		for _, transport := range []stack.Transport{stack.UDP, stack.TCP} {
			t.Run(name+"/"+string(transport), func(t *testing.T) {
				t.Parallel()
				node := rig.Node(t, users+"  - {id: 'sip:erin@example.org', password: erin-secret}\n")
				play(func(name string) *client { return dial(t, node, name, transport, "127.0.0.1").register() })
				rig.Eventually(t, func() error { return rig.CallsLeft(node) })
			})
		}
	}
}

// Loopback has no MTU to speak of, but a server may refuse of its own accord what is past 1,300 octets.
func TestFaultMessageLargerThanTheMTUOverUDP(t *testing.T) {
	_, alice, bob := start(t)
	padding := strings.Repeat("A", 4000)
	large := silence + "a=key-mgmt:mikey " + padding + "\r\n"
	a, b := connect(alice, alice.invite("bob", large, "Call-ID: "+padding), bob, silence, "Subject: "+padding)
	for _, m := range []*sipText{a.first, b.first} {
		if !strings.Contains(m.String(), padding) {
			t.Errorf("this should be large:\n%s", m)
		}
	}
	b.hangUp(a)
}
