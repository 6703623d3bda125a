package edge_test

import (
	"errors"
	"regexp"
	"testing"

	"keyup/actors/signalling/body"
	"keyup/test/rig"
)

func TestWhatTheCalleeIsTold(t *testing.T) {
	c := newCast(t, "mmm", atOnce)
	const report = `<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0"><Report   ReportType="NonEmergency"/></location-info>`
	params := info("<anyExt><user-requested-priority>7</user-requested-priority></anyExt>")
	invite := c.alice.request("INVITE", "Resource-Priority: mcpttp.15", "Replaces: x;to-tag=1;from-tag=2").
		carrying(multipart(typeSDP, silence, typeInfo, params, typeList, list("bob"), body.TypeLocation, report))
	a, b := connect(c.alice, invite, c.bob, silence)
	b.first.has("user-requested-priority>7<", regexp.QuoteMeta(report), "Resource-Priority: mcpttp.0\r").lacks("Replaces:", "emergency-ind")
	a.first.lacks("mcpttinfo")
	a.hangUp(b)
}

func TestFirstToAnswer(t *testing.T) {
	c := newCast(t, "mmm", atOnce)
	erin, spare := registered(t, c.node, "erin"), registered(t, c.node, "bob")
	const firstToAnswer = "<session-type>first-to-answer</session-type>"
	c.bob.ask(c.bob.inviteWith(silence, firstToAnswer, "alice", "erin")).is(403).has(`"156 `)

	invite := c.alice.send(c.alice.inviteWith(silence, firstToAnswer, "bob", "erin").with("Answer-Mode: Auto"))
	bobs, spares := c.bob.rings(), spare.rings()
	erins := erin.rings().has(">first-to-answer<", "Priv-Answer-Mode: Manual").lacks("resource-lists", "\nAnswer-Mode")
	c.alice.gets("SIP/2.0 183")
	e := erin.answer(erins, silence)
	a := c.alice.calling(c.alice.final(invite).is(200).has("mcptt-called-party-id.*sip:erin@"))
	a.send(a.request("ACK"))
	spare.cancelled(spares)

	// Bob's 200 crosses the CANCEL.
	c.bob.accepts("CANCEL")
	c.bob.answer(bobs, silence)
	c.bob.accepts("BYE").has(">not selected for call<")
	a.hangUp(e)
}

// callsDuty returns the final response to a call to the alias, once Carol holds it.
func (c *client) callsDuty() (response *sipText) {
	rig.Eventually(c.t, func() error {
		if response = c.ask(c.calls("duty", silence)); response.line == "SIP/2.0 403 Forbidden" {
			return errors.New(response.String())
		}
		return nil
	})
	return response
}

func TestClientCallsAnAlias(t *testing.T) {
	c := newCast(t, "mmm", atOnce)
	c.alice.callsDuty().is(300).has("Contact: <sip:carol@example.org>", "mcptt-request-uri.*sip:carol@", "called-functional-alias-URI.*sip:duty@")
	a, carols := c.alice.speaksWith(c.carol, func(sdp string) *sipText {
		return c.alice.inviteWith(sdp, "<anyExt><called-functional-alias-URI>sip:duty@example.org</called-functional-alias-URI></anyExt>", "carol")
	})
	carols.first.has("called-functional-alias-URI.*sip:duty@")
	c.alice.hasNoRequest("MESSAGE")
	a.hangUp(carols)

	const asDuty = "<anyExt><functional-alias-URI>sip:duty@example.org</functional-alias-URI></anyExt>"
	carols, b := connect(c.carol, c.carol.inviteWith(silence, asDuty, "bob"), c.bob, silence)
	b.first.has("<functional-alias-URI.*sip:duty@")
	carols.hangUp(b)
}

func TestPhoneCallsAnAlias(t *testing.T) {
	c := newCast(t, "pmm", atOnce)
	holder := c.alice.callsDuty().is(302).lacks("mcpttinfo").uri("Contact")
	a, carols := c.alice.speaksWith(c.carol, func(sdp string) *sipText { return c.alice.dials(holder, sdp) })
	carols.first.has("called-functional-alias-URI.*sip:duty@")
	a.hangUp(carols)
}

func TestForwardedEmergencyStaysOne(t *testing.T) {
	c := newCast(t, "mmm", atOnce)
	refusal := c.alice.ask(c.alice.inviteWith(silence, "<emergency-ind>true</emergency-ind>", "dave"))
	a, carols := c.alice.speaksWith(c.carol, c.alice.follows(refusal, "carol"))
	carols.first.has(inEmergency, "Resource-Priority: mcpttp.15")
	a.first.has(inEmergency)
	a.hangUp(carols)
	c.bob.ask(c.bob.inviteWith(silence, "<emergency-ind>true</emergency-ind>", "alice")).is(403).has(`"100 `, noEmergency)
}
