package interop

import (
	"os"
	"regexp"
	"strings"
	"testing"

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
