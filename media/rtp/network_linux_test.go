package rtp

import (
	"net/netip"
	"syscall"
	"testing"
	"time"
)

// nextMark returns the DSCP of the next datagram, as the system saw it arrive.
func (p port) nextMark() uint8 {
	p.t.Helper()
	control := make([]byte, 64)
	_ = p.SetReadDeadline(time.Now().Add(patience))
	_, size, _, _, err := p.ReadMsgUDP(make([]byte, MaxDatagram), control)
	equal(p.t, "error", err, nil)
	data := must(syscall.ParseSocketControlMessage(control[:size]))[0].Data
	return (data[0] | data[len(data)-1]) >> 2 // An octet for IPv4, an integer for IPv6.
}

func TestEveryFlowCarriesTheMark(t *testing.T) {
	for host, option := range map[string][2]int{home: {syscall.IPPROTO_IP, syscall.IP_RECVTOS}, "::1": {syscall.IPPROTO_IPV6, syscall.IPV6_RECVTCLASS}} {
		t.Run(host, func(t *testing.T) {
			caller, callee := newPhone(t, host), newPhone(t, host)
			ports := []port{callee.rtp, callee.rtcp, callee.floor}
			for _, p := range ports {
				_ = must(p.SyscallConn()).Control(func(fd uintptr) { equal(t, "option", syscall.SetsockoptInt(int(fd), option[0], option[1], 1), nil) })
			}
			c := nodeWith(t, Config{Address: netip.MustParseAddr(host), DSCP: 46}).call(caller, callee)
			c.send(Caller, speech(1, "marked"))
			caller.rtcp.send(c.Local(Caller).RTCP, receiverReport(1))
			equal(t, "error", c.SendFloor(Callee, floorMessage(5)), nil)
			for _, p := range ports {
				equal(t, "DSCP", p.nextMark(), 46)
			}
		})
	}
}

func TestAdvertisedAddressIsGivenOutAndNeverSentTo(t *testing.T) {
	n := nodeWith(t, Config{Address: netip.MustParseAddr(home), Advertise: netip.MustParseAddr(far)})
	c := n.call(newPhone(t, home), newPhone(t, home))
	given := c.Local(Caller)
	for _, address := range []netip.AddrPort{given.RTP, given.RTCP, given.Floor} {
		equal(t, "host", address.Addr().String(), far)
	}
	behindNAT := func(r *call, side Side) netip.AddrPort { return at(home, int(r.Local(side).RTP.Port())) }
	c.phones[Caller].rtp.send(behindNAT(c, Caller), speech(1, "through the NAT"))
	c.phones[Callee].rtp.expect(behindNAT(c, Callee), speech(1, "through the NAT"))

	looped := n.call(newPhone(t, home), relayAt(given))
	looped.phones[Caller].rtp.send(behindNAT(looped, Caller), speech(1, "round and round"))
	n.dropped(Loop, 1)

	// Another node may have other ports of the same outside address.
	neighbour := newPhone(t, far)
	neighbour.client = Client{Server: true}
	beside := n.call(newPhone(t, home), neighbour)
	beside.phones[Caller].rtp.send(behindNAT(beside, Caller), speech(1, "next door"))
	neighbour.rtp.expect(behindNAT(beside, Callee), speech(1, "next door"))
}

func TestUnusableAdvertisedAddressOrMarkIsRefused(t *testing.T) {
	for _, config := range []Config{{Advertise: netip.IPv6Loopback()}, {Advertise: netip.IPv4Unspecified()}, {DSCP: 64}} {
		config.Address = netip.MustParseAddr(home)
		if _, err := Listen(config); err == nil {
			t.Errorf("%+v was taken", config)
		}
	}
}

func TestClientsOfACoreAreWhereTheirSDPSays(t *testing.T) {
	n := newNode(t)
	vouched := func(host string) *phone {
		p := newPhone(t, host)
		p.client.Source, p.client.Vouched = netip.MustParseAddr(gateway), true
		return p
	}
	for range 20 {
		c := n.call(vouched(inside), vouched(far))
		c.carries(Caller, speech(1, "before the callee has sent anything"))
		c.carries(Callee, speech(2, "back"))
	}
	equal(t, "port sets", n.Stats().PortSets, 1)
	c := n.call(vouched(inside), vouched(far))
	newPort(t, gateway).send(c.Local(Caller).RTP, speech(1, "from the core's host"))
	n.dropped(Stranger, 1)
}
