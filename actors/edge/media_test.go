package edge_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"keyup/media/floor"
)

// packet returns SRTP as the relay sees it: a header, and octets that it cannot read.
func packet(text string) string { return "\x80\x60\x00\x01\x00\x00\x01\x40SSRC" + text + "\x00\xff" }

func (s socket) hears(text string) {
	s.t.Helper()
	if got := s.next(); got != packet(text) {
		s.t.Fatalf("heard %q; want %q", got, packet(text))
	}
}

func (s socket) awaitFloor(kind floor.Type) floor.Message {
	s.t.Helper()
	for {
		messages, err := floor.Parse([]byte(s.next()))
		if err != nil {
			s.t.Fatal(err)
		}
		if messages[0].Type == kind {
			return messages[0]
		}
	}
}

func (s socket) sendFloor(kind floor.Type, to netip.AddrPort) {
	datagram, err := floor.Message{Type: kind, SSRC: 1}.Marshal()
	if err != nil {
		s.t.Fatal(err)
	}
	s.send(string(datagram), to)
}

func withFloor(speech, control socket) string {
	return speechAt(speech.address()) + fmt.Sprintf("m=application %d udp MCPTT\r\n", control.address().Port())
}

func TestWithoutFloorControlBothAreHeard(t *testing.T) {
	_, alice, bob := start(t)
	alices, bobs, stray := listen(t), listen(t), listen(t)
	a, b := connect(alice, alice.invite("bob", speechAt(alices.address())), bob, speechAt(bobs.address()))
	stray.send(packet("stray"), a.first.address("audio"))
	alices.send(packet("alice"), a.first.address("audio"))
	bobs.send(packet("bob"), b.first.address("audio"))
	bobs.hears("alice")
	alices.hears("bob")
	a.hangUp(b)
}

func TestOnlyTheFloorHolderIsHeard(t *testing.T) {
	_, alice, bob := start(t)
	alices, alicesFloor, bobs, bobsFloor := listen(t), listen(t), listen(t), listen(t)
	offer := withFloor(alices, alicesFloor) + "a=fmtp:MCPTT mc_implicit_request;mc_granted\r\n"
	a, b := connect(alice, alice.invite("bob", offer), bob, withFloor(bobs, bobsFloor))
	a.first.has("mc_granted")
	alices.send(packet("first word"), a.first.address("audio"))
	bobs.hears("first word")

	bobsFloor.awaitFloor(floor.Taken)
	bobs.send(packet("out of turn"), b.first.address("audio"))
	if revoke := bobsFloor.awaitFloor(floor.Revoke); revoke.RevokeCause != floor.RevokeNoPermission {
		t.Errorf("bob got %s", revoke)
	}
	bobsFloor.sendFloor(floor.Release, b.first.address("application"))
	alicesFloor.sendFloor(floor.Release, a.first.address("application"))
	bobsFloor.awaitFloor(floor.Idle)
	bobsFloor.sendFloor(floor.Request, b.first.address("application"))
	bobsFloor.awaitFloor(floor.Granted)
	bobs.send(packet("in turn"), b.first.address("audio"))
	alices.hears("in turn")
	a.hangUp(b)
}

func TestCallerBehindNATIsLatched(t *testing.T) {
	_, alice, bob := start(t)
	outside, bobs, stray := listen(t), listen(t), listen(t)
	const inside = "127.9.9.9"
	invite := alice.invite("bob", speechAt(netip.MustParseAddrPort(inside+":4000")), "Via: SIP/2.0/UDP "+inside+":5060;rport;branch=z9hG4bKnat")
	a, b := connect(alice, invite, bob, speechAt(bobs.address()))
	outside.send(packet("one"), a.first.address("audio"))
	stray.send(packet("stray"), a.first.address("audio"))
	outside.send(packet("two"), a.first.address("audio"))
	bobs.hears("one")
	bobs.hears("two")
	bobs.send(packet("back"), b.first.address("audio"))
	outside.hears("back")
	a.hangUp(b)
}

func TestMediaFollowsANewOffer(t *testing.T) {
	_, alice, bob := start(t)
	first, second, third, bobs := listen(t), listen(t), listen(t), listen(t)
	a, b := connect(alice, alice.invite("bob", speechAt(first.address())), bob, speechAt(bobs.address()))

	a.ask(a.request("INVITE").carrying(typeSDP, speechAt(second.address()))).is(200)
	a.send(a.request("ACK"))
	first.send(packet("late"), a.first.address("audio"))
	bobs.send(packet("moved"), b.first.address("audio"))
	second.hears("moved")

	// A refused offer changes nothing.
	a.ask(a.request("UPDATE").carrying(typeSDP, strings.Replace(speechAt(first.address()), "SAVP", "AVP", 1))).is(488)
	bobs.send(packet("still"), b.first.address("audio"))
	second.hears("still")

	// With no offer in the INVITE, the answer comes in the ACK.
	a.ask(a.request("INVITE")).is(200).has("m=audio")
	a.send(a.request("ACK").carrying(typeSDP, speechAt(third.address())))
	a.ask(a.request("UPDATE").carrying(typeSDP, speechAt(third.address())+"a=recvonly\r\n")).is(200).has("a=sendonly")
	bobs.send(packet("again"), b.first.address("audio"))
	third.hears("again")
	a.hangUp(b)
}
