package radio_test

import (
	"strings"
	"testing"

	"keyup/actors/radio"
	"keyup/media/floor"
)

// hold has one party hold or resume, and both see it.
func hold(holder *party, call radio.CallID, on bool, other *party) {
	holder.t.Helper()
	if on {
		holder.Hold(call)
	} else {
		holder.Resume(call)
	}
	equal(holder.t, await[radio.HoldChanged](holder), radio.HoldChanged{Call: call, On: on})
	seen := await[radio.HoldChanged](other)
	equal(holder.t, seen, radio.HoldChanged{Call: seen.Call, On: on, ByPeer: true})
}

func (p *party) cannotTalk(call radio.CallID) {
	p.t.Helper()
	p.Talk(call, 1)
	equal(p.t, await[radio.Talked](p), radio.Talked{Call: call, Cut: "the call is on hold"})
}

func TestHold(t *testing.T) {
	w := newCrew(t, "")
	for name, options := range map[string]radio.CallOptions{"with floor control": automatic, "without": {Mode: radio.Automatic, NoFloorControl: true}} {
		w.run("speech flows only while neither holds, "+name, func(w *world) {
			alice, bob := w.radio("alice"), w.radio("bob")
			ours, theirs := connect(alice, bob, options)
			hold(alice, ours, true, bob)
			bob.awaitSeen(1, sent, "200 OK", "a=recvonly")
			alice.cannotTalk(ours)
			bob.cannotTalk(theirs)

			hold(bob, theirs, true, alice)
			alice.awaitSeen(1, sent, "200 OK", "a=inactive")
			mentions(w.t, alice.Status().Calls[0], "on hold, held by the other party")
			hold(alice, ours, false, bob)
			alice.cannotTalk(ours)
			hold(bob, theirs, false, alice)
			speak(alice, ours, bob)
			speak(bob, theirs, alice)
		})
	}
	w.run("a burst that a hold cuts short has lost nothing", func(w *world) {
		alice, bob := w.radio("alice"), w.radio("bob")
		ours, theirs := connect(alice, bob, radio.CallOptions{Mode: radio.Automatic, NoFloorControl: true})
		alice.Talk(ours, 1000)
		bob.Talk(theirs, 1000)
		alice.awaitHeard(ours, 2)
		bob.awaitHeard(theirs, 2)
		alice.Hold(ours)
		equal(w.t, await[radio.Talked](bob).Cut, "the call is on hold")
		alice.Resume(ours)
		equal(w.t, await[radio.HoldChanged](bob).On, false)
		bob.Talk(theirs, 2)
		await[radio.Talked](bob)
		bob.HangUp(theirs)
		equal(w.t, await[radio.Ended](alice).Speech.Faults(), "")
		equal(w.t, await[radio.Ended](bob).Speech.Faults(), "")
	})
	w.run("the floor is given up, and a burst waits for the resume", func(w *world) {
		alice, bob := w.radio("alice"), w.radio("bob")
		ours, theirs := connect(alice, bob, automatic)
		bob.Press(theirs)
		bob.awaitFloor(floor.NoticeGranted)
		hold(alice, ours, true, bob)
		bob.Press(theirs)
		mentions(w.t, await[radio.Ignored](bob), "on hold")
		equal(w.t, bob.sentFloor(floor.Release), true)
		alice.Resume(ours)
		speak(alice, ours, bob)
	})
	w.run("a 491 is tried again", func(w *world) {
		l := w.link()
		alice, bob := w.radio("alice"), w.radio("bob", l.through)
		_, theirs := connect(alice, bob, automatic)
		l.apply(func(m string) []string {
			if hasAll(m, "200 OK", "CSeq: 1 INVITE") {
				m = strings.Replace(m, "200 OK", "491 Request Pending", 1)
			}
			return []string{m}
		})
		hold(bob, theirs, true, alice)
		bob.awaitSeen(1, sent, "CSeq: 2 INVITE", "a=sendonly")
	})
	w.run("a change that makes no sense fails", func(w *world) {
		alice, bob := w.radio("alice"), w.radio("bob")
		call := alice.Call(id("bob"), radio.CallOptions{})
		alice.Hold(call)
		equal(w.t, await[radio.ChangeFailed](alice).String(), "call 1: cannot hold: the call is not connected")
		bob.answer()
		await[radio.Connected](alice)
		alice.Resume(call)
		equal(w.t, await[radio.ChangeFailed](alice).String(), "call 1: cannot resume: we have not put it on hold")
	})
}

