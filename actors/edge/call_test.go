package edge_test

import (
	"fmt"
	"strings"
	"testing"

	"keyup/actors/signalling/stack"
	"keyup/test/rig"
)

func (c *client) transfer(transferee, target string) *sipText {
	request := info(`<mcptt-called-party-id type="Normal"><mcpttURI>sip:` + target + `@example.org</mcpttURI></mcptt-called-party-id>` +
		`<anyExt><request-type>transfer-private-call-request</request-type></anyExt>`)
	return c.request("MESSAGE").carrying(multipart(typeInfo, request, typeList, list(transferee)))
}

func TestCallOnEachTransport(t *testing.T) {
	for _, transport := range []stack.Transport{stack.UDP, stack.TCP, stack.TLS} {
		t.Run(string(transport), func(t *testing.T) {
			node, alice, _ := start(t)
			carol := dial(t, node, "carol", transport, "127.0.0.1").register("Contact: <sip:carol@k3x9.invalid;ob>;+g.3gpp.mcptt")
			large := silence + "a=key-mgmt:mikey " + strings.Repeat("A", 4000) + "\r\n"
			invite := alice.send(alice.invite("carol", large, "Answer-Mode: Auto"))
			incoming := carol.gets("INVITE sip:carol@k3x9.invalid").has("Answer-Mode: Auto", ";isfocus", "mikey A{1000}A{1000}A{1000}A{1000}\r\n")
			carol.send(carol.response(incoming, 180))
			alice.gets("SIP/2.0 180")
			b := carol.answer(incoming, silence)
			a := alice.calling(alice.final(invite).is(200).has(";isfocus"))
			a.send(a.request("ACK"))
			b.hangUp(a)
		})
	}
}

func TestCalleesRefusals(t *testing.T) {
	_, alice, bob := start(t)
	for _, c := range []struct {
		status  int
		warning string
		want    string
	}{
		{480, `399 bob "110 user declined the call invitation"`, `^SIP/2.0 480(?s).*"110 `},
		{603, "", `^SIP/2.0 480(?s).*"110 `},
		{486, "", "^SIP/2.0 486"},
		{488, "", "^SIP/2.0 488"},
		// A client must not be able to pass as the server, and say that the call is forwarded.
		{480, `399 bob "175 call is forwarded"`, `^SIP/2.0 480(?s).*cannot be reached`},
		{401, "", "^SIP/2.0 480"},
	} {
		invite := alice.send(alice.invite("bob", silence))
		bob.send(bob.response(bob.gets("INVITE"), c.status, "Warning:"+c.warning))
		bob.gets("ACK")
		alice.final(invite).has(c.want)
	}
}

func TestRetransmittedInviteMakesOneCall(t *testing.T) {
	_, alice, bob := start(t)
	invite := alice.invite("bob", silence)
	alice.send(invite)
	a, b := connect(alice, invite, bob, silence)
	alice.send(invite)
	a.hangUp(b)
	bob.hasNoRequest("INVITE")
}

func TestRetransmitted200IsAcknowledgedAgain(t *testing.T) {
	_, alice, bob := start(t)
	a, b := connect(alice, alice.invite("bob", silence), bob, silence)
	bob.send(bob.response(b.first, 200).carrying(typeSDP, silence))
	for !strings.HasPrefix(bob.read().line, "ACK") {
		continue
	}
	a.hangUp(b)
}

func TestLostAckEndsTheCall(t *testing.T) {
	_, alice, bob := start(t)
	invite := alice.send(alice.invite("bob", silence))
	bob.answer(bob.gets("INVITE"), silence)
	alice.final(invite).is(200)
	alice.read().is(200)
	alice.accepts("BYE").has("signalling lost")
	bob.accepts("BYE")
}

func TestByeWaitsForTheAck(t *testing.T) {
	_, alice, bob := start(t)
	invite := alice.send(alice.invite("bob", silence))
	b := bob.answer(bob.gets("INVITE"), silence)
	a := alice.calling(alice.final(invite).is(200))
	b.ask(b.request("BYE")).is(200)
	alice.read().is(200) // A retransmission, by when a hasty BYE would have come.
	alice.hasNoRequest("BYE")
	a.send(a.request("ACK"))
	alice.accepts("BYE")
}

