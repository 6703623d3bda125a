package edge_test

import (
	"strings"
	"testing"
)

func TestCallerGetsRingingReliably(t *testing.T) {
	_, alice, bob := start(t)
	invite := alice.send(alice.invite("bob", silence, "Require: 100rel"))
	bobs := bob.rings()
	ringing := alice.gets("SIP/2.0 180").has("Require: 100rel", `RSeq: \d+`)
	for !strings.HasPrefix(alice.read().line, "SIP/2.0 180") { // It is repeated until its PRACK.
		continue
	}
	a, rack := alice.calling(ringing), "RAck: "+ringing.header.Get("RSeq")+" 1 INVITE"
	a.ask(a.request("PRACK", "RAck: 0 1 INVITE")).is(481)
	a.ask(a.request("PRACK", rack)).is(200)
	a.ask(a.request("PRACK", rack)).is(481)

	b := bob.answer(bobs, silence)
	alice.final(invite).is(200)
	a.send(a.request("ACK", "CSeq: 1 ACK"))
	a.hangUp(b)
}

func TestCallerThatOnlySupportsReliabilityNeedsNoPrack(t *testing.T) {
	_, alice, bob := start(t)
	invite := alice.send(alice.invite("bob", silence, "Supported: 100rel"))
	bobs := bob.rings()
	alice.gets("SIP/2.0 180").lacks("RSeq")
	alice.send(invite.companion("CANCEL"))
	bob.cancelled(bobs)
}

func TestCalleeAnswersInAReliableResponse(t *testing.T) {
	_, alice, bob := start(t)
	near, far := listen(t), listen(t)
	invite := alice.send(alice.invite("bob", speechAt(near.address())))
	bobs := bob.gets("INVITE").has("Supported: .*100rel")
	progress := bob.send(bob.response(bobs, 183, "Require: 100rel", "RSeq: 7").carrying(typeSDP, speechAt(far.address())))
	bob.accepts("PRACK").has("RAck: 7 1 INVITE", "CSeq: 2 PRACK", "To: .*tag=bob")
	bob.send(progress)
	bob.send(bob.response(bobs, 180, "Require: 100rel", "RSeq: 9"))
	bob.send(bob.response(bobs, 180, "Require: 100rel", "RSeq: 8"))
	bob.accepts("PRACK").has("RAck: 8 1 INVITE", "CSeq: 3 PRACK")

	bob.send(bob.response(bobs, 200))
	bob.gets("ACK").has("CSeq: 1 ACK")
	a := alice.calling(alice.final(invite).is(200))
	a.send(a.request("ACK"))
	near.send(packet("there"), a.first.address("audio"))
	far.hears("there")
	a.ask(a.request("BYE")).is(200)
	bob.accepts("BYE").has("CSeq: 4 BYE")
}
