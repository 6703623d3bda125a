package rtp

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"

	"pgregory.net/rapid"
)

// empty requires that nothing is left of any leg.
func (n node) empty() {
	n.t.Helper()
	set := n.sets[0]
	set.mu.Lock()
	defer set.mu.Unlock()
	equal(n.t, "routes", n.Routes(), 0)
	equal(n.t, "port sets", n.Stats().PortSets, 1)
	equal(n.t, "entries", len(n.hosts)+len(set.origins)+len(set.keys)+len(set.waiting)+len(set.unanswered)+len(set.hidden)+len(set.voices), 0)
}

func TestHonestClientsShareFewPorts(t *testing.T) {
	n := newNode(t)
	var calls []*call
	for i := range 2000 {
		calls = append(calls, n.ring(paperPhone(home, 2*i), paperPhone(gateway, i)))
	}
	for _, c := range calls {
		c.update(Callee)
	}
	if sets := n.Stats().PortSets; sets > fewLegs+1 {
		t.Errorf("%d port sets", sets)
	}
	equal(t, "routes", n.Routes(), len(calls))
	for _, c := range calls {
		c.Close()
		c.Close()
	}
	n.empty()
}

func TestLegsThatCouldBeConfusedAreNotCrossed(t *testing.T) {
	for name, callees := range map[string]func(testing.TB) func() *phone{
		"one client in every call": func(t testing.TB) func() *phone {
			bob := newPhone(t, home)
			return func() *phone { return bob }
		},
		"one NAT": func(t testing.TB) func() *phone {
			return func() *phone { return newHiddenPhone(t) }
		},
	} {
		t.Run(name, func(t *testing.T) {
			n, callee := newNode(t), callees(t)
			var calls []*call
			for range 20 {
				calls = append(calls, n.call(newPhone(t, home), callee()))
			}
			sets := map[Ports]bool{}
			for _, c := range calls {
				sets[c.Local(Callee)] = true
			}
			equal(t, "the callees' port sets", len(sets), len(calls))
			for i, c := range calls {
				c.carries(Callee, speech(2, fmt.Sprint("up ", i)))
				c.carries(Caller, speech(1, fmt.Sprint("down ", i)))
				c.Close()
			}
			n.empty()
			last := calls[len(calls)-1].legs[Callee].set.sockets[floorFlow].conn
			equal(t, "its socket is closed", errors.Is(last.Close(), net.ErrClosed), true)
		})
	}
}

func TestBothLegsOfOneCallMayHaveOneAddress(t *testing.T) {
	alice := newPhone(t, home)
	c := newNode(t).call(alice, alice)
	c.carries(Caller, speech(1, "to myself"))
	equal(t, "packets", [2]uint64{c.Packets(Caller), c.Packets(Callee)}, [2]uint64{1, 0})
}

func TestACalleeWithTheCallersAddressNeedNotMove(t *testing.T) {
	n, alice, bob := newNode(t), newPhone(t, home), newPhone(t, home)
	c := n.ring(alice, bob)
	equal(t, "moved", must(c.Connect(Callee, alice.remote)), false)
}

func TestALatchedLegLetsItsNeighbourIn(t *testing.T) {
	n := newNode(t)
	calls := n.crowd(3 * fewSets)
	equal(t, "port sets", n.Stats().PortSets, fewSets)
	for i, c := range slices.Backward(calls) {
		report := receiverReport(byte(1 + i))
		c.phones[Callee].rtcp.send(c.Local(Callee).RTCP, report)
		c.phones[Caller].rtcp.expect(c.Local(Caller).RTCP, report)
		c.Close()
	}
	n.empty()
}

// crowd returns calls whose callees are behind one NAT, have the SSRCs from 1
// up, and have sent all but RTCP.
func (n node) crowd(count int) (calls []*call) {
	for i := range count {
		c := n.call(newPhone(n.t, home), newHiddenPhone(n.t))
		c.carries(Callee, speech(uint32(1+i), "hello"))
		c.phones[Callee].floor.send(c.Local(Callee).Floor, receiverReport(byte(1+i)))
		c.expect("callee floor 0")
		calls = append(calls, c)
	}
	return calls
}

