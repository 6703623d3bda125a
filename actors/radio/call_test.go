package radio_test

import (
	"context"
	"errors"
	"strings"
	"testing"

	"keyup/actors/radio"
	"keyup/media/floor"
	"keyup/media/keys"
	"keyup/media/keys/kms"
	"keyup/test/rig"
)

func TestCalls(t *testing.T) {
	w := newWorld(t)
	for name, options := range map[string]radio.CallOptions{
		"automatic":        automatic,
		"forced":           {Mode: radio.Forced, ImplicitRequest: true},
		"no floor control": {Mode: radio.Automatic, NoFloorControl: true},
	} {
		w.run(name, func(w *world) {
			alice, bob := w.radio("alice"), w.radio("bob", overTCP)
			call := alice.Call(id("bob"), options)
			incoming := await[radio.Incoming](bob)
			equal(w.t, incoming.String(), "call 1: incoming from sip:alice@example.org, "+options.Mode.String())
			ours, theirs := await[radio.Connected](alice), await[radio.Connected](bob)
			equal(w.t, ours.KeyID.Purpose(), keys.PurposePCK)
			equal(w.t, theirs.KeyID, ours.KeyID)
			equal(w.t, ours.FloorControl, !options.NoFloorControl)

			speak(alice, call, bob)
			speak(bob, incoming.Call, alice)
			alice.HangUp(call)
			both := radio.Speech{Sent: 3, Heard: 3}
			equal(w.t, await[radio.Ended](alice), radio.Ended{Call: call, Peer: id("bob"), Reason: "hung up here", Speech: both})
			equal(w.t, await[radio.Ended](bob), radio.Ended{Call: incoming.Call, Peer: id("alice"), ByPeer: true, Reason: "hung up", Speech: both})
		})
	}
	for _, mode := range []radio.Mode{radio.Manual, radio.Unstated} {
		w.run(mode.String()+" rings until it is answered, and a burst waits for that", func(w *world) {
			alice, bob := w.radio("alice"), w.radio("bob")
			call := alice.Call(id("bob"), radio.CallOptions{Mode: mode})
			alice.Talk(call, 2)
			await[radio.Ringing](alice)
			incoming := await[radio.Incoming](bob)
			equal(w.t, incoming.Rings, true)
			equal(w.t, bob.Status().Calls[0].Phase, radio.Alerting)
			bob.Answer(incoming.Call)
			equal(w.t, await[radio.Heard](bob).Speech, radio.Speech{Heard: 2})
		})
	}
	w.run("decline", func(w *world) {
		alice, bob := w.radio("alice"), w.radio("bob")
		alice.Call(id("bob"), radio.CallOptions{})
		bob.Decline(await[radio.Incoming](bob).Call)
		mentions(w.t, await[radio.Failed](alice), "declined", "(480, warning 110)")
		equal(w.t, await[radio.Ended](bob).Reason, "declined")
	})
	w.run("cancel", func(w *world) {
		alice, bob := w.radio("alice"), w.radio("bob")
		call := alice.Call(id("bob"), radio.CallOptions{})
		await[radio.Ringing](alice)
		alice.HangUp(call)
		equal(w.t, await[radio.Failed](alice).Status, 487)
		mentions(w.t, await[radio.Ended](bob), "cancelled")
	})
	w.run("a 200 that crosses the CANCEL gets ACK and BYE", func(w *world) {
		l := w.link()
		alice, bob := w.radio("alice", l.through), w.radio("bob", autoAnswer)
		release := l.hold("200 OK", "1 INVITE")
		call := alice.Call(id("bob"), radio.CallOptions{})
		await[radio.Ringing](alice)
		await[radio.Connected](bob)
		bob.awaitFloor(floor.NoticeIdle) // So the server has sent its 200.
		alice.HangUp(call)
		alice.awaitSeen(1, sent, "CANCEL sip:")
		release()
		equal(w.t, await[radio.Failed](alice).Status, 487)
		equal(w.t, await[radio.Ended](bob).Reason, "hung up")
		alice.awaitSeen(1, sent, "ACK sip:")
	})
	w.run("each of several calls has its own key and speech", func(w *world) {
		alice, bob, carol := w.radio("alice"), w.radio("bob"), w.radio("carol")
		toBob, _ := connect(alice, bob, automatic)
		toCarol, _ := connect(alice, carol, automatic)
		alice.Talk(toBob, 2)
		alice.Talk(toCarol, 4)
		equal(w.t, await[radio.Heard](bob).Speech.Heard, 2)
		equal(w.t, await[radio.Heard](carol).Speech.Heard, 4)
		equal(w.t, keying(bob) == keying(carol), false)
	})
	w.run("a claim without a grant is refused", func(w *world) {
		alice := w.radio("alice")
		for claim, warning := range map[radio.Claim]int{radio.Forwarding: 173, radio.Transfer: 170} {
			alice.Call(id("bob"), radio.CallOptions{Claim: claim})
			equal(w.t, await[radio.Failed](alice).Warning.Code, warning)
		}
	})
	w.run("a command that does not fit says so", func(w *world) {
		alice, bob := w.radio("alice"), w.radio("bob")
		call, _ := connect(alice, bob, radio.CallOptions{Mode: radio.Automatic, NoFloorControl: true})
		alice.Answer(call)
		equal(w.t, await[radio.Ignored](alice).String(), "call 1: cannot answer: it is not ringing")
		alice.Press(call)
		equal(w.t, await[radio.Ignored](alice).String(), "call 1: cannot press: it has no floor control")
		alice.Talk(9, 1)
		equal(w.t, await[radio.Talked](alice).Cut, "there is no such call")
		alice.Call("sip:bob@example.org>\r\nVia: x", automatic)
		mentions(w.t, await[radio.Failed](alice), "is not an MCPTT ID")
	})
	w.run("unread events give way to newer ones", func(w *world) {
		alice := w.radio("alice")
		for call := range radio.CallID(radio.MaxEvents + 5) {
			alice.Answer(call)
		}
		alice.Status()
		equal(w.t, await[radio.Missed](alice).Events, 5)
		equal(w.t, await[radio.Ignored](alice).Call, 5)
	})
	w.run("Await says what came instead", func(w *world) {
		alice := w.radio("alice")
		alice.Answer(7)
		equal(w.t, alice.Close(), nil)
		_, err := radio.Await[radio.Connected](rig.Context(w.t), alice.Radio)
		mentions(w.t, err, "sip:alice@example.org awaited Connected", "call 7: cannot answer", "closed")
	})
	w.run("AwaitHeard gives the tally so far when it cannot have more", func(w *world) {
		alice, bob := w.radio("alice"), w.radio("bob")
		call, theirs := connect(alice, bob, automatic)
		speak(alice, call, bob)
		ended, cancel := context.WithCancel(w.t.Context())
		cancel()
		tally, err := bob.AwaitHeard(ended, theirs, 4)
		equal(w.t, tally.Heard, 3)
		equal(w.t, errors.Is(err, context.Canceled), true)

		alice.HangUp(call)
		await[radio.Ended](bob)
		_, err = bob.AwaitHeard(rig.Context(w.t), theirs, 3)
		equal(w.t, err, nil)
		_, err = bob.AwaitHeard(rig.Context(w.t), theirs, 4)
		mentions(w.t, err, "awaited 4 frames in call 1, and 3 came: the call is over")
	})
	rig.Eventually(t, func() error { return rig.CallsLeft(w.node) })
}

