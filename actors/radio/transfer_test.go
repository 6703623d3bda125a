package radio_test

import (
	"testing"

	"keyup/actors/radio"
)

var announcing = radio.CallOptions{Mode: radio.Automatic, AnnouncesTransfer: true}

func TestTransferInEitherOrder(t *testing.T) {
	t.Parallel()
	for _, order := range []string{"at-once", "on-success"} {
		t.Run(order, func(t *testing.T) { testTransfer(newCrew(t, "transfer: {release: "+order+"}")) })
	}
}

func testTransfer(w *world) {
	w.run("to an alias", func(w *world) {
		alice, bob, carol := w.radio("alice"), w.radio("bob"), w.radio("carol")
		carol.activate("duty")
		_, call := connect(alice, bob, automatic)
		bob.TransferToAlias(call, id("duty"))
		equal(w.t, await[radio.Referred](alice).Alias, id("duty"))
		equal(w.t, await[radio.Incoming](carol).CalledAlias, id("duty"))
		equal(w.t, await[radio.TransferResult](bob).Success, true)
	})
	w.run("the callee does not take on the caller's mode", func(w *world) {
		alice, bob, carol := w.radio("alice"), w.radio("bob"), w.radio("carol")
		call := alice.Call(id("bob"), radio.CallOptions{Mode: radio.Automatic})
		await[radio.Connected](alice)
		alice.Transfer(call, id("carol"))
		equal(w.t, await[radio.Referred](bob).Target, id("carol"))
		equal(w.t, await[radio.Incoming](carol).Rings, true)
	})
	w.run("announced, with the second call released first", func(w *world) {
		alice, bob, carol := w.radio("alice"), w.radio("bob"), w.radio("carol")
		_, first := connect(alice, bob, automatic)
		hold(bob, first, true, alice)
		second, _ := connect(bob, carol, announcing)
		bob.HangUp(second)
		await[radio.Ended](carol)
		bob.Transfer(first, id("carol"))
		equal(w.t, await[radio.Incoming](carol).Replaces, 0)
		speak(alice, await[radio.Referred](alice).NewCall, carol)
	})
	for _, target := range []string{"carol", "duty"} {
		w.run("announced to "+target+", with the second call replaced", func(w *world) {
			alice, bob, carol := w.radio("alice"), w.radio("bob"), w.radio("carol")
			carol.activate("duty")
			alice.Call(id("bob"), radio.CallOptions{})
			first := bob.answer().Call
			hold(bob, first, true, alice)
			second := bob.Call(id(target), announcing)
			announcement := await[radio.Incoming](carol)
			equal(w.t, announcement.AnnouncesTransfer, true)
			await[radio.Connected](bob)

			bob.TransferInto(first, second)
			incoming := await[radio.Incoming](carol)
			equal(w.t, incoming.Replaces, announcement.Call)
			equal(w.t, incoming.Rings, false)
			ended := await[radio.Ended](carol)
			equal(w.t, ended, radio.Ended{Call: announcement.Call, Peer: id("bob"), Reason: "replaced by call 2"})
			speak(alice, await[radio.Referred](alice).NewCall, carol)
			await[radio.Ended](bob)
			await[radio.Ended](bob)
		})
	}
}

func TestTransferOfACallWhoseAckIsLost(t *testing.T) {
	w := newWorld(t)
	l := w.link()
	alice, bob, carol := w.radio("alice", l.through), w.radio("bob"), w.radio("carol", autoAnswer)
	l.hold("ACK sip:")
	theirs := bob.Call(id("alice"), automatic)
	await[radio.Connected](bob)
	bob.Transfer(theirs, id("carol"))

	referred := await[radio.Referred](alice)
	equal(t, await[radio.Connected](alice).Call, referred.NewCall)
	await[radio.Connected](carol)
	speak(alice, referred.NewCall, carol)
}

