package edge_test

import (
	"bufio"
	"context"
	"net"
	"net/netip"
	"strings"
	"testing"

	"keyup/actors/signalling/stack"
	"keyup/cmd/node/wiring"
	"keyup/test/rig"
)

const coreHost = "127.0.0.7"

func behindCore(o *wiring.Options) {
	o.Settings.Core.Addresses = []netip.Prefix{netip.MustParsePrefix(coreHost + "/32")}
}

// reports returns a core's third-party REGISTER.
func (c *client) reports(name, expires string) *sipText {
	return c.request("REGISTER", "From: <sip:scscf.example.org>;tag=1", "To: <sip:"+name+"@example.org>", "Contact: <sip:scscf.example.org>", "Expires: "+expires)
}

// relays makes a request one that a proxy has passed on for a client.
func relays(m *sipText, headers ...string) *sipText {
	m.header.Add("Via", "SIP/2.0/UDP handset.invalid;branch=z9hG4bK1;received=192.0.2.77")
	return m.with(headers...)
}

func asserting(name string) string {
	return `P-Asserted-Identity: "Doe, J." <tel:+15555550199>, <sip:` + name + "@example.org>"
}

func TestCallThroughACore(t *testing.T) {
	node, alice, _ := start(t, behindCore)
	core := dial(t, node, "core", stack.UDP, coreHost)
	core.ask(relays(core.invite("alice", silence), asserting("carol"))).is(404).has(`"141 `)
	core.ask(core.reports("nobody", "600")).is(403).has(`"101 `)
	core.ask(core.reports("carol", "600000")).is(200).has("Expires: 600000")

	// Her media is where her SDP says, which is not at the core.
	const route = "<sip:scscf.example.org;lr>"
	c, a := core.speaksWith(alice, func(sdp string) *sipText {
		return relays(core.invite("alice", sdp), asserting("carol"), "Record-Route: "+route)
	})
	c.first.has("Record-Route: " + route)
	a.first.has(`calling-user-id.*sip:carol@`)
	a.ask(a.request("BYE")).is(200)
	core.accepts("BYE").has("\nRoute: " + route)

	a, c = connect(alice, alice.invite("carol", silence), core, silence, "Record-Route: "+route)
	c.first.has("^INVITE sip:carol@example.org ")
	another := dial(t, node, "core", stack.UDP, coreHost)
	another.ask(relays(c.request("BYE", another.via()))).is(200)
	a.accepts("BYE")

	core.ask(core.reports("carol", "0")).is(200)
	alice.ask(alice.invite("carol", silence)).is(480)
}

func TestOnlyTheCoreIsBelieved(t *testing.T) {
	node, alice, bob := start(t, behindCore)
	core, stranger := dial(t, node, "core", stack.UDP, coreHost), dial(t, node, "carol", stack.UDP, "127.0.0.8")
	core.ask(core.reports("carol", "600")).is(200)

	stranger.ask(stranger.invite("bob", silence, asserting("carol"))).is(404)
	stranger.ask(stranger.reports("carol", "0")).is(401)
	stranger.ask(stranger.request("REGISTER", asserting("carol"))).is(401)
	a, b := connect(alice, alice.invite("bob", silence, asserting("carol")), bob, silence)
	b.first.lacks("carol")

	// Nor is what the core only passes on, without asserting anybody.
	core.ask(relays(core.reports("carol", "0"))).is(401)
	core.ask(relays(core.invite("bob", silence), "From: <sip:carol@example.org>;tag=1")).is(407)
	core.ask(relays(a.request("BYE", core.via()), asserting("carol"))).is(403)
	a.hangUp(b)
}

