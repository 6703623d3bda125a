package radio_test

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"keyup/actors/radio"
	"keyup/config/identity"
)

func (p *party) holds(aliases ...identity.ID) {
	p.t.Helper()
	p.ListAliases()
	same(p.t, await[radio.Aliases](p).Held, aliases)
}

func watchAliases(c *radio.Config) { c.WatchAliases = true }

func TestAliases(t *testing.T) {
	w := newCrew(t, "")
	w.run("requests take their turns, and each keeps the rest of the set", func(w *world) {
		bob := w.radio("bob")
		equal(w.t, len(bob.seen(sent, "SUBSCRIBE sip:")), 0)
		bob.ActivateAlias(id("duty"))
		bob.ActivateAlias(id("desk"))
		bob.holds(id("desk"), id("duty"))
		bob.activate("desk")
		bob.DeactivateAlias(id("duty"))
		equal(w.t, await[radio.AliasDeactivated](bob).Alias, id("duty"))
		bob.holds(id("desk"))
		bob.DeactivateAlias(id("desk"))
		bob.holds()
	})
	w.run("refusals", func(w *world) {
		alice := w.radio("alice")
		alice.ActivateAlias(id("duty"))
		equal(w.t, await[radio.AliasRefused](alice), radio.AliasRefused{Alias: id("duty")})
		alice.DeactivateAlias(id("desk"))
		equal(w.t, await[radio.RequestFailed](alice).String(), "cannot deactivate sip:desk@example.org: it is not active")
		alice.ActivateAlias("desk\r\n")
		mentions(w.t, await[radio.RequestFailed](alice), "cannot activate desk: ", "is not an MCPTT ID")
	})
	w.run("take-over", func(w *world) {
		bob, carol := w.radio("bob"), w.radio("carol", overTCP)
		bob.activate("duty")
		carol.ActivateAlias(id("duty"))
		equal(w.t, await[radio.AliasRefused](carol).TakeOverPossible, true)
		carol.TakeOverAlias(id("duty"))
		await[radio.AliasActivated](carol)
		equal(w.t, await[radio.AliasLost](bob).Alias, id("duty"))
	})
	w.run("what another client activated is kept, though its NOTIFY was lost", func(w *world) {
		l := w.link()
		first, second := w.radio("bob"), w.radio("bob", l.through, func(c *radio.Config) { c.Device = "second" })
		second.holds()
		lost := make(chan string, 1)
		l.apply(func(m string) []string {
			if sequence := regexp.MustCompile(`CSeq: \d+ NOTIFY`).FindString(m); sequence != "" {
				l.rule = func(m string) []string { return dropIf(strings.Contains(m, sequence), m) }
				lost <- m
				return nil
			}
			return []string{m}
		})
		first.activate("duty")
		late := <-lost
		second.ActivateAlias(id("desk"))
		second.holds(id("desk"), id("duty"))

		answered := len(second.seen(sent, "200 OK", " NOTIFY"))
		l.toRadio(late)
		second.awaitSeen(answered+1, sent, "200 OK", " NOTIFY")
		same(w.t, second.Status().Aliases, []identity.ID{id("desk"), id("duty")})
	})
	w.run("a location activates one, which a PUBLISH keeps and cannot drop", func(w *world) {
		erin := w.radio("erin", watchAliases)
		erin.ReportLocation(radio.Position{Latitude: 59.91, Longitude: 10.75})
		equal(w.t, await[radio.AliasActivated](erin).Alias, id("gate"))
		erin.activate("desk")
		erin.DeactivateAlias(id("gate"))
		mentions(w.t, await[radio.RequestFailed](erin), "(403, warning 201)")
		erin.ReportLocation(radio.Position{Latitude: -33.9, Longitude: -70.6})
		equal(w.t, await[radio.AliasLost](erin).Alias, id("gate"))
		erin.ReportLocation(radio.Position{Latitude: 91})
		mentions(w.t, await[radio.RequestFailed](erin), "cannot report the location: a latitude")
	})
	w.run("the subscription is renewed in its dialog", func(w *world) {
		bob := w.radio("bob", watchAliases, func(c *radio.Config) { c.Registration = 2 * time.Second })
		first, second := bob.awaitSeen(1, sent, "SUBSCRIBE sip:"), bob.awaitSeen(2, sent, "SUBSCRIBE sip:")
		equal(w.t, *second.CallID(), *first.CallID())
		bob.awaitSeen(2, received, "NOTIFY sip:", "active;")
	})
	w.run("it and the answer mode are set up again after a new registration", func(w *world) {
		address, cut := w.relayTCP()
		bob, carol := w.radio("bob", overTCP, func(c *radio.Config) { c.Server = address }), w.radio("carol")
		bob.activate("duty")
		bob.SetAnswerMode(radio.Automatic)
		await[radio.AnswerModeSet](bob)
		cut()
		await[radio.Registered](bob)
		bob.awaitSeen(2, sent, "CSeq: 1 SUBSCRIBE")
		bob.awaitSeen(2, sent, "PUBLISH sip:", ">automatic<")
		carol.TakeOverAlias(id("duty"))
		await[radio.AliasLost](bob)
	})
	w.run("one that the server has forgotten is made again", func(w *world) {
		l := w.link()
		bob := w.radio("bob", l.through)
		bob.holds()
		l.apply(func(m string) []string {
			if hasAll(m, "200 OK", "CSeq: 2 SUBSCRIBE") {
				m = strings.Replace(m, "200 OK", "481 Gone", 1)
			}
			return []string{m}
		})
		bob.activate("desk")
		equal(w.t, len(bob.seen(sent, "CSeq: 1 SUBSCRIBE")) >= 2, true)
	})
}