func TestBothHoldAtOnce(t *testing.T) {
	w := newCrew(t, "")
	alice, bob := w.radio("alice"), w.radio("bob")
	ours, theirs := connect(alice, bob, automatic)
	alice.Hold(ours)
	bob.Hold(theirs)
	for _, p := range []*party{alice, bob} {
		first, second := await[radio.HoldChanged](p), await[radio.HoldChanged](p)
		equal(t, first.On && second.On && first.ByPeer != second.ByPeer, true)
	}
	hold(bob, theirs, false, alice)
	hold(alice, ours, false, bob)
	speak(bob, theirs, alice)
}

func TestEmergency(t *testing.T) {
	w := newCrew(t, "")
	emergency := radio.CallOptions{Mode: radio.Automatic, Emergency: true}
	w.run("set up, cancelled and raised again", func(w *world) {
		alice, bob := w.radio("alice"), w.radio("bob")
		call := alice.Call(id("bob"), emergency)
		incoming := await[radio.Incoming](bob)
		equal(w.t, incoming.Emergency, true)
		equal(w.t, await[radio.Connected](alice).Emergency, true)
		alice.CancelEmergency(call)
		equal(w.t, await[radio.EmergencyChanged](alice), radio.EmergencyChanged{Call: call})
		equal(w.t, await[radio.EmergencyChanged](bob), radio.EmergencyChanged{Call: incoming.Call, ByPeer: true})
		bob.RaiseEmergency(incoming.Call)
		equal(w.t, await[radio.EmergencyChanged](alice), radio.EmergencyChanged{Call: call, On: true, ByPeer: true})
		speak(alice, call, bob)
	})
	w.run("refusals", func(w *world) {
		guest, bob := w.radio("guest"), w.radio("bob")
		guest.Call(id("bob"), emergency)
		equal(w.t, await[radio.Failed](guest).Status, 403)
		_, call := connect(bob, guest, emergency)
		guest.CancelEmergency(call)
		mentions(w.t, await[radio.ChangeFailed](guest), "cannot cancel the emergency", "(403, warning 100)")
		equal(w.t, guest.Status().Calls[0].Emergency, true)
	})
	w.run("it lasts through a transfer and a forwarding, without the right", func(w *world) {
		guest, bob, carol := w.radio("guest"), w.radio("bob"), w.radio("carol", autoAnswer)
		carol.activate("duty")
		call, _ := connect(bob, guest, emergency)
		bob.Transfer(call, id("dave"))
		equal(w.t, await[radio.Referred](guest).Emergency, true)
		equal(w.t, await[radio.Incoming](carol).Emergency, true)
		equal(w.t, await[radio.Connected](guest).Emergency, true)
	})
}

func TestAnEmergencyTimesOut(t *testing.T) {
	w := newCrew(t, "calls: {emergency_timeout: 100ms}")
	alice, bob := w.radio("alice"), w.radio("bob")
	ours, theirs := connect(alice, bob, radio.CallOptions{Mode: radio.Automatic, Emergency: true})
	equal(t, await[radio.EmergencyChanged](alice), radio.EmergencyChanged{Call: ours, ByPeer: true})
	equal(t, await[radio.EmergencyChanged](bob), radio.EmergencyChanged{Call: theirs, ByPeer: true})
}