func TestAnswerThatCrossesCancel(t *testing.T) {
	_, alice, bob := start(t)
	invite := alice.send(alice.invite("bob", silence))
	incoming := bob.gets("INVITE")
	bob.send(bob.response(incoming, 180))
	alice.ask(invite.companion("CANCEL")).is(200)
	alice.final(invite).is(487)

	bob.accepts("CANCEL")
	bob.send(bob.response(incoming, 200).carrying(typeSDP, silence))
	bob.await(func(*sipText) bool { return true }).has("^ACK ")
	bob.accepts("BYE")
}

func TestByeInAnEarlyDialog(t *testing.T) {
	_, alice, bob := start(t)
	invite := alice.send(alice.invite("bob", silence))
	incoming := bob.gets("INVITE")
	bob.send(bob.response(incoming, 180))
	early := alice.calling(alice.gets("SIP/2.0 180"))
	alice.ask(early.request("BYE")).is(200)
	alice.final(invite).is(487)
	bob.cancelled(incoming)
}

func TestAnswerWithoutUsableSDP(t *testing.T) {
	_, alice, bob := start(t)
	invite := alice.send(alice.invite("bob", silence))
	bob.answer(bob.gets("INVITE"), "v=0\r\nnonsense")
	bob.accepts("BYE")
	alice.final(invite).is(488)
}

func TestSilentCalleeIsForwarded(t *testing.T) {
	node, alice, _ := start(t)
	dave := registered(t, node, "dave")
	invite := alice.send(alice.invite("dave", silence, "Answer-Mode: Auto"))
	dave.gets("INVITE")
	alice.final(invite).is(480).has(`"175 `)
	alice.accepts("MESSAGE").has(">no-answer<", "Dave &lt;!-- --b<", "&lt;/x&gt; &amp; (&#34;|&quot;)Carol")
}

func TestConnectionThatCloses(t *testing.T) {
	node, alice, bob := start(t)
	const instance = `Contact: <sip:carol@k3x9.invalid>;+g.3gpp.mcptt;+sip.instance="<urn:uuid:1>"`
	connection := func() *client { return dial(t, node, "carol", stack.TCP, "127.0.0.1").register(instance) }

	// While it rings, that ends the attempt, whichever end it is.
	carol := connection()
	invite := alice.send(alice.invite("carol", silence))
	carol.send(carol.response(carol.gets("INVITE"), 180))
	carol.conn.Close()
	alice.final(invite).is(480)

	carol = connection()
	carol.send(carol.invite("bob", silence))
	incoming := bob.gets("INVITE")
	bob.send(bob.response(incoming, 180))
	carol.conn.Close()
	bob.cancelled(incoming)

	// An established call goes on, over the client's next connection.
	carol = connection()
	a, _ := connect(alice, alice.invite("carol", silence), carol, silence)
	carol.conn.Close()
	carol = connection()
	a.ask(a.request("BYE")).is(200)
	carol.accepts("BYE")
}

func TestTransferKeepsItsOrder(t *testing.T) {
	node, alice, bob := start(t)
	registered(t, node, "carol")
	_, b := connect(alice, alice.invite("bob", silence), bob, silence)
	next := func(c *client) *sipText {
		return c.await(func(m *sipText) bool { return !strings.HasPrefix(m.line, "SIP/2.0 100") })
	}

	bob.send(bob.transfer("alice", "carol"))
	next(bob).is(200)
	bob.send(bob.response(next(bob).has("^MESSAGE", "transfer-private-call-response", ">success<"), 200))
	bye := next(bob).has("^BYE")
	b.ask(b.request("BYE")).is(200) // His own BYE crosses ours.
	bob.send(bob.response(bye, 200))

	alice.send(alice.response(next(alice).has("^BYE"), 200))
	alice.send(alice.response(next(alice).has("^MESSAGE", "transfer-private-call-request", "sip:carol@"), 200))
}