func dropIf(condition bool, message string) []string {
	if condition {
		return nil
	}
	return []string{message}
}

func TestCallsToAliases(t *testing.T) {
	w := newCrew(t, "")
	w.run("the 300 is followed with a new key, under our alias, with priority and location", func(w *world) {
		alice, bob := w.radio("alice"), w.radio("bob")
		alice.activate("desk")
		bob.activate("duty")
		alice.ReportLocation(radio.Position{Latitude: 51.5, Longitude: -0.12})
		call := alice.Call(id("duty"), radio.CallOptions{ToAlias: true, As: id("desk"), Priority: 7, WithLocation: true})
		equal(w.t, await[radio.Resolved](alice), radio.Resolved{Call: call, Alias: id("duty"), Holder: id("bob")})
		equal(w.t, bob.answer().String(), "call 1: incoming from sip:alice@example.org as sip:desk@example.org for sip:duty@example.org, "+
			"manual, priority 7, at 51.5000 -0.1200, ringing")
		equal(w.t, await[radio.Connected](alice).Peer, id("bob"))
		speak(alice, call, bob)
		equal(w.t, len(alice.seen(sent, "call-to-functional-alias-ind", keying(bob))), 0)
	})
	w.run("refusals", func(w *world) {
		alice := w.radio("alice")
		alice.Call(id("duty"), automatic)
		equal(w.t, await[radio.Failed](alice).Warning.Code, 145)
		alice.Call(id("bob"), radio.CallOptions{WithLocation: true})
		mentions(w.t, await[radio.Failed](alice), "reported no location")
	})
	w.run("endless 300s are given up", func(w *world) {
		l := w.link()
		alice, carol := w.radio("alice", l.through), w.radio("carol")
		carol.activate("duty")
		l.apply(func(m string) []string {
			return []string{strings.ReplaceAll(m, ">sip:carol@example.org<", "> sip:duty@example.org<")}
		})
		alice.Call(id("duty"), automatic)
		equal(w.t, await[radio.Failed](alice).Status, 300)
	})
}

func TestFirstToAnswer(t *testing.T) {
	w := newCrew(t, "")
	for name, candidates := range map[string][]identity.ID{"users": {id("bob"), id("carol")}, "an alias": {id("desk")}} {
		w.run(name, func(w *world) {
			alice, bob, carol := w.radio("alice"), w.radio("bob"), w.radio("carol")
			bob.activate("desk")
			carol.activate("desk")
			call := alice.CallFirstToAnswer(candidates, automatic)
			equal(w.t, await[radio.Ringing](alice).Others, len(candidates)-1)
			equal(w.t, await[radio.Incoming](bob).Rings, true)
			equal(w.t, carol.answer().FirstToAnswer, true)
			equal(w.t, await[radio.Connected](alice).Peer, id("carol"))
			await[radio.Ended](bob)
			speak(alice, call, carol)
		})
	}
	w.run("refusals", func(w *world) {
		guest := w.radio("guest")
		guest.CallFirstToAnswer([]identity.ID{id("bob"), id("carol")}, radio.CallOptions{})
		equal(w.t, await[radio.Failed](guest).Warning.Code, 156)
		guest.CallFirstToAnswer(nil, radio.CallOptions{})
		mentions(w.t, await[radio.Failed](guest), "from 1 to 64 candidates")
	})
}
