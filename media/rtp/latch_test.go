package rtp

import (
	"errors"
	"net/netip"
	"testing"

	"keyup/media/keys"
)

func TestNothingMovesAStrictLeg(t *testing.T) {
	n := newNode(t)
	c := n.call(newPhone(t, home), newPhone(t, home))
	newPort(t, home).send(c.Local(Callee).RTP, speech(1, "stray"))
	newPort(t, home).send(c.Local(Callee).Floor, floorMessage(0))
	n.dropped(Stranger, 2)
	c.carries(Caller, speech(1, "to the declared port"))
}

func TestLatchingBehindANAT(t *testing.T) {
	n, alice, bob := newNode(t), newPhone(t, home), newHiddenPhone(t)
	bob.remote.SSRC = 1
	c := n.call(alice, bob)
	local := c.Local(Callee)
	c.Hear(OnlyCaller)

	newPort(t, far).send(local.RTP, speech(1, "another host"))
	neighbour := newPort(t, gateway)
	neighbour.send(local.RTP, speech(2, "another SSRC"))
	neighbour.send(local.RTP, append([]byte{0x80, 8}, speech(1, "another codec")[2:]...))
	neighbour.send(local.RTP, receiverReport(1))
	neighbour.send(local.Floor, []byte("not floor control"))
	n.dropped(Stranger, 2)
	n.dropped(NotNegotiated, 2)
	n.dropped(Malformed, 1)

	c.send(Callee, keepAlive())
	n.dropped(KeepAlive, 1)
	equal(t, "events", len(c.events), 0)
	neighbour.send(local.RTP, speech(1, "plausible, but too late"))
	n.dropped(Stranger, 3)
	c.carries(Caller, speech(5, "through the pinhole"))

	bob.rtcp.send(local.RTCP, receiverReport(1))
	alice.rtcp.expect(c.Local(Caller).RTCP, receiverReport(1))
	alice.rtcp.send(c.Local(Caller).RTCP, receiverReport(5))
	bob.rtcp.expect(local.RTCP, receiverReport(5))

	c.update(Callee)
	c.carries(Caller, speech(5, "an unchanged SDP keeps the latch"))
	c.Hear(OnlyCallee)
	c.carries(Callee, speech(9, "the SSRC may change now"))
}

func TestANeighbourThatLosesItsBindingEntersNoOtherCall(t *testing.T) {
	n := newNode(t)
	neighbour := n.crowd(fewSets)[0]
	c := n.ring(newPhone(t, home), newHiddenPhone(t))
	local := c.Local(Callee)
	equal(t, "ports", local, neighbour.Local(Callee))
	rebound, strays := newHiddenPhone(t), uint64(0)
	stray := func() {
		rebound.rtp.send(local.RTP, speech(1, "the neighbour"))
		rebound.floor.send(local.Floor, receiverReport(1))
		strays += 2
		n.dropped(Stranger, strays)
	}
	stray()
	c.update(Callee)
	c.Hear(Duplex)
	stray()
	c.carries(Callee, speech(99, "the callee"))
	c.phones[Callee].floor.send(local.Floor, receiverReport(99))
	c.expect("callee floor 0")
}

func TestNothingLatchesACallerBeforeItsAnswer(t *testing.T) {
	n := newNode(t)
	c := n.ring(newHiddenPhone(t), newPhone(t, home))
	newPort(t, gateway).send(c.Local(Caller).RTP, speech(7, "stray"))
	n.dropped(Stranger, 1)
	c.update(Callee)
	c.Hear(Duplex)
	c.carries(Caller, speech(1, "hello"))
}

func TestOnlyTheAgreedSSRCLatchesTheFloorChannel(t *testing.T) {
	n, bob := newNode(t), newHiddenPhone(t)
	bob.remote.FloorSSRC = 1
	c := n.call(newPhone(t, home), bob)
	stranger := newPort(t, gateway)
	stranger.send(c.Local(Callee).Floor, receiverReport(2))
	stranger.send(c.Local(Callee).Floor, []byte{0x80, 201, 0, 0})
	n.dropped(Stranger, 1)
	n.dropped(Malformed, 1)
	bob.floor.send(c.Local(Callee).Floor, floorMessage(4))
	c.expect("callee floor 4")
}