// keying returns the key-mgmt attribute of the last call to a radio.
func keying(p *party) string {
	invites := p.seen(received, "INVITE sip:")
	_, rest, _ := strings.Cut(invites[len(invites)-1].String(), "a=key-mgmt:")
	line, _, _ := strings.Cut(rest, "\r\n")
	return line
}

func TestKeys(t *testing.T) {
	w := newWorld(t)
	with := func(issuer *kms.KMS) func(*radio.Config) {
		return func(c *radio.Config) {
			if c.Keyring, c.Without = nil, radio.CSK; issuer != nil {
				c.Keyring = rig.KeyringFrom(t, issuer, c.User)
			}
		}
	}
	var none *kms.KMS
	for reason, issuers := range map[string][2]*kms.KMS{
		"not from the expected sender": {kms.Trial(), kms.New(kms.Trial().Certificate().URI, "example.org")},
		"would not be encrypted":       {none, kms.Trial()},
		"this radio has no key":        {kms.Trial(), none},
	} {
		w.run(reason, func(w *world) {
			alice, bob := w.radio("alice", with(issuers[0])), w.radio("bob", with(issuers[1]))
			alice.Call(id("bob"), automatic)
			equal(w.t, await[radio.Failed](alice).Status, 488)
			mentions(w.t, await[radio.Refused](bob), "from sip:alice@example.org", reason, "488")
		})
	}
	w.run("an answer in clear is hung up on", func(w *world) {
		l := w.link()
		alice, bob := w.radio("alice", l.through), w.radio("bob")
		l.apply(func(m string) []string { return []string{strings.Replace(m, "RTP/SAVP", "RTP/AVPF", 1)} })
		alice.Call(id("bob"), automatic)
		mentions(w.t, await[radio.Failed](alice), "would not be encrypted", "488")
		equal(w.t, await[radio.Ended](bob).Reason, "hung up")
	})
	w.run("two radios without a key talk in clear, and say so", func(w *world) {
		alice, bob := w.radio("alice", with(none)), w.radio("bob", with(none))
		call := alice.Call(id("bob"), automatic)
		mentions(w.t, await[radio.Connected](alice), "NOT ENCRYPTED")
		speak(alice, call, bob)
	})
}
