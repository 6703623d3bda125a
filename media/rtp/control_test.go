package rtp

import (
	"bytes"
	"testing"

	"keyup/media/keys"
)

// protect gives a side's hop a new CSK, and returns the client's end of it.
func (c *call) protect(side Side, confined bool) *keys.Control {
	key := keys.NewCSK()
	end := func() *keys.Control {
		numbering := keys.NewNumbering()
		return must(numbering.Control(key, numbering.Claim(key, 0), 0, 0))
	}
	c.Protect(side, end(), confined)
	return end()
}

func TestControlIsDecryptedAndEncryptedAgainOnEachHop(t *testing.T) {
	n, alice, bob := newNode(t), newPhone(t, home), newPhone(t, home)
	c := n.ring(alice, bob)
	alices, bobs := c.protect(Caller, true), c.protect(Callee, true)
	c.update(Callee)

	request, report := must(alices.SealFloor(floorMessage(0))), must(alices.SealReport(receiverReport(1)))
	for _, datagram := range [][]byte{floorMessage(4), must(bobs.SealFloor(floorMessage(4))), request, request} {
		alice.floor.send(c.Local(Caller).Floor, datagram)
	}
	c.expect("caller floor 0")
	for _, datagram := range [][]byte{receiverReport(9), report, report} {
		alice.rtcp.send(c.Local(Caller).RTCP, datagram)
	}
	equal(t, "report", string(must(bobs.OpenReport(bob.rtcp.next()))), string(receiverReport(1)))
	n.dropped(Unauthentic, 5)
	equal(t, "the floor's share", n.Stats().UnauthenticFloor, 3)

	equal(t, "error", c.SendFloor(Callee, floorMessage(5)), nil)
	sealed := bob.floor.next()
	equal(t, "readable", bytes.Contains(sealed, []byte("MCPT")), false)
	equal(t, "name", string(must(bobs.OpenFloor(sealed))[8:]), "MCPT")
}

func TestOnlyAuthenticControlLatches(t *testing.T) {
	n, bob, neighbour := newNode(t), newHiddenPhone(t), newPort(t, gateway)
	c := n.ring(newPhone(t, home), bob)
	local := c.Local(Callee)
	neighbour.send(local.Floor, receiverReport(2)) // It overtakes the answer.
	n.dropped(Stranger, 1)
	bobs := c.protect(Callee, false)
	c.update(Callee)
	equal(t, "error", c.SendFloor(Callee, floorMessage(5)), nil)
	neighbour.send(local.Floor, floorMessage(0))
	neighbour.send(local.RTCP, receiverReport(2))
	n.dropped(Unauthentic, 2)

	bob.floor.send(local.Floor, must(bobs.SealFloor(keys.EmptyReport(0))))
	equal(t, "kept message", must(bobs.OpenFloor(bob.floor.next()))[0], floorMessage(5)[0])
	bob.rtcp.send(local.RTCP, must(bobs.SealReport(receiverReport(2))))
	c.phones[Caller].rtcp.expect(c.Local(Caller).RTCP, receiverReport(2))
}

func TestASealedPinholeMayOvertakeTheAnswer(t *testing.T) {
	n, bob, key, numbering := newNode(t), newHiddenPhone(t), keys.NewCSK(), keys.NewNumbering()
	c, bobs := n.ring(newPhone(t, home), bob), must(key.Hop(0, 0))
	bob.floor.send(c.Local(Callee).Floor, must(bobs.Seal(receiverReport(2))))
	n.dropped(Stranger, 1)
	c.Protect(Callee, must(numbering.Control(key, numbering.Claim(key, 0), 0, 0)), false)
	c.update(Callee)
	equal(t, "error", c.SendFloor(Callee, floorMessage(5)), nil)
	must(bobs.Open(bob.floor.next()))
}

func TestNoFloorMessageCountsBeforeTheAnswer(t *testing.T) {
	n := newNode(t)
	c := n.ring(newPhone(t, home), newPhone(t, home))
	c.phones[Caller].floor.send(c.Local(Caller).Floor, floorMessage(0))
	n.dropped(NoDestination, 1)
}

func TestConfinedRTCPIsNotPassedOnInClear(t *testing.T) {
	n := newNode(t)
	c := n.ring(newPhone(t, home), newPhone(t, home))
	alices := c.protect(Caller, true)
	c.update(Callee)
	c.phones[Caller].rtcp.send(c.Local(Caller).RTCP, must(alices.SealReport(receiverReport(1))))
	n.dropped(Unprotected, 1)
	equal(t, "forwarded", n.Stats().Forwarded, 0)
}