func TestAClashMovesTheLeg(t *testing.T) {
	n, bob, dave := newNode(t), newPhone(t, home), newPhone(t, home)
	first := n.call(newPhone(t, home), bob)
	second := n.call(newPhone(t, home), dave)
	second.phones[Callee] = bob
	equal(t, "moved", must(second.Connect(Callee, bob.remote)), true)
	first.carries(Callee, speech(2, "first"))
	second.carries(Callee, speech(2, "second"))
	second.carries(Caller, speech(1, "from the new ports"))
}

func TestCalleesOfAHostThatLatchesDoNotMove(t *testing.T) {
	n := newNode(t)
	var calls []*call
	for i := range 3 * fewLegs {
		bob := paperPhone(gateway, i)
		bob.remote = paperPhone(inside, i).remote // With no sign of it in the signalling.
		calls = append(calls, n.ring(paperPhone(home, i), bob))
		calls[0].update(Callee)
	}
	for _, c := range calls {
		c.update(Callee)
	}
}

func TestAFreedPairIsNotTheFirstReused(t *testing.T) {
	n, alice, bob := newNode(t), newPhone(t, home), newPhone(t, home)
	old := n.call(alice, bob)
	old.Close()
	n.holdQuarantine()
	c := n.call(alice, bob)
	old.send(Caller, speech(1, "late"))
	n.dropped(Stranger, 1)
	c.carries(Caller, speech(1, "hello"))
}

// heldRange returns a range of two port sets, in the first of which another
// program holds a port. It lies below the ports that the system hands out.
func heldRange(t *testing.T) Config {
	for first := 10000; first < 30000; first += 64 {
		conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(at("127.0.0.77", first+1)))
		if err == nil {
			t.Cleanup(func() { _ = conn.Close() })
			return Config{Address: netip.MustParseAddr("127.0.0.77"), FirstPort: uint16(first - 1), LastPort: uint16(first + 6)}
		}
	}
	t.Skip("this system has no 127.0.0.77")
	return Config{}
}

func TestAFullRange(t *testing.T) {
	config := heldRange(t)
	n, alice, bob := nodeWith(t, config), newPhone(t, home), newPhone(t, home)
	_, err := Listen(config)
	if !errors.Is(err, ErrNoPorts) || !strings.Contains(err.Error(), fmt.Sprint(config.FirstPort, "-", config.LastPort)) {
		t.Errorf("got %v, want ErrNoPorts and the range", err)
	}

	c := n.call(alice, bob)
	local, last := c.Local(Caller), config.LastPort
	equal(t, "ports", [3]uint16{local.RTP.Port(), local.RTCP.Port(), local.Floor.Port()}, [3]uint16{last - 2, last - 1, last})
	carol := newPhone(t, home)
	_, err = n.Open(carol.client, bob.client, carol.remote, nil)
	equal(t, "Open is refused", errors.Is(err, ErrNoPorts), true)
	_, err = c.Connect(Callee, alice.remote)
	equal(t, "Connect is refused", errors.Is(err, ErrNoPorts), true)
	c.carries(Callee, speech(2, "as before"))
	c.Close()
	n.empty()
	n.call(alice, bob).carries(Caller, speech(1, "a freed pair is better than a refusal"))
}

func TestBadConfig(t *testing.T) {
	for cause, config := range map[string]Config{
		"invalid IP":  {},
		"0.0.0.0":     {Address: netip.IPv4Unspecified()},
		"not a range": {Address: netip.MustParseAddr(home), FirstPort: 9, LastPort: 8},
	} {
		if _, err := Listen(config); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want a mention of %q", err, cause)
		}
	}
}

func TestRoutesOutliveTheirForwarder(t *testing.T) {
	n, alice := newNode(t), newPhone(t, home)
	c := n.call(alice, alice)
	equal(t, "Close", n.Close(), nil)
	equal(t, "error", c.SendFloor(Caller, floorMessage(5)), nil)
	c.Close()
	_, err := n.Open(alice.client, alice.client, alice.remote, nil)
	equal(t, "Open is refused", errors.Is(err, ErrClosed), true)
	equal(t, "port sets", n.Stats().PortSets, 0)
}

