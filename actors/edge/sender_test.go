package edge_test

import (
	"regexp"
	"strings"
	"testing"

	"keyup/actors/signalling/stack"
	"keyup/cmd/node/wiring"
	"keyup/test/rig"
)

func TestRegisterNeedsTheRightPassword(t *testing.T) {
	node, _, _ := start(t)
	carol := dial(t, node, "carol", stack.UDP, "127.0.0.1")
	carol.authenticate(carol.request("REGISTER"), "carol", "wrong").is(403).has(`"101 `)
	carol.authenticate(carol.request("REGISTER"), "nobody", "carol-secret").is(403).has(`"101 `)
	carol.authenticate(carol.request("REGISTER"), "alice", "alice-secret").is(403).has(`"101 `)
	carol.ask(carol.invite("bob", silence)).is(404).has(`"141 `)

	carol.authenticate(carol.request("REGISTER", "Expires: 4294967295"), "carol", "carol-secret").is(200).has("expires=3600;")
}

func TestRegisterWithoutQop(t *testing.T) {
	node, _, _ := start(t)
	carol := dial(t, node, "carol", stack.UDP, "127.0.0.1")
	req := carol.request("REGISTER")
	challenge := carol.ask(req).is(401)
	challenge.with("WWW-Authenticate: " + regexp.MustCompile(`, qop=.*`).ReplaceAllString(challenge.header.Get("WWW-Authenticate"), ""))
	carol.ask(carol.answering(req, challenge, "carol", "carol-secret")).is(200)
}

func TestOverheardCredentialsAreUselessElsewhere(t *testing.T) {
	node, _, _ := start(t)
	carol, other := dial(t, node, "carol", stack.UDP, "127.0.0.1"), dial(t, node, "carol", stack.UDP, "127.0.0.1")
	req := carol.request("REGISTER")
	carol.authenticate(req, "carol", "carol-secret").is(200)
	other.ask(req.with(other.via(), other.contact())).is(401).has("stale=true")
}

func TestLoggingOffEndsCallsAndTrust(t *testing.T) {
	_, alice, bob := start(t)
	connect(alice, alice.invite("bob", silence), bob, silence)
	alice.register("Contact: *", "Expires: 0")
	alice.accepts("BYE")
	bob.accepts("BYE")
	alice.ask(alice.invite("bob", silence)).is(404).has(`"141 `)
	bob.ask(bob.invite("alice", silence)).is(480)
}

func TestRegistrationRunsOut(t *testing.T) {
	_, alice, bob := start(t)
	connect(alice, alice.invite("bob", silence), bob, silence)
	bob.register("Expires: 1")
	alice.accepts("BYE").has("logged off")
	bob.accepts("BYE")
}

func TestANewPasswordLogsTheOldHolderOff(t *testing.T) {
	node, alice, bob := start(t)
	connect(alice, alice.invite("bob", silence), bob, silence)
	changed := rig.Provisioning(t, strings.Replace(users, "alice-secret", "another", 1))
	if err := node.Directory.Provision(t.Context(), changed, "example.org"); err != nil {
		t.Fatal(err)
	}
	alice.accepts("BYE")
	bob.accepts("BYE")
	alice.ask(alice.invite("bob", silence)).is(404).has(`"141 `)
}

func TestCallerIsWhoAuthenticated(t *testing.T) {
	node, alice, bob := start(t)
	registered(t, node, "carol")
	claim := info(`<mcptt-calling-user-id type="Normal"><mcpttURI>sip:carol@example.org</mcpttURI></mcptt-calling-user-id>`)
	invite := alice.request("INVITE", "From: <sip:carol@example.org>;tag=1", "P-Asserted-Identity: <sip:carol@example.org>").
		carrying(multipart(typeSDP, silence, typeInfo, claim, typeList, list("bob")))
	a, b := connect(alice, invite, bob, silence)
	b.first.has(`calling-user-id[^>]*><mcpttURI>sip:alice@`, "From: <sip:alice@")
	if regexp.MustCompile("carol").MatchString(b.first.String()) {
		t.Errorf("alice's claim reached bob:\n%s", b.first)
	}

	// Nor can she borrow bob's right to transfer.
	alice.ask(alice.transfer("bob", "carol").with("From: <sip:bob@example.org>;tag=2")).is(403).has(`"170 `)
	a.hangUp(b)
}

func TestRequestOnAnotherFlow(t *testing.T) {
	node, _, bob := start(t)
	stranger := dial(t, node, "alice", stack.UDP, "127.0.0.2")
	stranger.ask(stranger.invite("bob", silence)).is(404).has(`"141 `)

	// A large request moves to TCP, and is believed with the password only.
	alice := dial(t, node, "alice", stack.TCP, "127.0.0.1")
	alice.authenticate(alice.invite("bob", silence), "alice", "wrong").is(403)
	invite := alice.invite("bob", silence)
	a, b := connect(alice, alice.answering(invite, alice.ask(invite).is(407), "alice", "alice-secret"), bob, silence)
	a.hangUp(b)
}

func TestSeveralUsersOnOneFlow(t *testing.T) {
	_, gateway, bob := start(t)
	gateway.name = "carol"
	gateway.register()
	a, b := connect(gateway, gateway.invite("bob", silence), bob, silence)
	b.first.has("From: <sip:carol@")
	a.hangUp(b)

	gateway.name = "dave"
	gateway.ask(gateway.invite("bob", silence)).is(407)
}

func TestKnowingADialogIsNotEnough(t *testing.T) {
	node, alice, bob := start(t)
	a, b := connect(alice, alice.invite("bob", silence), bob, silence)
	for intruder, status := range map[*client]int{
		registered(t, node, "carol"):                   403,
		dial(t, node, "alice", stack.UDP, "127.0.0.1"): 407,
		dial(t, node, "alice", stack.UDP, "127.0.0.2"): 404,
	} {
		intruder.ask(a.request("BYE", intruder.via())).is(status)
	}
	bob.hasNoRequest("BYE")
	a.hangUp(b)
}

func TestChallengeEveryRequest(t *testing.T) {
	_, alice, bob := start(t, func(o *wiring.Options) { o.Settings.SIP.ChallengeEveryRequest = true })
	invite := alice.invite("bob", silence)
	a, _ := connect(alice, alice.answering(invite, alice.ask(invite).is(407), "alice", "alice-secret"), bob, silence)
	alice.authenticate(a.request("BYE"), "alice", "alice-secret").is(200)
	bob.accepts("BYE")
}

func TestClientThatListensOnAnotherPort(t *testing.T) {
	node, alice, _ := start(t)
	listener := dial(t, node, "carol", stack.UDP, "127.0.0.1")
	dial(t, node, "carol", stack.UDP, "127.0.0.1").register(listener.contact())
	a, b := connect(alice, alice.invite("carol", silence), listener, silence)
	b.hangUp(a)
}
