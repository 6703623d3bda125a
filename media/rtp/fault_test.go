package rtp

import (
	"fmt"
	"testing"

	"keyup/media/keys"
)

// This file has faults that other relays have shipped.

var kindsOfPhone = map[string]func(testing.TB) *phone{
	"strict":   func(t testing.TB) *phone { return newPhone(t, home) },
	"latching": newHiddenPhone,
	"behind a core": func(t testing.TB) *phone {
		p := newPhone(t, far)
		p.client.Source, p.client.Vouched = at(gateway, 0).Addr(), true
		return p
	},
}

// sendsOnEveryFlow has a phone, which need not be the leg's present one, send to the callee's three ports.
func (c *call) sendsOnEveryFlow(p *phone) {
	local := c.Local(Callee)
	p.rtp.send(local.RTP, speech(2, "hello"))
	p.rtcp.send(local.RTCP, receiverReport(2))
	p.floor.send(local.Floor, floorMessage(0))
}

// worksOnEveryFlow requires that the callee's present phone is heard, and is then sent to.
func (c *call) worksOnEveryFlow() {
	c.t.Helper()
	caller, callee := c.phones[Caller], c.phones[Callee]
	c.sendsOnEveryFlow(callee)
	caller.rtp.expect(c.Local(Caller).RTP, speech(2, "hello"))
	caller.rtcp.expect(c.Local(Caller).RTCP, receiverReport(2))
	c.expect("callee floor 0")
	c.isSentOnEveryFlow()
}

func (c *call) isSentOnEveryFlow() {
	c.t.Helper()
	c.carries(Caller, speech(1, "to the present port"))
	c.phones[Caller].rtcp.send(c.Local(Caller).RTCP, receiverReport(1))
	c.phones[Callee].rtcp.expect(c.Local(Callee).RTCP, receiverReport(1))
	equal(c.t, "error", c.SendFloor(Callee, floorMessage(5)), nil)
	c.phones[Callee].floor.expect(c.Local(Callee).Floor, floorMessage(5))
}

func TestFaultMediaGoesToTheOldPortAfterAMove(t *testing.T) {
	for name, newBob := range kindsOfPhone {
		t.Run(name, func(t *testing.T) {
			n, before := newNode(t), newBob(t)
			c := n.call(newPhone(t, home), before)
			c.worksOnEveryFlow()
			c.phones[Callee] = newBob(t)
			c.update(Callee)
			if before.client.BehindNAT { // Nobody knows where it is until it sends.
				c.send(Caller, speech(1, "to the address in the SDP"))
				n.await(func() bool { return c.Packets(Caller) == 2 })
			} else {
				c.isSentOnEveryFlow()
			}
			c.worksOnEveryFlow()

			c.phones[Callee] = before // Its old ports have nothing waiting, and serve again.
			c.update(Callee)
			c.worksOnEveryFlow()
		})
	}
}

func TestFaultLatePacketMovesTheLegBack(t *testing.T) {
	for name, newBob := range kindsOfPhone {
		for way, sendsFrom := range map[string][]bool{"once": {false}, "twice, silent between": {false, false}, "twice, heard between": {true, false}} {
			t.Run(name+", "+way, func(t *testing.T) {
				n, before := newNode(t), newBob(t)
				c := n.call(newPhone(t, home), before)
				c.worksOnEveryFlow()
				for _, sends := range sendsFrom {
					c.phones[Callee] = newBob(t)
					if c.update(Callee); sends {
						c.worksOnEveryFlow()
					}
				}
				for round := range uint64(2) { // Before the new port's first packet, and after.
					c.sendsOnEveryFlow(before)
					n.dropped(Stranger, 3*(round+1))
					c.worksOnEveryFlow()
				}
			})
		}
	}
}

func (c *call) direct(side Side, sends, receives bool) {
	c.t.Helper()
	c.phones[side].remote.Sends, c.phones[side].remote.Receives = sends, receives
	c.update(side)
}

func TestFaultSRTPFailsAfterHoldOnceTheSequenceHasWrapped(t *testing.T) {
	type silence struct {
		begin, end func(*call)
		reason     DropReason
	}
	hold := silence{func(c *call) { c.direct(Callee, true, false); c.direct(Caller, true, true) }, func(c *call) { c.direct(Callee, true, true) }, OnHold}
	gate := silence{func(c *call) { c.Hear(Nobody) }, func(c *call) { c.Hear(Duplex) }, Gated}
	for name, c := range map[string]struct {
		silence
		// The indexes of the packets that are sent before the silence, in it, and after it.
		before, during, after []uint64
		// The listener cannot follow so long a gap by itself, so only a relay with the key can mend it.
		long bool
	}{
		"before the hold":           {hold, []uint64{65534, 65535, 65536, 65537}, nil, []uint64{65538}, false},
		"on hold":                   {hold, []uint64{65534}, []uint64{65535, 65536}, []uint64{65537}, false},
		"while gated":               {gate, []uint64{65534}, []uint64{65535, 65536}, []uint64{65537}, false},
		"twice on hold":             {hold, []uint64{65534}, []uint64{90000, 120000, 150000}, []uint64{150001, 150002}, true},
		"thrice, with nothing sent": {hold, []uint64{100}, nil, []uint64{3<<16 + 50, 3<<16 + 51}, true},
	} {
		play := func(t *testing.T, alice, bob *secretPhone) {
			n := newNode(t)
			call := n.call(alice.phone, bob.phone)
			carry := func(indexes []uint64) {
				for _, index := range indexes {
					call.send(Caller, alice.seal(index, fmt.Sprint(index)))
					bob.hears(fmt.Sprint(index))
				}
			}
			carry(c.before)
			c.begin(call)
			for _, index := range c.during {
				call.send(Caller, alice.seal(index, "unheard"))
			}
			n.dropped(c.reason, uint64(len(c.during)))
			c.end(call)
			carry(c.after)
		}
		t.Run("SDES, "+name, func(t *testing.T) { play(t, newSDESPhone(t, keys.AES128Tag80), newSDESPhone(t, keys.AES128GCM)) })
		if !c.long {
			t.Run("end to end, "+name, func(t *testing.T) {
				alice, bob := newSDESPhone(t, keys.AES128GCM), newSDESPhone(t, keys.AES128GCM)
				bob.opener = contextOf(alice.remote.SDES.Theirs)
				for _, p := range []*secretPhone{alice, bob} {
					p.remote.SDES, p.remote.EndToEnd = SDES{}, true
				}
				play(t, alice, bob)
			})
		}
	}
}
