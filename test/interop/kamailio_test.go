package interop

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/icholy/digest"

	"keyup/actors/radio"
	"keyup/actors/signalling/stack"
	"keyup/config/identity"
	"keyup/test/provider"
	"keyup/test/rig"
	"keyup/test/tools"
)

const dave identity.ID = "sip:dave@example.org"

const bobsName = "Bøb --keyup-part 📻"

// Keyup has no password and no SIP identity of theirs: only a token says who is at a handset.
const coreUsers = `
users:
  - {id: "sip:alice@example.org", password_login: false}
  - {id: "sip:bob@example.org", password_login: false, name: "` + bobsName + `", may_forward_to: anyone}
  - {id: "sip:carol@example.org", password_login: false, may_transfer_to: anyone}
  - {id: "sip:dave@example.org", password_login: false}
`

const everyProtection = `
service:
  protection: {speech: end-to-end, control: required, confidentiality: required, integrity: required}
`

func TestCallBehindKamailioIsForwardedAndTransferred(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		transport stack.Transport
		service   string
	}{
		"UDP":            {stack.UDP, ""},
		"TCP, protected": {stack.TCP, everyProtection},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			n := newNetwork(t)
			server := n.serve(c.service + coreUsers)
			n.runKamailio(strings.ToLower(string(c.transport)), "1001", "1002", "1003", "1004")
			handset := func(user identity.ID, subscriber string, byPublish bool) *radio.Radio {
				config := radio.Config{User: user, Username: subscriber, Transport: c.transport, AuthoriseByPublish: byPublish}
				if c.service != "" {
					config.Keyring = rig.Keyring(t, user)
				}
				return n.radio(config)
			}
			caller, forwarder := handset(alice, "1001", false), handset(bob, "1002", true)
			transferor, target := handset(carol, "1003", false), handset(dave, "1004", true)

			caller.Call(bob, radio.CallOptions{})
			first := talkBothWays(t, caller, forwarder)
			forwarder.HangUp(first.Call)
			expect[radio.Ended](t, caller)

			caller.Call(bob, radio.CallOptions{})
			forwarder.Forward(expect[radio.Incoming](t, forwarder).Call, carol)
			forwarded := talkBothWays(t, caller, transferor)
			if forwarded.ForwardedBy != bob || forwarded.ForwardedByName != bobsName {
				t.Errorf("carol: %+v", forwarded)
			}
			if outcome := expect[radio.ForwardOutcome](t, forwarder); !outcome.Success {
				t.Errorf("bob: %+v", outcome)
			}

			transferor.Transfer(forwarded.Call, dave)
			if transferred := talkBothWays(t, caller, target); !transferred.Transferred {
				t.Errorf("dave: %+v", transferred)
			}
			if result := expect[radio.TransferResult](t, transferor); !result.Success {
				t.Errorf("carol: %+v", result)
			}

			if err := caller.Close(); err != nil {
				t.Error(err)
			}
			expect[radio.Ended](t, target)
			awaitCalls(t, server, 0)
			n.awaitKnown("1001", false)
		})
	}
}

// talkBothWays has the callee answer the latest call, and each party hear the other.
func talkBothWays(t *testing.T, caller, callee *radio.Radio) radio.Incoming {
	t.Helper()
	incoming := answer(t, callee)
	if incoming.From != caller.User() {
		t.Fatalf("%s: %+v", callee.User(), incoming)
	}
	exchangeBursts(t, caller, expect[radio.Connected](t, caller).Call, callee, incoming.Call)
	return incoming
}

func exchangeBursts(t *testing.T, a *radio.Radio, aCall radio.CallID, b *radio.Radio, bCall radio.CallID) {
	t.Helper()
	a.Talk(aCall, burst)
	hearsBurst(t, b, bCall)
	b.Talk(bCall, burst)
	hearsBurst(t, a, aCall)
}