func TestTheDeclaredAddressUndoesAWrongLatch(t *testing.T) {
	n, bob := newNode(t), newPhone(t, gateway)
	bob.client.BehindNAT = true
	c := n.call(newPhone(t, home), bob)
	stranger := newPort(t, gateway)
	stranger.send(c.Local(Callee).RTP, keepAlive())
	n.dropped(KeepAlive, 1)
	c.carries(Callee, speech(2, "it is me"))
	stranger.send(c.Local(Callee).RTP, keepAlive())
	n.dropped(Stranger, 1)
	c.carries(Caller, speech(1, "so it is"))
}

func TestANeighbourAtTheDeclaredAddressUndoesNothing(t *testing.T) {
	n, bob, neighbour := newNode(t), newHiddenPhone(t), newPort(t, gateway)
	n.crowd(fewSets)
	bob.remote.RTP = neighbour.address()
	c := n.call(newPhone(t, home), bob)
	c.carries(Callee, speech(100, "hello"))
	neighbour.send(c.Local(Callee).RTP, speech(200, "stray"))
	n.dropped(Stranger, 1)
	c.carries(Caller, speech(1, "still there"))
}

func TestANamedSSRCLatchesThoughANeighbourHasIt(t *testing.T) {
	n, bob := newNode(t), newHiddenPhone(t)
	neighbour := n.crowd(fewSets)[0]
	bob.remote.SSRC = 1
	c := n.call(newPhone(t, home), bob)
	equal(t, "ports", c.Local(Callee), neighbour.Local(Callee))
	c.carries(Callee, speech(1, "mine"))
	neighbour.carries(Callee, speech(1, "and mine"))
}

func TestKeepAlives(t *testing.T) {
	n, bob := newNode(t), newHiddenPhone(t)
	bob.remote.EndToEnd = true
	c := n.call(newPhone(t, home), bob)
	c.Hear(OnlyCaller)
	c.send(Callee, append([]byte{0x80, 20}, keepAlive()[2:]...))
	n.dropped(KeepAlive, 1)
	c.send(Callee, append(keepAlive(), make([]byte, keys.Overhead)...))
	n.dropped(Gated, 1)
	c.carries(Caller, speech(5, "through the pinhole"))
	c.expect("caller started") // And nothing of the callee before it.
}

func TestTheLastFloorMessageWaitsForTheLatch(t *testing.T) {
	bob := newHiddenPhone(t)
	c := newNode(t).call(newPhone(t, home), bob)
	local := c.Local(Callee).Floor
	equal(t, "error", c.SendFloor(Callee, floorMessage(5)), nil)
	reused := floorMessage(2)
	equal(t, "error", c.SendFloor(Callee, reused), nil)
	clear(reused)
	for range 2 {
		bob.floor.send(local, floorMessage(0))
		c.expect("callee floor 0")
	}
	equal(t, "error", c.SendFloor(Callee, floorMessage(3)), nil)
	bob.floor.expect(local, floorMessage(2))
	bob.floor.expect(local, floorMessage(3))
}

func TestAHostWithTwoAddressesGetsEachFloorMessageOnce(t *testing.T) {
	bob := newPhone(t, far)
	bob.client.Source = netip.MustParseAddr(home)
	c := newNode(t).ring(newPhone(t, home), bob)
	local := c.Local(Callee).Floor
	equal(t, "error", c.SendFloor(Callee, floorMessage(2)), nil)
	c.update(Callee)
	bob.floor.expect(local, floorMessage(2))
	bob.floor.send(local, floorMessage(0))
	c.expect("callee floor 0")
	equal(t, "error", c.SendFloor(Callee, floorMessage(3)), nil)
	bob.floor.expect(local, floorMessage(3))
}

func TestAPinholeMayOvertakeTheAnswer(t *testing.T) {
	n := newNode(t)
	c := n.ring(newPhone(t, home), newHiddenPhone(t))
	c.send(Callee, keepAlive())
	n.dropped(Stranger, 1)
	c.update(Callee)
	c.Hear(OnlyCaller)
	c.carries(Caller, speech(1, "hello"))
}

func TestAnotherClientMayAnswer(t *testing.T) {
	for name, newWinner := range map[string]func(testing.TB) *phone{
		"on another host": func(t testing.TB) *phone { return newPhone(t, far) },
		"behind a NAT":    newHiddenPhone,
	} {
		t.Run(name, func(t *testing.T) {
			n := newNode(t)
			loser := newPhone(t, inside)
			c := n.ring(newPhone(t, home), loser)
			offered := c.Local(Callee)
			c.phones[Callee] = newWinner(t)
			equal(t, "Assign", c.Assign(c.phones[Callee].client), nil)
			c.update(Callee)
			equal(t, "ports", c.Local(Callee), offered)
			c.Hear(Duplex)

			loser.rtp.send(offered.RTP, speech(3, "too late"))
			n.dropped(Stranger, 1)
			c.carries(Callee, speech(2, "hello"))
			c.carries(Caller, speech(1, "hello"))
		})
	}
}