func TestCallsComeAndGoUnderTraffic(t *testing.T) {
	n := newNode(t)
	var workers sync.WaitGroup
	for range 4 {
		alice, bob, elsewhere := newPhone(t, home), newHiddenPhone(t), newHiddenPhone(t).remote
		workers.Go(func() {
			for range 50 {
				c := n.ring(alice, bob)
				c.Hear(Duplex)
				for _, remote := range []Remote{bob.remote, elsewhere} {
					must(c.Connect(Callee, remote))
					c.send(Callee, speech(2, "up"))
					c.send(Caller, speech(1, "down"))
					bob.floor.send(c.Local(Callee).Floor, floorMessage(0))
					equal(t, "error", c.SendFloor(Callee, floorMessage(1)), nil)
				}
				c.Close()
			}
		})
	}
	workers.Wait()
	n.empty()
}

// TestNoTwoLegsCanBeConfused draws clients from so few that most steps clash.
func TestNoTwoLegsCanBeConfused(t *testing.T) {
	n := newNode(t)
	phones := rapid.Custom(func(t *rapid.T) *phone {
		hosts, few := rapid.SampledFrom([]string{home, gateway}), rapid.IntRange(0, 3)
		p := paperPhone(hosts.Draw(t, "source"), few.Draw(t, "client"))
		p.client.BehindNAT = few.Draw(t, "NAT") == 3
		p.remote = paperPhone(hosts.Draw(t, "host"), few.Draw(t, "ports")).remote
		return p
	})
	for seed := range 100 {
		var calls []*call
		for step := range 12 {
			p := rapid.SliceOfN(phones, 2, 2).Example(100*seed + step)
			if action := rapid.IntRange(0, 4).Example(100*seed + step); action < 2 || len(calls) == 0 {
				calls = append(calls, n.ring(p[0], p[1]))
			} else if c := calls[step%len(calls)]; action < 4 {
				side := Side(action % 2)
				before := c.Local(side)
				equal(t, "moved", must(c.Connect(side, p[0].remote)), c.Local(side) != before)
			} else {
				calls[0].Close()
				calls = calls[1:]
			}
			if err := confusion(calls); err != nil {
				t.Fatalf("seed %d, step %d: %v", seed, step, err)
			}
		}
		for _, c := range calls {
			c.Close()
		}
		n.empty()
	}
}

func confusion(calls []*call) error {
	var legs []*leg
	for _, c := range calls {
		legs = append(legs, &c.legs[Caller], &c.legs[Callee])
	}
	for _, a := range legs {
		declared := a.seat.flows[rtpFlow].declared
		if a.seat.answered() && a.set.find(&knock{from: origin{declared, rtpFlow}}) != a {
			return fmt.Errorf("packets from %s do not reach their leg", declared)
		}
		for _, b := range legs {
			rivals := a.seat.Source == b.seat.Source && a.seat.waits() && (b.seat.waits() || !b.seat.answered())
			if a != b && a.set == b.set && (rivals || a.seat.Key == b.seat.Key) {
				return fmt.Errorf("%+v shares ports with %+v", a.seat, b.seat)
			}
		}
	}
	return nil
}

// BenchmarkOpen places a call beside many others. Its cost must not grow with
// their number, even when each needs its own port set.
func BenchmarkOpen(b *testing.B) {
	for _, others := range []int{100, 2000} {
		for _, key := range []ClientKey{"", "partner"} {
			b.Run(fmt.Sprintf("beside=%d/key=%s", others, key), func(b *testing.B) {
				n, i := newNode(b), 0
				next := func() *call {
					alice := paperPhone(home, i)
					alice.client.Key, i = key, (i+1)%16000
					return n.call(alice, paperPhone(gateway, i))
				}
				for range others {
					next()
				}
				for b.Loop() {
					if i < others {
						i = others
					}
					next().Close()
				}
			})
		}
	}
}
