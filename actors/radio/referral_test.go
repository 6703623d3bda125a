package radio_test

import (
	"testing"

	"keyup/actors/radio"
	"keyup/actors/signalling/body"
	"keyup/test/rig"
)

func TestForwarding(t *testing.T) {
	w := newWorld(t)
	for name, order := range map[string]struct{ late, early string }{
		"the 480 comes first":     {late: "MESSAGE sip:", early: "SIP/2.0 480"},
		"the MESSAGE comes first": {late: "SIP/2.0 480", early: "MESSAGE sip:"},
	} {
		w.run(name, func(w *world) {
			l := w.link()
			alice, carol := w.radio("alice", l.through), w.radio("carol")
			release := l.hold(order.late)
			first := alice.Call(id("dave"), radio.CallOptions{Mode: radio.Automatic, NoFloorControl: true})
			alice.awaitSeen(1, received, order.early)
			release()

			equal(w.t, await[radio.Failed](alice).Forwarded(), true)
			referred := await[radio.Referred](alice)
			same(w.t, referred, radio.Referred{
				Call: first, Kind: radio.Forwarding, By: id("dave"), ByName: "Dave",
				Target: id("carol"), TargetName: "Carol", Reason: body.Immediate, NewCall: first + 1,
				History: []body.Entry{{ID: id("dave"), Name: "Dave", Number: 1, Reason: body.Immediate}},
			})
			incoming := await[radio.Incoming](carol)
			equal(w.t, incoming.ForwardedBy, id("dave"))
			equal(w.t, incoming.Mode, radio.Automatic)
			equal(w.t, await[radio.Connected](alice).FloorControl, false)
			speak(alice, referred.NewCall, carol)
			alice.awaitSeen(1, sent, "forward-private-call-response", ">success<", `uri="sip:dave@example.org"`)
		})
	}
	w.run("a target that cannot be reached is reported", func(w *world) {
		alice := w.radio("alice")
		alice.Call(id("dave"), automatic)
		await[radio.Referred](alice)
		equal(w.t, await[radio.Failed](alice).Peer, id("carol"))
		alice.awaitSeen(1, sent, "forward-private-call-response", ">fail<")
	})
	w.run("a call that its user has given up is not made again", func(w *world) {
		l := w.link()
		alice := w.radio("alice", l.through)
		release := l.hold("MESSAGE sip:")
		alice.Call(id("dave"), automatic)
		alice.HangUp(await[radio.Failed](alice).Call)
		release()
		alice.awaitSeen(1, sent, "forward-private-call-response", ">fail<")
		equal(w.t, len(alice.seen(sent, "call-forwarding-ind")), 0)
	})
	w.run("an ignored request leaves its grant for a claim", func(w *world) {
		alice, carol := w.radio("alice", func(c *radio.Config) { c.IgnoreReferrals = true }), w.radio("carol")
		alice.Call(id("dave"), automatic)
		equal(w.t, await[radio.Referred](alice).NewCall, 0)
		connect(alice, carol, radio.CallOptions{Mode: radio.Automatic, Claim: radio.Forwarding})
	})
}

func TestTransfer(t *testing.T) {
	w := newWorld(t)
	w.run("the caller is transferred, with a new key", func(w *world) {
		alice, bob, carol := w.radio("alice"), w.radio("bob"), w.radio("carol")
		_, theirs := connect(alice, bob, automatic)
		bob.Transfer(theirs, id("carol"))
		equal(w.t, await[radio.TransferResult](bob), radio.TransferResult{Call: theirs, Target: id("carol"), Success: true, Status: 200})
		equal(w.t, await[radio.Ended](bob).ByPeer, true)
		referred := await[radio.Referred](alice)
		equal(w.t, referred.String(), "call 1: transferred by sip:bob@example.org to sip:carol@example.org; that is call 2")
		equal(w.t, await[radio.Incoming](carol).Transferred, true)
		speak(alice, referred.NewCall, carol)
		equal(w.t, keying(carol) == keying(bob), false)
		alice.awaitSeen(1, sent, "transfer-private-call-response", ">success<")
	})
	w.run("the callee is transferred, and hears of it before the BYE", func(w *world) {
		l := w.link()
		alice, bob, carol := w.radio("alice", l.through), w.radio("bob"), w.radio("carol", autoAnswer)
		call, theirs := connect(bob, alice, automatic)
		release := l.hold("BYE sip:")
		bob.Transfer(call, id("carol"))
		speak(alice, await[radio.Referred](alice).NewCall, carol)
		release()
		equal(w.t, await[radio.Ended](alice).Call, theirs)
	})
	w.run("a refusal leaves the call up", func(w *world) {
		alice, bob := w.radio("alice"), w.radio("bob")
		call, _ := connect(alice, bob, automatic)
		alice.Transfer(call, id("carol"))
		mentions(w.t, await[radio.TransferResult](alice), "failed", "(403, warning 170)")
		speak(alice, call, bob)
	})
	rig.Eventually(t, func() error { return rig.CallsLeft(w.node) })
}
