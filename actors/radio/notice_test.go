package radio_test

import (
	"testing"
	"time"

	"keyup/actors/radio"
	"keyup/actors/signalling/body"
	"keyup/test/rig"
)

func TestNotices(t *testing.T) {
	w := newCrew(t, "")
	w.run("a call-back is requested and cancelled", func(w *world) {
		alice, bob := w.radio("alice"), w.radio("bob")
		alice.RequestCallBack(id("bob"), body.UrgencyHigh)
		request := await[radio.CallBackRequested](bob)
		equal(w.t, request.String(), "sip:alice@example.org asks to be called back, urgency high")
		equal(w.t, time.Since(request.At).Abs() < rig.Patience, true)
		equal(w.t, await[radio.CallBackConfirmed](alice), radio.CallBackConfirmed{By: id("bob")})
		alice.CancelCallBack(id("bob"))
		equal(w.t, await[radio.CallBackCancelled](bob).From, id("alice"))
		equal(w.t, await[radio.CallBackConfirmed](alice).Cancelled, true)
	})
	w.run("a remote call to the one who asks is automatic", func(w *world) {
		alice, bob := w.radio("alice"), w.radio("bob")
		alice.RequestCall(id("bob"), "", true)
		equal(w.t, await[radio.RemoteCallRequested](bob), radio.RemoteCallRequested{By: id("alice"), Called: id("alice"), Notify: true, NewCall: 1})
		equal(w.t, await[radio.RemoteCallResult](alice), radio.RemoteCallResult{By: id("bob"), Called: id("alice"), Success: true})
	})
	w.run("one to another rings, and its failure is reported", func(w *world) {
		alice, bob, carol := w.radio("alice"), w.radio("bob"), w.radio("carol")
		alice.RequestCall(id("bob"), id("carol"), false)
		equal(w.t, await[radio.RemoteCallRequested](bob).Notify, false)
		carol.Decline(await[radio.Incoming](carol).Call)
		equal(w.t, await[radio.RemoteCallResult](alice), radio.RemoteCallResult{By: id("bob"), Called: id("carol")})
	})
	w.run("refusals", func(w *world) {
		guest, alice := w.radio("guest"), w.radio("alice")
		guest.RequestCallBack(id("alice"), "")
		equal(w.t, await[radio.RequestFailed](guest).Warning.Code, 151)
		guest.CancelCallBack(id("alice"))
		equal(w.t, await[radio.RequestFailed](guest).Warning.Code, 152)
		guest.RequestCall(id("alice"), "", true)
		equal(w.t, await[radio.RequestFailed](guest).Warning.Code, 158)
		alice.RequestCallBack(id("bob"), "")
		equal(w.t, await[radio.RequestFailed](alice).Status, 480)
		alice.RequestCallBack(id("bob"), "now")
		mentions(w.t, await[radio.RequestFailed](alice), `"now" is not an urgency`)
	})
}