func TestAWinnerThatIsInAnotherCallGetsOtherPorts(t *testing.T) {
	n := newNode(t)
	winner := newPhone(t, far)
	first := n.call(newPhone(t, home), winner)
	second := n.ring(newPhone(t, gateway), newPhone(t, inside))
	equal(t, "ports as it rings", second.Local(Callee), first.Local(Callee))
	second.phones[Callee] = winner
	equal(t, "Assign", second.Assign(winner.client), nil)
	second.update(Callee)
	second.Hear(Duplex)
	second.carries(Callee, speech(2, "second"))
	first.carries(Callee, speech(2, "first"))
}

func TestAnOldStyleHoldKeepsTheLatch(t *testing.T) {
	bob := newHiddenPhone(t)
	active := bob.remote
	held := active
	held.RTP = at("0.0.0.0", int(active.RTP.Port()))
	bob.remote = held
	c := newNode(t).call(newPhone(t, home), bob)
	c.carries(Callee, speech(2, "music"))
	for _, bob.remote = range []Remote{active, held, active} {
		c.update(Callee)
	}
	c.carries(Caller, speech(1, "resumed"))
}

func TestALatePacketDoesNotLatchANeighboursCall(t *testing.T) {
	n, bob := newNode(t), newHiddenPhone(t)
	old := n.call(newPhone(t, home), bob)
	old.carries(Callee, speech(2, "goodbye"))
	carol, dave := newPhone(t, home), newHiddenPhone(t)
	old.Close()
	c := n.call(carol, dave)
	equal(t, "ports", c.Local(Callee), old.Local(Callee))
	n.holdQuarantine()
	old.send(Callee, speech(2, "late"))
	c.carries(Callee, speech(3, "hello"))
}

// holdQuarantine keeps a slow machine from outlasting the vacancies so far.
func (n node) holdQuarantine() {
	n.vacated.mu.Lock()
	defer n.vacated.mu.Unlock()
	for key, left := range n.vacated.newer {
		left.until += 10 * patience
		n.vacated.newer[key] = left
	}
}

func TestNothingIsSentToAHostThatHasNotSpoken(t *testing.T) {
	n, bob := newNode(t), newPhone(t, far)
	bob.client.Source = netip.MustParseAddr("192.0.2.200") // Only ever compared, never sent to.
	c := n.call(newPhone(t, home), bob)
	c.Hear(OnlyCaller)
	equal(t, "error", c.SendFloor(Callee, floorMessage(5)), nil)
	equal(t, "error", c.SendFloor(Callee, floorMessage(2)), nil)
	c.send(Caller, speech(1, "too soon"))
	n.dropped(NoDestination, 1)
	c.expect("caller started")
	equal(t, "packets", c.Packets(Caller), 0)

	c.send(Callee, keepAlive())
	bob.floor.expect(c.Local(Callee).Floor, floorMessage(2))
	c.carries(Caller, speech(1, "now"))
}

func TestNothingIsSentToOurOwnPorts(t *testing.T) {
	n, bob := newNode(t), newPhone(t, home)
	c := n.ring(newPhone(t, home), bob)
	bob.remote.Ports = c.Local(Caller)
	c.update(Callee)
	c.Hear(Duplex)
	c.send(Caller, speech(1, "round and round"))
	equal(t, "error", c.SendFloor(Callee, floorMessage(2)), nil)
	n.dropped(Loop, 2)
}

func TestTheOtherIPVersion(t *testing.T) {
	n, alice := newNode(t), paperPhone("::1", 0)
	_, err := n.Open(alice.client, alice.client, alice.remote, nil)
	equal(t, "refused", errors.Is(err, ErrUnreachable), true)

	// Behind a NAT64, only the SDP is IPv6.
	bob := newHiddenPhone(t)
	bob.remote = alice.remote
	c := n.call(newPhone(t, home), bob)
	c.send(Caller, speech(1, "too soon"))
	n.dropped(NoDestination, 1)
	c.carries(Callee, speech(2, "hello"))
	c.carries(Caller, speech(1, "hello"))
}