func TestTheCoreIsDialledWhenItsConnectionHasGone(t *testing.T) {
	node, alice, _ := start(t, behindCore)
	listener, err := net.Listen("tcp", coreHost+":0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	core := dial(t, node, "core", stack.TCP, coreHost)
	core.ask(core.reports("carol", "600").with("Via: SIP/2.0/TCP " + listener.Addr().String() + ";branch=z9hG4bK1")).is(200)
	core.conn.Close()

	invite := alice.send(alice.invite("carol", silence))
	context.AfterFunc(rig.Context(t), func() { listener.Close() })
	if core.conn, err = listener.Accept(); err != nil {
		t.Fatal(err)
	}
	defer core.conn.Close()
	core.reader = bufio.NewReader(core.conn)
	c := core.answer(core.gets("INVITE"), silence)
	a := alice.calling(alice.final(invite).is(200))
	a.send(a.request("ACK"))
	c.hangUp(a)
}

func TestTheCoreReportsAPlainPhone(t *testing.T) {
	node, alice, _ := start(t, behindCore)
	core := dial(t, node, "carol", stack.UDP, coreHost)
	core.plain = true
	core.ask(core.reports("carol", "600").carrying("message/sip", core.request("REGISTER").String())).is(200)
	a, c := connect(alice, alice.invite("carol", silence), core, silence)
	c.first.lacks("mcpttinfo")
	a.hangUp(c)
	core.ask(core.reports("carol", "600").carrying("message/sip", "nonsense")).is(400).has("message/sip")
	core.ask(core.reports("carol", "600").carrying("application/3gpp-ims+xml", "<ims-3gpp/>")).is(200)
}

func TestRegistrationThroughAProxy(t *testing.T) {
	node, alice, bob := start(t)
	proxy := dial(t, node, "carol", stack.UDP, "127.0.0.1")
	const path = "<sip:token@edge.example.org;lr;ob>, <sip:far.example.org;lr>"
	authenticated := func(req *sipText) *sipText {
		return relays(proxy.answering(req, proxy.ask(relays(req)), "carol", "carol-secret"))
	}
	proxy.ask(authenticated(proxy.request("REGISTER", "Path: "+path, "Require: path", "Contact: <sip:carol@192.0.2.77>;+g.3gpp.mcptt"))).is(200).has("Path: " + path)
	a, c := connect(alice, alice.invite("carol", silence), proxy, silence)
	c.first.has("^INVITE sip:carol@192.0.2.77 ", "\nRoute: "+strings.Replace(path, ", ", "\r\nRoute: ", 1))
	a.hangUp(c)

	// Anybody behind the proxy can send on its flow.
	proxy.ask(relays(proxy.invite("bob", silence))).is(407)
	c, b := connect(proxy, authenticated(proxy.invite("bob", silence)), bob, silence)
	c.hangUp(b)
	proxy.ask(authenticated(proxy.request("REGISTER", "Path: "+strings.Repeat("<sip:a;lr>,", 8)+"<sip:b;lr>"))).is(400).has("a Path may have 8")
}

func TestTheCoreVouchesForARegistrationThatItPassesOn(t *testing.T) {
	node, alice, _ := start(t, behindCore)
	core := dial(t, node, "carol", stack.UDP, coreHost)
	core.ask(relays(core.request("REGISTER"), asserting("carol"), "Path: <sip:pcscf.example.org;lr>")).is(200)
	a, c := connect(alice, alice.invite("carol", silence), core, silence)
	c.first.has("\nRoute: <sip:pcscf.example.org;lr>")
	a.hangUp(c)
}

func TestAGuesserBehindTheCoreSlowsOnlyItself(t *testing.T) {
	node, _, _ := start(t, behindCore)
	core := dial(t, node, "carol", stack.UDP, coreHost)
	logIn := func(from, password string) *sipText {
		req := core.request("REGISTER")
		req = core.answering(req, core.ask(req), "carol", password)
		req.header.Add("Via", "SIP/2.0/UDP handset.invalid;branch=z9hG4bK1;received="+from)
		return core.ask(req)
	}
	for range 5 {
		logIn("192.0.2.1", "guess").is(403)
	}
	logIn("192.0.2.1", "carol-secret").is(503)
	logIn("192.0.2.2", "carol-secret").is(200)
}
