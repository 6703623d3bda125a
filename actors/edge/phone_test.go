package edge_test

import (
	"strings"
	"testing"

	"keyup/actors/signalling/stack"
)

func TestPhoneSeesNothingOfMCPTT(t *testing.T) {
	c := newCast(t, "mpm", atOnce)
	offer := withFloor(listen(t), listen(t))
	a, b := connect(c.alice, c.alice.inviteWith(offer, "<emergency-ind>true</emergency-ind>", "bob"), c.bob, silence)
	b.first.has(`From: "Alice \\"A\\\\\\" <x>" <sip:alice@example.org>`, "Content-Type: application/sdp", "\nPriority: emergency").
		lacks("3gpp", "isfocus", "Accept-Contact", "m=application", "Diversion")
	a.first.has("m=application 0 ")
	a.hangUp(b)
}

func TestWhatAPhoneCanDial(t *testing.T) {
	c := newCast(t, "pmm", atOnce)
	server := c.node.SIP.Local(stack.UDP).String()
	for _, uri := range []string{
		"sip:bob@example.org", "sip:bob@EXAMPLE.org:5060;transport=udp", "sip:bob@" + server,
		"tel:+1-555-555-0102", "sip:+15555550102@" + server + ";user=phone",
	} {
		a, b := connect(c.alice, c.alice.dials(uri, silence, "Require: replaces"), c.bob, silence)
		a.first.has("Supported: .*replaces", "Allow: .*REFER").lacks("3gpp", "isfocus")
		b.first.has("mcptt-calling-user-id.*sip:alice@")
		a.hangUp(b)
	}
	c.alice.ask(c.alice.dials("sip:bob@example.com", silence)).is(403) // Another domain's Bob is not ours.
	c.alice.ask(c.alice.dials("sip:carol@"+server, silence)).is(403).has(`"144 `)
	c.alice.ask(c.alice.dials("sip:"+server, silence)).is(403).has(`"145 `)
	c.alice.ask(c.alice.dials("sip:bob@example.org", "")).is(488).has("no SDP offer")
}

// follows returns the INVITE by which a client obeys a forwarding.
func (c *client) follows(refusal *sipText, target string) func(sdp string) *sipText {
	c.t.Helper()
	if c.plain {
		uri := refusal.is(302).has(`"175 `, "Contact: <sip:"+target+"@"+c.conn.RemoteAddr().String()+">").uri("Contact")
		return func(sdp string) *sipText { return c.dials(uri, sdp) }
	}
	refusal.is(480).has(`"175 `)
	c.accepts("MESSAGE").has("forward-private-call-request", "forwarding-target-id.*sip:"+target+"@")
	return func(sdp string) *sipText {
		return c.inviteWith(sdp, "<anyExt><call-forwarding-ind>true</call-forwarding-ind></anyExt>", target)
	}
}

func TestManualForwardingInEveryMix(t *testing.T) {
	inEveryMix(t, atOnce, func(c cast) {
		invite := c.alice.send(c.alice.calls("bob", silence))
		incoming := c.bob.rings()
		c.alice.gets("SIP/2.0 180")
		if c.bob.plain {
			c.bob.send(c.bob.response(incoming, 302, "Contact: <sip:carol@example.org>"))
			c.bob.gets("ACK")
		} else {
			request := info("<anyExt><request-type>forward-private-call-request</request-type>" +
				"<forwarding-target-orig-id><mcpttURI>sip:carol@example.org</mcpttURI></forwarding-target-orig-id></anyExt>")
			c.bob.ask(c.bob.request("MESSAGE").carrying(multipart(typeInfo, request, typeList, list("alice")))).is(200)
			c.bob.cancelled(incoming)
		}
		a, carols := c.alice.speaksWith(c.carol, c.alice.follows(c.alice.final(invite), "carol"))
		if c.carol.plain {
			carols.first.has(`Diversion: "Bob" <tel:\+15555550102>;reason=deflection`)
		} else {
			carols.first.has("call-forwarding-ind>true", ">manual-input<", "forwarded-by-mcptt-id.*sip:bob@")
		}
		if c.alice.plain {
			c.alice.hasNoRequest("MESSAGE")
		}
		a.hangUp(carols)
		c.alice.ask(c.alice.calls("carol", silence)).is(403) // The grant was good for one call.
	})
}

func TestPhoneIsRedirectedToAnotherDomainsUser(t *testing.T) {
	c := newCast(t, "ppm", atOnce)
	far := registered(t, c.node, "far")
	invite := c.alice.send(c.alice.calls("bob", silence))
	c.bob.send(c.bob.response(c.bob.gets("INVITE"), 302, "Contact: <sip:far@example.net>"))
	a, f := c.alice.speaksWith(far, c.alice.follows(c.alice.final(invite), "far%40example.net"))
	a.hangUp(f)
}

func TestPhonesRedirectionThatCannotBeFollowed(t *testing.T) {
	c := newCast(t, "mpm", atOnce)
	for _, contact := range []string{"", "<sip:example.org>", "<sip:erin@example.org>", "<sip:nobody@example.org>"} {
		invite := c.alice.send(c.alice.calls("bob", silence))
		c.bob.send(c.bob.response(c.bob.gets("INVITE"), 302, "Contact:"+contact))
		c.alice.final(invite).is(480).has("cannot be reached")
	}
	c.alice.hasNoRequest("MESSAGE")
}

func TestDeskPhonesOtherRequests(t *testing.T) {
	c := newCast(t, "pmm", atOnce)
	a, b := connect(c.alice, c.alice.calls("bob", silence), c.bob, silence)
	a.ask(a.request("INFO")).is(200)
	a.ask(a.request("INFO").carrying("application/dtmf-relay", "Signal=1\r\n")).is(415).has("RFC 4733")
	a.ask(a.request("NOTIFY", "Event: talk")).is(489)
	a.ask(a.request("NOTIFY", "Event: refer").carrying(typeFragment, "SIP/2.0 200 OK\r\n")).is(481)
	a.ask(c.alice.request("NOTIFY", "Event: keep-alive")).is(481)
	b.ask(b.request("REFER", "Refer-To: <sip:carol@example.org>")).is(403).has("by MESSAGE")

	voicemail := c.alice.request("SUBSCRIBE", "Event: message-summary")
	voicemail.line = strings.Replace(voicemail.line, "mcptt", "alice", 1)
	c.alice.ask(voicemail).is(489)
	a.hangUp(b)
}
