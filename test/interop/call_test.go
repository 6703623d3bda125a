package interop

import (
	"net/netip"
	"slices"
	"strings"
	"testing"
)

const plainUsers = `
users:
  - {id: "sip:alice@example.org", password: secret}
  - {id: "sip:bob@example.org", password: secret}
  - {id: "sip:carol@example.org", password: secret}
`

func TestAutomaticCallOverUDP(t *testing.T) {
	t.Parallel()
	server := serve(t, plainUsers)
	alice, bob := newPhone(t, server, "alice", udp).register(), newPhone(t, server, "bob", udp)
	converse(t, alice, "call_automatic", bob, "answer_automatic")
}

func TestManualCallOverTCP(t *testing.T) {
	t.Parallel()
	server := serve(t, plainUsers)
	alice, bob := newPhone(t, server, "alice", tcp), newPhone(t, server, "bob", tcp)
	alice.standBy("decline") // A registration over TCP needs its connection.
	converse(t, alice.onAnotherPort(), "call_manual", bob, "answer_manual")
}

// converse plays a call with a second's worth of speech each way.
func converse(t *testing.T, alice *phone, call string, bob *phone, answer string) {
	callee := bob.standBy(answer)
	caller, hangUp := alice.hold(call, 1)
	alicesRelay, bobsRelay := caller.relays(1)[0], callee.relays(1)[0]
	for sequence := range uint16(50) {
		toBob, toAlice := speak(t, alice, bob, alicesRelay, sequence), speak(t, bob, alice, bobsRelay, sequence)
		if toBob != bobsRelay || toAlice != alicesRelay {
			t.Fatalf("speech came from %v and %v, but the SDP named %v and %v (RFC 4961)", toBob, toAlice, bobsRelay, alicesRelay)
		}
	}
	hangUp()
	caller.succeeds()
	callee.await("done", 1)
	awaitCalls(t, alice.server, 0)
	validXML(t, []*sipp{caller, callee}, "private")
}

func TestCallThatIsNeverAnswered(t *testing.T) {
	t.Parallel()
	for call, answer := range map[string]string{"call_declined": "decline", "call_cancelled": "ring"} {
		t.Run(call, func(t *testing.T) {
			t.Parallel()
			server := serve(t, plainUsers)
			callee := newPhone(t, server, "bob", udp).standBy(answer)
			caller := newPhone(t, server, "alice", udp).register().start(call).succeeds()
			callee.await("done", 1)
			awaitCalls(t, server, 0)
			validXML(t, []*sipp{caller, callee}, "private")
		})
	}
}

// All of a phone's calls name one media port, so only the relay's port tells them apart.
func TestOverlappingCallsOnOneMediaPort(t *testing.T) {
	t.Parallel()
	const calls = 200
	server := serve(t, plainUsers)
	alice, bob := newPhone(t, server, "alice", udp).register(), newPhone(t, server, "bob", udp)
	callee := bob.standBy("answer_automatic")
	caller, hangUp := alice.hold("call_automatic", calls)
	awaitCalls(t, server, calls)

	unheard := callee.relays(calls)
	for i, alicesRelay := range caller.relays(calls) {
		bobsRelay := speak(t, alice, bob, alicesRelay, uint16(i))
		if !slices.Contains(unheard, bobsRelay) {
			t.Fatalf("speech sent to %v came from %v, which is another call's or nobody's", alicesRelay, bobsRelay)
		}
		unheard = slices.DeleteFunc(unheard, func(relay netip.AddrPort) bool { return relay == bobsRelay })
		if back := speak(t, bob, alice, bobsRelay, uint16(i)); back != alicesRelay {
			t.Fatalf("the reply to speech sent to %v came from %v", alicesRelay, back)
		}
	}
	hangUp()
	caller.succeeds()
	callee.await("done", calls)
	awaitCalls(t, server, 0)
}

// neverCalled checks that the server has sent a phone no INVITE.
func neverCalled(t *testing.T, run *sipp) {
	t.Helper()
	if slices.ContainsFunc(run.received(), func(message string) bool { return strings.HasPrefix(message, "INVITE ") }) {
		t.Errorf("%s got an INVITE", run.name)
	}
}