func TestDisablingAUserEndsItsCall(t *testing.T) {
	node, alice, bob := start(t)
	connect(alice, alice.invite("bob", silence), bob, silence)
	disabled := rig.Provisioning(t, `users: [{id: "sip:bob@example.org", password: bob-secret, enabled: false}]`)
	if err := node.Directory.Provision(t.Context(), disabled, "example.org"); err != nil {
		t.Fatal(err)
	}
	alice.accepts("BYE").has("administrator-action")
	bob.accepts("BYE")
	bob.authenticate(bob.request("REGISTER"), "bob", "bob-secret").is(403)
}

func TestBadRequests(t *testing.T) {
	node, alice, bob := start(t)
	private := info("<session-type>private</session-type>")
	invite := func(parts ...string) *sipText { return alice.request("INVITE").carrying(multipart(parts...)) }
	withInfo := func(params string) *sipText {
		return invite(typeSDP, silence, typeInfo, info(params), typeList, list("bob"))
	}
	elsewhere := alice.invite("bob", silence)
	elsewhere.line = "INVITE sip:bob@example.org SIP/2.0"

	for _, c := range []struct {
		request *sipText
		status  int
		reason  string
	}{
		{invite(typeSDP, "v=0\r\nm=audio x", typeInfo, private, typeList, list("bob")), 400, "SDP"},
		{invite(typeSDP, strings.Replace(silence, "audio", "video", 1), typeList, list("bob")), 488, "audio"},
		{invite(typeInfo, private, typeList, list("bob")), 488, "no SDP"},
		{invite(typeSDP, silence, typeInfo, "<mcpttinfo><", typeList, list("bob")), 400, "XML"},
		{invite(typeSDP, silence, typeInfo, private), 403, `"145 `},
		{invite(typeSDP, silence, typeInfo, private, typeList, list("bob", "carol")), 403, `"145 `},
		{withInfo(strings.Repeat("<a>", 99) + strings.Repeat("</a>", 99)), 413, "deep|nest"},
		{withInfo("<session-type>prearranged</session-type>"), 403, `"100 `},
		{withInfo(`<mcptt-request-uri type="Encrypted"><EncryptedData/></mcptt-request-uri>`), 403, `"140 `},
		{withInfo("<anyExt><call-forwarding-ind>true</call-forwarding-ind><call-transfer-ind>1</call-transfer-ind></anyExt>"), 403, `"150 `},
		{alice.request("INVITE").carrying("image/png", "x"), 415, "Accept: application/sdp"},
		{alice.request("INVITE").carrying("multipart/mixed", "x"), 400, "boundary"},
		{alice.invite("nobody", silence), 404, `"145 `},
		{alice.invite("bob", silence, "Contact:"), 400, "Contact"},
		{alice.invite("bob", silence, "Require: precondition"), 420, "Unsupported: precondition"},
		{alice.invite("bob", silence, "Session-Expires: 89"), 422, "Min-SE: 90"},
		{alice.invite("bob", silence, "Session-Expires: soon"), 400, "Session-Expires"},
		{alice.invite("bob", silence, "Max-Forwards: many"), 400, "Max-Forwards"},
		{elsewhere, 404, "sip:mcptt@example.org"},
		{alice.request("BYE", "To: <sip:mcptt@example.org>;tag=gone"), 481, ""},
		{alice.request("BYE"), 481, ""},
		{alice.request("PING"), 405, "Allow: INVITE"},
		{alice.request("MESSAGE").carrying(typeInfo, private), 400, "request-type"},
		{alice.request("MESSAGE").carrying(typeInfo, info("<anyExt><request-type>transfer-private-call-request</request-type></anyExt>")), 403, `"145 `},
	} {
		alice.ask(c.request).is(c.status).has(c.reason)
	}
	for _, contact := range []string{"*", "<sip:alice@" + strings.Repeat("x", 2000) + ">"} {
		alice.authenticate(alice.request("REGISTER", "Contact: "+contact), "alice", "alice-secret").is(400).has("Contact")
	}

	fmt.Fprint(alice.conn, "\x00\xff this is not SIP\r\n\r\n")
	alice.hasNoRequest("MESSAGE")
	bob.hasNoRequest("INVITE")
	if dropped := rig.Metric(t, node.HTTP(), `keyup_sip_faults_total{fault="malformed_dropped"}`); dropped != 1 {
		t.Errorf("%v messages were counted as dropped; want 1", dropped)
	}
}
