package radio_test

import (
	"bytes"
	"testing"

	"keyup/actors/radio"
	"keyup/cmd/node/wiring"
	"keyup/media/floor"
	"keyup/test/rig"
)

// endless is more frames than a test waits for.
const endless = 50 * 600

// The relay tells the call of a burst's first packet only.
func TestSpeechHoldsTheFloorPastEndOfMedia(t *testing.T) {
	w := newWorld(t, func(o *wiring.Options) {
		o.Provisioning = rig.Provisioning(t, users+"service: {floor: {end_of_media: 2s}}")
	})
	alice, bob := w.radio("alice"), w.radio("bob")
	call, _ := connect(alice, bob, automatic)
	const frames = 150
	alice.Talk(call, frames)
	equal(t, await[radio.Heard](bob).Speech, radio.Speech{Heard: frames})
}

func TestFloor(t *testing.T) {
	w := newWorld(t)
	w.run("an implicit request is granted in the answer", func(w *world) {
		alice, bob := w.radio("alice"), w.radio("bob")
		call, _ := connect(alice, bob, radio.CallOptions{Mode: radio.Automatic, ImplicitRequest: true})
		alice.awaitFloor(floor.NoticeGranted)
		equal(w.t, bob.awaitFloor(floor.NoticeTaken).Talker, "sip:alice@example.org")
		speak(alice, call, bob)
		equal(w.t, alice.sentFloor(floor.Request), false)
	})
	w.run("floor messages and speech that overtake the 200 are not lost", func(w *world) {
		l := w.link()
		alice, bob := w.radio("alice", l.through), w.radio("bob")
		release := l.hold("200 OK", "1 INVITE")
		alice.Call(id("bob"), automatic)
		bob.Talk(await[radio.Connected](bob).Call, 3)
		await[radio.Talked](bob)
		release()
		equal(w.t, alice.awaitFloor(floor.NoticeTaken).Talker, "sip:bob@example.org")
		tally, err := alice.AwaitHeard(rig.Context(w.t), 1, 3)
		equal(w.t, err, nil)
		equal(w.t, tally, radio.Speech{Heard: 3})
	})
	w.run("a burst waits in the queue", func(w *world) {
		alice, carol := w.radio("alice"), w.radio("carol")
		call, theirs := connect(alice, carol, automatic)
		alice.Press(call)
		alice.awaitFloor(floor.NoticeGranted)
		carol.Talk(theirs, 2)
		equal(w.t, carol.awaitFloor(floor.NoticeQueued).Position, 1)
		alice.Release(call)
		equal(w.t, await[radio.Heard](alice).Speech, radio.Speech{Heard: 2})
	})
	w.run("without queueing it is denied", func(w *world) {
		alice, carol := w.radio("alice"), w.radio("carol", func(c *radio.Config) { c.NoQueueing = true })
		call, theirs := connect(alice, carol, automatic)
		alice.Press(call)
		alice.awaitFloor(floor.NoticeGranted)
		carol.Talk(theirs, 2)
		equal(w.t, await[radio.Talked](carol), radio.Talked{Call: theirs, Cut: "floor denied cause=another-has-permission"})
	})
	for cut, interrupt := range map[string]func(alice, bob *party){
		"the button was released":           func(alice, _ *party) { alice.Release(1) },
		"the floor was revoked: pre-empted": func(_, bob *party) { bob.Press(1) },
		"the call ended":                    func(alice, _ *party) { alice.HangUp(1) },
	} {
		w.run("no frame counts as lost when "+cut, func(w *world) {
			alice, bob := w.radio("alice"), w.radio("bob", func(c *radio.Config) { c.Priority = 9 })
			call, theirs := connect(alice, bob, automatic)
			alice.Talk(call, endless)
			bob.awaitFloor(floor.NoticeTaken)
			_, err := bob.AwaitHeard(rig.Context(w.t), theirs, 2)
			equal(w.t, err, nil)
			interrupt(alice, bob)
			equal(w.t, await[radio.Talked](alice).Cut, cut)
			equal(w.t, await[radio.Heard](bob).Speech.Faults(), "")
			equal(w.t, alice.sentFloor(floor.Release), cut != "the call ended")
		})
	}
}

func TestTheCheckCanFail(t *testing.T) {
	w := newWorld(t)
	lose := func(_, _ []byte) []byte { return nil }
	flip := func(packet, _ []byte) []byte { packet[20] ^= 1; return packet }
	repeat := func(_, previous []byte) []byte { return previous }
	for name, c := range map[string]struct {
		frame int
		spoil func(packet, previous []byte) []byte
		want  radio.Speech
	}{
		"first lost":   {1, lose, radio.Speech{Heard: 3, Lost: 1}},
		"last lost":    {4, lose, radio.Speech{Heard: 3, Lost: 1}},
		"one altered":  {2, flip, radio.Speech{Heard: 3, Altered: 1}},
		"one replayed": {3, repeat, radio.Speech{Heard: 3, Lost: 1, Repeated: 1}},
	} {
		w.run(name, func(w *world) {
			var count int
			var previous []byte
			alice, bob := w.radio("alice", func(config *radio.Config) {
				config.Tamper = func(packet []byte) []byte {
					if count++; count == c.frame {
						return c.spoil(packet, previous)
					}
					previous = bytes.Clone(packet)
					return packet
				}
			}), w.radio("bob")
			call, _ := connect(alice, bob, automatic)
			alice.Talk(call, 4)
			equal(w.t, await[radio.Heard](bob).Speech, c.want)
			alice.HangUp(call)
			equal(w.t, await[radio.Ended](bob).Speech, c.want)
		})
	}
}
