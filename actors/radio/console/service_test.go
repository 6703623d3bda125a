package console_test

import (
	"testing"

	"keyup/actors/radio"
	"keyup/test/rig"
)

const crew = `
roles:
  - name: crew
    may_forward_to: anyone
    may_transfer_to: anyone
    may_raise_emergency: true
    may_cancel_emergency: true
    may_call_first_to_answer: true
    may_request_call_back: true
    may_cancel_call_back: true
    may_initiate_remotely: true
    may_take_over_aliases: true
users:
  - {id: "sip:alice@example.org", password: secret, role: crew, may_set_forwarding_for: anyone}
  - {id: "sip:bob@example.org", password: secret, role: crew}
  - {id: "sip:carol@example.org", password: secret, role: crew}
  - {id: "sip:dave@example.org", password: secret, role: crew}
  - {id: "sip:guest@example.org", password: secret}
aliases:
  - {id: "sip:duty@example.org", users: ["sip:bob@example.org", "sip:carol@example.org"], max_holders: 1, take_over: true}
`

func TestTheWholeService(t *testing.T) {
	start := starter(t, crew)
	t.Run("aliases", func(t *testing.T) {
		bob := play(t, start(t, "bob"), "activate duty", "aliases", "answer", "wait lost", "aliases")
		bob.shows("alias sip:duty@example.org is active", "aliases: sip:duty@example.org")
		play(t, start(t, "carol"), "activate duty").ends("is refused, but can be taken over")
		play(t, start(t, "alice"), "location 51.5 -0.12", "call duty alias priority 3 with-location", "wait resolved").ends("").shows("is held by sip:bob@")
		play(t, start(t, "carol"), "activate duty take-over", "status", "deactivate duty").ends("").shows("aliases: sip:duty@", "is deactivated")
		bob.ends("").shows("for sip:duty@example.org, manual, priority 3, at 51.5000 -0.1200", "no longer ours", "aliases: none")
	})
	t.Run("hold and emergency", func(t *testing.T) {
		bob := play(t, start(t, "bob"), "answer", "wait held", "wait resumed", "wait emergency", "emergency off", "wait ended")
		alice := play(t, start(t, "alice"), "call bob", "hold", "status", "resume", "emergency", "wait emergency-off", "resume")
		alice.ends("script:7: resume: call 1: cannot resume").shows("connected, on hold", "resumed", "now an EMERGENCY call", "no longer")
		bob.ends("").shows("put on hold by the other party")
	})
	t.Run("first to answer", func(t *testing.T) {
		bob, carol := play(t, start(t, "bob"), "wait ended"), play(t, start(t, "carol"), "answer", "wait ended")
		play(t, start(t, "alice"), "call bob or carol").ends("").shows("first to answer", "connected to sip:carol@")
		bob.ends("")
		carol.ends("")
	})
	t.Run("manual forwarding", func(t *testing.T) {
		bob := play(t, start(t, "bob"), "forward carol", "wait forward-outcome")
		carol := play(t, start(t, "carol"), "answer", "wait ended")
		play(t, start(t, "alice"), "call bob").ends("").shows("reason manual-input", "connected to sip:carol@")
		bob.ends("").shows("forwarding to sip:carol@example.org accepted", "has reached sip:carol@")
		carol.ends("")
	})
	t.Run("an announced transfer", func(t *testing.T) {
		carol := play(t, start(t, "carol"), "answer", "wait heard", "wait heard")
		bob := play(t, start(t, "bob"), "answer", "hold", "call carol announce", "talk 20ms", "transfer into 2")
		play(t, start(t, "alice"), "call bob", "wait transferred", "talk 40ms").ends("")
		bob.ends("").shows("call 1: transfer to sip:carol@example.org accepted", "call 2: ended")
		carol.ends("").shows("to announce a transfer", "in place of call 1", "replaced by call 2", "heard 2 frames from sip:alice@")
	})
	t.Run("the callee's answer mode", func(t *testing.T) {
		bob := start(t, "bob")
		bob.SetAnswerMode(radio.Automatic)
		if _, err := radio.Await[radio.AnswerModeSet](rig.Context(t), bob); err != nil {
			t.Fatal(err)
		}
		play(t, start(t, "alice"), "call bob any-mode", "hangup on 1", "hangup on 1", "hangup on 7").ends("there is no call").shows("connected")
	})
	t.Run("settings", func(t *testing.T) {
		play(t, start(t, "alice"), "forwarding of dave to duty off manual on no-answer name On duty", "answer-mode auto").ends("")
		play(t, start(t, "dave"), "forwarding", "forwarding off all").ends("").shows(`to the alias "On duty" sip:duty@example.org; on: no-answer`, "; off")
	})
	t.Run("call-back and remote call", func(t *testing.T) {
		bob := play(t, start(t, "bob"), "wait call-back", "wait call-back-cancel", "wait remote-call", "wait ended")
		play(t, start(t, "alice"), "call-back bob low", "call-back bob cancel", "remote-call bob").ends("").shows("has connected")
		bob.ends("").shows("urgency low", "calling sip:alice@example.org at the request of sip:alice@")
	})
	for line, cause := range map[string]string{
		"forwarding to bob": "warning 173", "call-back bob": "warning 151", "remote-call bob": "warning 158",
		"activate duty": "is refused", "deactivate duty": "it is not active", "hold": "there is no call",
	} {
		t.Run("refused: "+line, func(t *testing.T) { play(t, start(t, "guest"), line).ends(cause) })
	}
	t.Run("refused: forward", func(t *testing.T) {
		guest := play(t, start(t, "guest"), "forward bob")
		start(t, "alice").Call("sip:guest@example.org", radio.CallOptions{})
		guest.ends("warning 173")
	})
}
