package binary

import (
	"errors"
	"slices"
	"strconv"
	"testing"

	"keyup/actors/radio"
	"keyup/actors/signalling/body"
	"keyup/test/rig"
)

const (
	dutyOfficer = "sip:duty@example.org"
	// The file has bob's calls go to dave, so only what he has stored can send them to carol.
	handsetUsers = `
users:
  - {id: "sip:alice@example.org", password: alice-secret, may_take_over_aliases: true}
  - {id: "sip:bob@example.org", password: bob-secret, may_forward_to: anyone, forwarding: {to: "sip:dave@example.org", when: no-answer}}
  - {id: "sip:carol@example.org", password: carol-secret}
  - {id: "sip:dave@example.org", password: dave-secret}
aliases:
  - {id: "sip:duty@example.org", users: [sip:alice@example.org, sip:bob@example.org], max_holders: 1, take_over: true}
`
)

// serveAgain starts a node on an address of its own, where nobody takes its port. Once
// that has ended, again starts another on the same port, data and provisioning file.
func serveAgain(t *testing.T, address string) (first *rig.Process, again func() *rig.Process) {
	data, flags := t.TempDir(), []string{"--bind", address, "--provision", rig.File(t, "users.yaml", handsetUsers)}
	first = rig.Serve(t, data, flags...)
	return first, func() *rig.Process {
		return rig.Serve(t, data, append(flags, "--sip-port", strconv.Itoa(int(first.SIP.Port())))...)
	}
}

func expect[E radio.Event](t *testing.T, r *radio.Radio) E {
	t.Helper()
	event, err := radio.Await[E](rig.Context(t), r)
	if err != nil {
		t.Fatalf("%s has no %T: %v", r.User(), event, err)
	}
	return event
}

func TestForwardingSettingsOutliveKillAndLoggingOff(t *testing.T) {
	t.Parallel()
	node, again := serveAgain(t, "127.0.5.11")
	bob := startRadio(t, node, "bob")
	bob.ChangeForwarding("", radio.ForwardingChange{
		Target: "sip:carol@example.org", TargetName: "Night desk",
		On: []body.ForwardingReason{body.Immediate}, Off: []body.ForwardingReason{body.NoAnswer},
	})
	expect[radio.ForwardingSettings](t, bob)
	node.Kill()
	node = again()
	bob.Abandon()

	isForwarded := func() {
		t.Helper()
		carol := startRadio(t, node, "carol")
		alice(t, node, "call bob", "hangup").exits(0).says("forwarded")
		expect[radio.Connected](t, carol)
		if err := carol.Close(); err != nil {
			t.Fatal(err)
		}
	}
	isForwarded()

	if err := startRadio(t, node, "bob").Close(); err != nil {
		t.Fatal(err)
	}
	node.Kill()
	node = again()
	isForwarded()

	bob = startRadio(t, node, "bob")
	bob.QueryForwarding("")
	if got := expect[radio.ForwardingSettings](t, bob); got.TargetName != "Night desk" ||
		!slices.Contains(got.On, body.Immediate) || slices.Contains(got.On, body.NoAnswer) {
		t.Errorf("bob's settings are %+v", got)
	}
}

func TestAliasAndItsSubscriptionOutliveKill(t *testing.T) {
	t.Parallel()
	node, again := serveAgain(t, "127.0.5.12")
	bob := startRadio(t, node, "bob")
	// The registration and the subscription are written behind, and the activation must not be stored without them.
	bob.ActivateAlias(dutyOfficer)
	expect[radio.AliasActivated](t, bob)
	node.Kill()
	node = again()

	startRadio(t, node, "carol").Call(dutyOfficer, radio.CallOptions{})
	expect[radio.Connected](t, bob)

	// Bob's radio has asked for nothing since the crash: only a stored subscription can tell it.
	alice := startRadio(t, node, "alice")
	alice.TakeOverAlias(dutyOfficer)
	expect[radio.AliasActivated](t, alice)
	if lost := expect[radio.AliasLost](t, bob); lost.Alias != dutyOfficer {
		t.Errorf("bob has lost %s", lost.Alias)
	}
}

func TestALoneNodeTakesItsCallBackAfterKill(t *testing.T) {
	t.Parallel()
	node, again := serveAgain(t, "127.0.5.13")
	bob, carol := startRadio(t, node, "bob"), startRadio(t, node, "carol")
	call := bob.Call(carol.User(), radio.CallOptions{})
	answered := expect[radio.Connected](t, carol)
	rig.Eventually(t, func() error {
		if rig.Metric(t, node.HTTP, "keyup_calls_stored") != 1 {
			return errors.New("the call is not stored")
		}
		return nil
	})
	node.Kill()
	again()

	expect[radio.TakenOver](t, bob)
	expect[radio.TakenOver](t, carol)
	bob.Talk(call, 10)
	if heard, err := carol.AwaitHeard(rig.Context(t), answered.Call, 10); err != nil {
		t.Errorf("carol heard %+v: %v", heard, err)
	}
}