func TestTransferOnSuccess(t *testing.T) {
	w := newCrew(t, "transfer: {release: on-success}")
	// ringing returns a manual call between the two, so that the transferred call rings.
	ringing := func(alice, bob *party) (ours, theirs radio.CallID) {
		ours = alice.Call(id("bob"), radio.CallOptions{})
		theirs = bob.answer().Call
		await[radio.Connected](bob)
		return ours, theirs
	}
	w.run("a target that rings and declines leaves the call to be used, and transferred again", func(w *world) {
		alice, bob, carol := w.radio("alice"), w.radio("bob"), w.radio("carol")
		ours, theirs := ringing(alice, bob)
		bob.Transfer(theirs, id("carol"))
		await[radio.Referred](alice)
		await[radio.Ringing](alice)
		carol.Decline(await[radio.Incoming](carol).Call)
		mentions(w.t, await[radio.TransferResult](bob), "failed: the target was not reached")
		speak(alice, ours, bob)

		bob.Transfer(theirs, id("carol"))
		carol.answer()
		equal(w.t, await[radio.TransferResult](bob).Success, true)
		equal(w.t, await[radio.Ended](alice).Call, ours)
	})
	w.run("the outcome waits for the end of a forwarding", func(w *world) {
		alice, bob, carol := w.radio("alice"), w.radio("bob"), w.radio("carol")
		carol.activate("duty")
		_, theirs := ringing(alice, bob)
		bob.Transfer(theirs, id("dave"))
		carol.Decline(await[radio.Incoming](carol).Call)
		equal(w.t, await[radio.TransferResult](bob).Success, false)
	})
	w.run("the request overtakes the 200 that connects the call", func(w *world) {
		l := w.link()
		alice, bob, carol := w.radio("alice", l.through), w.radio("bob"), w.radio("carol")
		release := l.hold("SIP/2.0 200", " INVITE")
		ours, theirs := ringing(alice, bob)
		bob.Transfer(theirs, id("carol"))
		alice.awaitSeen(1, received, "MESSAGE sip:")
		release()

		equal(w.t, await[radio.Referred](alice).Call, ours)
		carol.answer()
		equal(w.t, await[radio.TransferResult](bob).Success, true)
	})
	w.run("the request overtakes the ACK that connects the call", func(w *world) {
		l := w.link()
		alice, bob, carol := w.radio("alice", l.through), w.radio("bob"), w.radio("carol")
		release := l.hold("ACK sip:")
		theirs := bob.Call(id("alice"), radio.CallOptions{})
		ours := alice.answer().Call
		await[radio.Connected](bob)
		bob.Transfer(theirs, id("carol"))
		alice.awaitSeen(1, received, "MESSAGE sip:")
		release()

		equal(w.t, await[radio.Referred](alice).Call, ours)
		carol.answer()
		equal(w.t, await[radio.TransferResult](bob).Success, true)
	})
	w.run("the request is not taken for a call that has ended", func(w *world) {
		alice, bob := w.radio("alice", func(c *radio.Config) { c.IgnoreReferrals = true }), w.radio("bob")
		_, earlier := connect(alice, bob, automatic)
		bob.HangUp(earlier)
		await[radio.Ended](alice)
		ours, theirs := connect(alice, bob, automatic)
		w.radio("carol")
		bob.Transfer(theirs, id("carol"))
		equal(w.t, await[radio.Referred](alice).Call, ours)
	})
	w.run("what cannot be asked for is not sent", func(w *world) {
		alice, bob := w.radio("alice"), w.radio("bob")
		first, _ := connect(bob, alice, automatic)
		second, _ := connect(bob, alice, automatic)
		bob.TransferInto(first, second)
		mentions(w.t, await[radio.TransferResult](bob), "call 2 cannot be replaced")
		bob.TransferInto(first, first)
		mentions(w.t, await[radio.TransferResult](bob), "call 1 is not another call")
		bob.Transfer(second, id("carol"))
		mentions(w.t, await[radio.TransferResult](bob), "would take that for call 1")
	})
}