// Kamailio has sent all of Alice's requests to the node that dies.
func TestCallBehindKamailioOutlivesItsNode(t *testing.T) {
	t.Parallel()
	n := newNetwork(t)
	nodes := rig.StartCluster(t, 3, coreUsers, "--config", n.settings())
	for _, m := range nodes.Members {
		n.nodes = append(n.nodes, m.SIP)
	}
	n.runKamailio("tcp", "1001", "1002")
	a := n.radio(radio.Config{User: alice, Username: "1001", Transport: stack.TCP})
	b := n.radio(radio.Config{User: bob, Username: "1002", Transport: stack.TCP, AuthoriseByPublish: true})
	aCall := a.Call(bob, radio.CallOptions{})
	bCall := answer(t, b).Call
	expect[radio.Connected](t, a)
	nodes.AwaitStored(1)
	for _, m := range nodes.Members {
		if calls, _ := m.Count(rig.Calls); calls == 1 {
			m.Kill()
			break
		}
	}

	expect[radio.TakenOver](t, a)
	expect[radio.TakenOver](t, b)
	exchangeBursts(t, a, aCall, b, bCall)
	a.HangUp(aCall)
	expect[radio.Ended](t, b)
	nodes.AwaitCalls(0)
	for _, parties := range [][2]*radio.Radio{{b, a}, {a, b}} {
		caller, callee := parties[0], parties[1]
		caller.Call(callee.User(), radio.CallOptions{})
		callee.HangUp(talkBothWays(t, caller, callee).Call)
		nodes.AwaitCalls(0)
	}
}

func TestNobodyElseIsBelievedBehindKamailio(t *testing.T) {
	t.Parallel()
	n := newNetwork(t)
	server := n.serve(coreUsers)
	n.runKamailio("tcp", "1001", "1002")
	n.radio(radio.Config{User: alice, Username: "1001"})

	if _, err := n.start(radio.Config{User: bob, Username: "1002", Password: "guess"}); err == nil || !strings.Contains(err.Error(), "401") {
		t.Errorf("with a wrong password: %v", err)
	}
	_, err := n.start(radio.Config{User: bob, Username: "1002", Password: "secret", AuthoriseByPublish: true}, provider.WithAudience("other"))
	if err == nil || !strings.Contains(err.Error(), "audience") {
		t.Errorf("with a token for another service: %v", err)
	}

	// The same request is served from the core's host, and from no other.
	core, stranger := connectFrom(t, n.core.Addr(), server.SIP), connectFrom(t, newHost(), server.SIP)
	core.send(asserting("1001", "1001"))
	core.expect("SIP/2.0 200 ")
	stranger.send(asserting("1001", "1001"))
	if answer := stranger.next(); !isUnknownUser(answer) {
		t.Errorf("straight to Keyup: %v", answer)
	}

	// Kamailio asserts who has logged in, whatever the request says.
	through := connectFrom(t, newHost(), n.core)
	for _, spelling := range []string{"P-Asserted-Identity:", "p-asserted-identity \t:", "P-Asserted-Identity: <tel:+1>\r\nP-ASSERTED-IDENTITY:\r\n"} {
		if answer := through.sendAs("1002", edited(asserting("1001", "1001"), "P-Asserted-Identity:", spelling)); !isUnknownUser(answer) {
			t.Errorf("through Kamailio as another, by %q: %v", spelling, answer)
		}
	}
	if answer := through.sendAs("1001", asserting("1002", "1002")); !strings.Contains(answer.start, " 200 ") {
		t.Errorf("through Kamailio as herself: %v", answer)
	}

	// Nor can one subscriber have it report that another has gone.
	gone := unique(edited(cleanRegister, "To: <sip:alice", "Expires: 0\r\nTo: <sip:1001", "alice", "1002"))
	if answer := through.sendAs("1002", gone); !strings.Contains(answer.start, " 401 ") {
		t.Errorf("a REGISTER for another: %v", answer)
	}
	core.send(asserting("1001", "1001"))
	core.expect("SIP/2.0 200 ")
}

// sendAs sends a request, answers its challenge, and returns what comes of that.
func (c *connection) sendAs(subscriber, request string) message {
	c.t.Helper()
	line := strings.Fields(request)
	asks, answers := "Proxy-Authenticate", "Proxy-Authorization"
	if line[0] == "REGISTER" {
		asks, answers = "WWW-Authenticate", "Authorization"
	}
	c.send(request)
	challenge, err := digest.ParseChallenge(c.expect("SIP/2.0 40").header.Get(asks))
	c.must(err)
	credentials, err := digest.Digest(challenge, digest.Options{Method: line[0], URI: line[1], Username: subscriber, Password: "secret"})
	c.must(err)
	c.send(edited(request, "z9hG4bK", "z9hG4bK-again", "CSeq: 1", answers+": "+credentials.String()+"\r\nCSeq: 2"))
	return c.next()
}

func TestManualShowsTheKamailioSample(t *testing.T) {
	sample, err := os.ReadFile(kamailioSample)
	if err != nil {
		t.Fatal(err)
	}
	manual, err := os.ReadFile(filepath.Join(tools.Root(), "docs", "core.md"))
	if err != nil || !strings.Contains(string(manual), "```\n"+string(sample)+"```\n") {
		t.Errorf("docs/core.md does not show config/samples/kamailio.cfg as it is (%v)", err)
	}
}
