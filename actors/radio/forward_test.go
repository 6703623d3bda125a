package radio_test

import (
	"errors"
	"testing"

	"keyup/actors/radio"
	"keyup/actors/signalling/body"
	"keyup/test/rig"
)

func TestManualForwarding(t *testing.T) {
	w := newCrew(t, "")
	w.run("along a chain to an alias, of which everyone is told", func(w *world) {
		alice, bob, carol := w.radio("alice"), w.radio("bob"), w.radio("carol")
		bob.activate("desk")
		carol.activate("duty")
		alice.Call(id("desk"), radio.CallOptions{})
		call := await[radio.Incoming](bob).Call
		bob.Forward(call, id("dave"))
		equal(w.t, await[radio.ForwardResult](bob), radio.ForwardResult{Call: call, Target: id("dave"), Success: true, Status: 200})
		equal(w.t, await[radio.Referred](alice).String(),
			`call 1: forwarded by "Bob" sip:bob@example.org as sip:desk@example.org to "Dave" sip:dave@example.org, reason manual-input; that is call 2`)
		history := []body.Entry{
			{ID: id("bob"), Name: "Bob", Number: 1, Reason: body.ManualInput}, {ID: id("dave"), Name: "Dave", Number: 2, Reason: body.Immediate},
		}
		same(w.t, await[radio.Referred](alice), radio.Referred{
			Call: 2, NewCall: 3, Kind: radio.Forwarding, By: id("dave"), ByName: "Dave", Reason: body.Immediate, History: history,
			Target: id("carol"), TargetName: "Carol", Alias: id("duty"), AliasName: "Duty officer",
		})
		same(w.t, carol.answer(), radio.Incoming{
			Call: 1, From: id("alice"), Rings: true, CalledAlias: id("duty"),
			ForwardedBy: id("dave"), ForwardedByName: "Dave", Reason: body.Immediate, History: history,
		})
		equal(w.t, await[radio.ForwardOutcome](bob), radio.ForwardOutcome{Caller: id("alice"), Target: id("dave"), Success: true})
	})
	w.run("to the stored target, who is not there", func(w *world) {
		alice, carol := w.radio("alice"), w.radio("carol")
		carol.ChangeForwarding("", radio.ForwardingChange{Target: id("erin")})
		await[radio.ForwardingSettings](carol)
		alice.Call(id("carol"), radio.CallOptions{})
		carol.Forward(await[radio.Incoming](carol).Call, "")
		equal(w.t, await[radio.ForwardOutcome](carol), radio.ForwardOutcome{Caller: id("alice"), Target: id("erin")})
	})
	w.run("to a target that rings and declines, or forwards to nobody", func(w *world) {
		alice, bob, carol := w.radio("alice"), w.radio("bob"), w.radio("carol")
		for _, target := range []string{"carol", "dave"} {
			alice.Call(id("bob"), radio.CallOptions{})
			bob.Forward(await[radio.Incoming](bob).Call, id(target))
			if target == "carol" {
				carol.Decline(await[radio.Incoming](carol).Call)
			}
			equal(w.t, await[radio.ForwardOutcome](bob), radio.ForwardOutcome{Caller: id("alice"), Target: id(target)})
			rig.Eventually(w.t, func() error { // The outcome can overtake the CANCEL.
				if len(bob.Status().Calls) > 0 {
					return errors.New("the forwarded call still rings")
				}
				return nil
			})
		}
	})
	w.run("a radio that is switched off as it rings has not declined", func(w *world) {
		alice, bob := w.radio("alice"), w.radio("bob")
		bob.ChangeForwarding("", radio.ForwardingChange{Target: id("carol"), On: []body.ForwardingReason{body.NoAnswer}})
		await[radio.ForwardingSettings](bob)
		alice.Call(id("bob"), radio.CallOptions{})
		await[radio.Incoming](bob)
		equal(w.t, bob.Close(), nil)
		equal(w.t, await[radio.Referred](alice).Target, id("carol"))
	})
	w.run("to an alias that nobody holds", func(w *world) {
		alice, bob := w.radio("alice"), w.radio("bob")
		alice.Call(id("bob"), radio.CallOptions{})
		bob.ForwardToAlias(await[radio.Incoming](bob).Call, id("gate"))
		equal(w.t, await[radio.ForwardResult](bob).Warning.Code, 145)
	})
	w.run("a refusal leaves the call ringing", func(w *world) {
		alice, guest := w.radio("alice"), w.radio("guest")
		alice.Call(id("guest"), radio.CallOptions{})
		call := await[radio.Incoming](guest).Call
		guest.Forward(call, id("bob"))
		mentions(w.t, await[radio.ForwardResult](guest), "failed", "(403, warning 173)")
		guest.Answer(call)
		await[radio.Connected](alice)
		guest.Forward(call, id("bob"))
		mentions(w.t, await[radio.ForwardResult](guest), "it is not ringing")
	})
}

func TestSettings(t *testing.T) {
	w := newCrew(t, "")
	type conditions = []body.ForwardingReason
	w.run("another's forwarding is changed, and read by its owner", func(w *world) {
		bob, erin := w.radio("bob"), w.radio("erin")
		bob.ChangeForwarding(id("erin"), radio.ForwardingChange{
			Target: id("duty"), TargetName: "<Duty> & co", On: conditions{body.NoAnswer, body.NotAvailable}, Off: conditions{body.ManualInput},
		})
		want := radio.ForwardingSettings{
			Owner: id("erin"), Target: id("duty"), TargetName: "<Duty> & co", TargetIsAlias: true, On: conditions{body.NotAvailable, body.NoAnswer},
		}
		same(w.t, await[radio.ForwardingSettings](bob), want)
		erin.QueryForwarding("")
		same(w.t, await[radio.ForwardingSettings](erin), want)
	})
	w.run("refusals", func(w *world) {
		guest := w.radio("guest")
		guest.QueryForwarding(id("erin"))
		mentions(w.t, await[radio.RequestFailed](guest), "cannot read the forwarding of sip:erin@", "(403, warning 173)")
		guest.ChangeForwarding("", radio.ForwardingChange{Target: id("bob")})
		equal(w.t, await[radio.RequestFailed](guest).Warning.Code, 173)
		guest.ChangeForwarding("", radio.ForwardingChange{On: conditions{"busy"}})
		mentions(w.t, await[radio.RequestFailed](guest), `"busy" is not a condition`)
		guest.SetAnswerMode(radio.Forced)
		mentions(w.t, await[radio.RequestFailed](guest), "manual or automatic")
	})
	w.run("the answer mode decides a call that asks for none", func(w *world) {
		alice, bob := w.radio("alice"), w.radio("bob")
		for _, mode := range []radio.Mode{radio.Automatic, radio.Manual} {
			bob.SetAnswerMode(mode)
			await[radio.AnswerModeSet](bob)
			alice.Call(id("bob"), radio.CallOptions{Mode: radio.Unstated})
			equal(w.t, await[radio.Incoming](bob).Mode, mode)
		}
	})
}
