package interop

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"keyup/test/rig"
	"keyup/test/tools"
)

const sampleUsers = `
users:
  - {id: "sip:alice.mcptt@example.org", sip_identity: "sip:alice@example.org", username: alice, password: secret}
  - {id: "sip:bob.mcptt@example.org", sip_identity: "sip:bob@example.org", username: bob, password: secret}
  - {id: "tel:+15555550101", sip_identity: "sip:+15555550101@example.org", password: secret}
  - {id: "tel:+15555550102", sip_identity: "sip:+15555550102@example.org", password: secret}
`

// The Contact cannot be dialled, so the call must come over the connection that registered.
func TestSampleRegister(t *testing.T) {
	t.Parallel()
	server := serve(t, plainUsers)
	bob := connect(t, newPhone(t, server, "bob", tcp))
	if contact := bob.register().header.Get("Contact"); !strings.Contains(contact, "<sip:bob@k3x9.invalid") {
		t.Errorf("the binding is %q", contact)
	}
	caller := newPhone(t, server, "alice", udp).register().start("call_declined")
	invite := bob.expect("INVITE sip:bob@k3x9.invalid")
	bob.reply(invite, "180 Ringing", "")
	bob.reply(invite, "480 Temporarily Unavailable", "Warning: 399 k3x9.invalid \"110 user declined the call invitation\"\r\n")
	bob.expect("ACK ")
	caller.succeeds()
}

func TestSampleInvites(t *testing.T) {
	t.Parallel()
	for file, c := range map[string]struct{ caller, callerID, callee, calleeID string }{
		"invite-floor-ssrc.sip": {"alice", "sip:alice.mcptt@example.org", "bob", "sip:bob.mcptt@example.org"},
		"invite-tel-target.sip": {"+15555550101", "tel:+15555550101", "+15555550102", "tel:+15555550102"},
	} {
		t.Run(file, func(t *testing.T) {
			t.Parallel()
			server := serve(t, sampleUsers)
			called := newPhone(t, server, c.callee, udp)
			called.id = c.calleeID
			callee := called.standBy("answer_floor", "-key", "caller", c.callerID)
			caller := connect(t, newPhone(t, server, c.caller, tcp))
			caller.register()

			caller.send(sample(t, file))
			answer := caller.expect("SIP/2.0 200 ")
			for _, line := range []string{`m=audio [1-9]\d* RTP/AVP 96\r`, `a=rtpmap:96 AMR-WB/16000`, `m=application [1-9]\d* udp MCPTT\r`} {
				if !regexp.MustCompile(line).MatchString(answer.body) {
					t.Errorf("the answer has no %s:\n%s", line, answer.body)
				}
			}
			caller.follow(answer, "ACK", 1)
			awaitCalls(t, server, 1)
			caller.follow(answer, "BYE", 2)
			caller.expect("SIP/2.0 200 ")
			callee.await("done", 1)
			awaitCalls(t, server, 0)
			validXML(t, []*sipp{callee}, "private")
		})
	}
}

// sample returns another project's message, with TCP for TLS in its Via.
func sample(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(tools.Shared(t, "samples/"+name))
	if err != nil {
		t.Fatal(err)
	}
	return strings.Replace(string(text), "Via: SIP/2.0/TLS", "Via: SIP/2.0/TCP", 1)
}

// askSample sends a sample, with any replacements, and returns the answer.
func (c *connection) askSample(name, want string, oldNew ...string) message {
	c.t.Helper()
	c.send(edited(sample(c.t, name), oldNew...))
	return c.expect("SIP/2.0 " + want)
}

func TestSampleThirdPartyRegister(t *testing.T) {
	t.Parallel()
	core := newHost()
	server := rig.Serve(t, t.TempDir(), "--provision", rig.File(t, "users.yaml", sampleUsers),
		"--config", rig.File(t, "keyup.yaml", "core: {addresses: ["+core.String()+"]}"))
	connectFrom(t, newHost(), server.SIP).askSample("register-third-party.sip", "401 ")

	c := connectFrom(t, core, server.SIP)
	invite := edited(cleanInvite, "sip:bob@", "sip:bob.mcptt@", emergency, "", "Answer-Mode", "P-Asserted-Identity: <sip:alice@example.org>\r\nAnswer-Mode")
	c.send(unique(invite))
	if answer := c.next(); !isUnknownUser(answer) {
		t.Errorf("before the REGISTER: %v", answer)
	}
	if answer := c.askSample("register-third-party.sip", "200 ", "z9hG4bKPjt6", "z9hG4bK-again"); answer.header.Get("Expires") != "300" {
		t.Errorf("the answer is %v", answer)
	}
	c.send(unique(invite))
	c.expect("SIP/2.0 480 ") // She may call now, but Bob is not there.
}

// The alias can be taken only once the token has said who Alice is.
func TestSamplePublications(t *testing.T) {
	t.Parallel()
	n := newNetwork(t)
	server := n.serve(sampleUsers + `aliases: [{id: "sip:duty-officer@example.org", users: ["sip:alice.mcptt@example.org"]}]`)
	holder, caller := connect(t, newPhone(t, server, "alice", tcp)), connect(t, newPhone(t, server, "bob", tcp))
	holder.register()
	holder.askSample("publish-alias.sip", "404 ", "z9hG4bK", "z9hG4bK-early")
	holder.askSample("publish-authorisation.sip", "403 ", "z9hG4bK", "z9hG4bK-early")
	for _, answer := range []message{
		holder.askSample("publish-authorisation.sip", "200 ", "TOKEN", n.provider.Token(t, "sip:alice.mcptt@example.org")),
		holder.askSample("publish-alias.sip", "200 "),
	} {
		if answer.header.Get("SIP-ETag") == "" || answer.header.Get("Expires") != "4294967295" {
			t.Errorf("the answer is %v", answer)
		}
	}

	caller.register()
	caller.askSample("publish-authorisation.sip", "200 ", "alice", "bob", "z9hG4bK", "z9hG4bK-bob", "TOKEN", n.provider.Token(t, "sip:bob.mcptt@example.org"))
	caller.send(unique(edited(cleanInvite, "sip:bob@", "sip:duty-officer@", "alice", "bob", emergency, "",
		"<anyExt>", "<anyExt><call-to-functional-alias-ind>true</call-to-functional-alias-ind>")))
	if answer := caller.expect("SIP/2.0 300 "); !strings.Contains(answer.body, "sip:alice.mcptt@example.org") {
		t.Errorf("the alias is held by %s", answer.body)
	}
}
