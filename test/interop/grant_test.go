package interop

import (
	"fmt"
	"strings"
	"testing"
)

// usersWith gives Bob a further key. Alice may not call Carol: only a grant lets her (F3, T4).
func usersWith(bobsKey string) string {
	return fmt.Sprintf(`
users:
  - {id: "sip:alice@example.org", password: secret, may_call: ["sip:bob@example.org"]}
  - {id: "sip:bob@example.org", name: "Bob <&> \"Co\"", password: secret, may_forward_to: anyone, %s}
  - {id: "sip:carol@example.org", name: Carol, password: secret}
`, bobsKey)
}

const forwardAtOnce = `forwarding: {to: "sip:carol@example.org", when: immediate}`

func TestForwarding(t *testing.T) {
	t.Parallel()
	for reason, setting := range map[string]string{
		"immediate": forwardAtOnce,
		"no-answer": `forwarding: {to: "sip:carol@example.org", when: no-answer, after: 500ms}`,
	} {
		t.Run(reason, func(t *testing.T) {
			t.Parallel()
			server := serve(t, usersWith(setting))
			bob := newPhone(t, server, "bob", udp).standBy("ring")
			carol := newPhone(t, server, "carol", udp).standBy("answer_forwarded")
			alice := newPhone(t, server, "alice", udp).register()

			caller := alice.start("call_forwarded", "-oocsf", scenarioFile("told_to_forward"), "-key", "reason", reason).succeeds()
			carol.await("done", 1)
			if reason == "immediate" {
				neverCalled(t, bob) // F4
			} else {
				bob.await("done", 1) // F5: his ringing was cancelled.
			}

			alice.start("ungranted_forwarding").succeeds() // F2: the grant was good for one call.
			awaitCalls(t, server, 0)
			validXML(t, []*sipp{caller, bob, carol}, "private", "forward-private-call-request", reason)
		})
	}
}

func TestManualForwarding(t *testing.T) {
	t.Parallel()
	server := serve(t, usersWith(""))
	bob := newPhone(t, server, "bob", udp).standBy("forward_by_hand", "-default_behaviors", "all,-abortunexp")
	carol := newPhone(t, server, "carol", udp).standBy("answer_forwarded")
	alice := newPhone(t, server, "alice", udp).register()

	caller := alice.start("call_forwarded", "-oocsf", scenarioFile("told_to_forward"), "-key", "reason", "manual-input").succeeds()
	bob.await("done", 2) // The call, and the report of success.
	carol.await("done", 1)
	awaitCalls(t, server, 0)
	validXML(t, []*sipp{caller, bob, carol}, "forward-private-call-request", "manual-input", "forward-private-call-response")
}

// Alice may call the alias, and not its holder (A4).
func TestCallToAnAlias(t *testing.T) {
	t.Parallel()
	server := serve(t, `
users:
  - {id: "sip:alice@example.org", password: secret, may_call: ["sip:duty@example.org"]}
  - {id: "sip:carol@example.org", password: secret}
aliases:
  - {id: "sip:duty@example.org", users: ["sip:carol@example.org"]}
`)
	holder := newPhone(t, server, "carol", udp).register()
	holder.start("activate_alias").succeeds()
	carol := holder.standBy("answer_automatic")

	caller := newPhone(t, server, "alice", udp).register().start("call_alias").succeeds()
	carol.await("done", 1)
	awaitCalls(t, server, 0)
	validXML(t, []*sipp{caller}, "sip:duty@example.org")
	validXML(t, []*sipp{carol}, "private", "sip:duty@example.org")
}

func TestUnannouncedTransfer(t *testing.T) {
	t.Parallel()
	server := serve(t, usersWith(`may_transfer_to: ["sip:carol@example.org"]`))
	bob := newPhone(t, server, "bob", udp).standBy("answer_and_transfer")
	carol := newPhone(t, server, "carol", udp).standBy("answer_automatic")
	alice := newPhone(t, server, "alice", udp).register()

	caller := alice.start("call_transferred", "-oocsf", scenarioFile("told_to_transfer")).succeeds()
	bob.await("done", 2) // The call, and the report of success.
	carol.await("done", 1)

	alice.start("ungranted_transfer").succeeds() // T4: the grant was good for one call.
	awaitCalls(t, server, 0)
	validXML(t, []*sipp{caller, bob, carol}, "private", "transfer-private-call-request", "transfer-private-call-response")
}

// Here Alice may call Carol, so it is the indicator alone that is refused (F2, T4).
func TestIndicatorWithoutGrant(t *testing.T) {
	t.Parallel()
	server := serve(t, plainUsers)
	carol := newPhone(t, server, "carol", udp).standBy("decline")
	alice := newPhone(t, server, "alice", udp).register()
	alice.start("ungranted_forwarding").succeeds()
	alice.start("ungranted_transfer").succeeds()
	neverCalled(t, carol)
	awaitCalls(t, server, 0)
}

// SIPp exits with success when a check fails out of call. The tests must notice all the same.
func TestFailedCheckOutOfCallIsNoticed(t *testing.T) {
	t.Parallel()
	server := serve(t, usersWith(forwardAtOnce))
	newPhone(t, server, "carol", udp).standBy("answer_forwarded")
	alice := newPhone(t, server, "alice", udp).register()
	err := alice.start("call_forwarded", "-oocsf", scenarioFile("told_to_forward"), "-key", "reason", "no-answer").verdict()
	if err == nil || !strings.Contains(err.Error(), "check_it") {
		t.Errorf("an immediate forwarding passed for no-answer: the verdict was %v", err)
	}
}
