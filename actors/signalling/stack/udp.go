package stack

import (
	"bytes"
	"cmp"
	"context"
	"net"
	"net/netip"
	"syscall"
)

// udpBufferSize lets a burst of registrations wait in the kernel. Linux grants
// no more than net.core.rmem_max and wmem_max.
const udpBufferSize = 8 << 20

// udpSocket is safe for use by many goroutines.
type udpSocket struct {
	conn  *net.UDPConn
	raw   syscall.RawConn
	local netip.AddrPort
}

func listenUDP(address netip.AddrPort, dscp uint8) (*udpSocket, error) {
	options := net.ListenConfig{Control: marking(dscp)}
	socket, err := options.ListenPacket(context.Background(), network("udp", address), address.String())
	if err != nil {
		return nil, err
	}
	conn := socket.(*net.UDPConn)
	raw, err := conn.SyscallConn()
	if err != nil {
		_ = conn.Close()
		return nil, err
	}
	_ = raw.Control(allowFragments) // It fails only if the socket is closed.
	// Smaller buffers only lose more of a burst.
	_ = conn.SetReadBuffer(udpBufferSize)
	_ = conn.SetWriteBuffer(udpBufferSize)
	return &udpSocket{conn: conn, raw: raw, local: udpAddress(conn.LocalAddr())}, nil
}

// send fails when the socket's buffer is full, where package net would wait.
// Retransmission makes up for the loss.
func (u *udpSocket) send(datagram []byte, to netip.AddrPort) error {
	var peer syscall.Sockaddr
	if u.local.Addr().Is4() && to.Addr().Is4() {
		peer = &syscall.SockaddrInet4{Addr: to.Addr().As4(), Port: int(to.Port())}
	} else {
		peer = &syscall.SockaddrInet6{Addr: to.Addr().As16(), Port: int(to.Port())}
	}
	var sendErr error
	err := u.raw.Control(func(fd uintptr) { sendErr = syscall.Sendto(int(fd), datagram, 0, peer) })
	return cmp.Or(err, sendErr)
}

// localFor returns the source of our datagrams to a peer.
func (u *udpSocket) localFor(peer netip.AddrPort) netip.AddrPort {
	if !u.local.Addr().IsUnspecified() {
		return u.local
	}
	// Connecting a UDP socket sends nothing: it only looks up the route.
	probe, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(peer))
	if err != nil {
		return u.local
	}
	defer probe.Close()
	return netip.AddrPortFrom(udpAddress(probe.LocalAddr()).Addr(), u.local.Port())
}

func udpAddress(address net.Addr) netip.AddrPort {
	return unmapped(address.(*net.UDPAddr).AddrPort())
}

func (s *Stack) readDatagrams() {
	if !s.awaitServe() {
		return
	}
	buffer := make([]byte, MaxMessageSize+1)
	for !s.closed() {
		if n, source, err := s.udp.conn.ReadFromUDPAddrPort(buffer); err == nil {
			s.receiveDatagram(buffer[:n], unmapped(source))
		}
	}
}

// receiveDatagram answers a double CRLF as a connection does. RFC 5626 has STUN
// for that, but many clients send this, and the answer is the shorter of the two.
func (s *Stack) receiveDatagram(datagram []byte, source netip.AddrPort) {
	from := path{stack: s, flow: Flow{Transport: UDP, Remote: source}}
	switch {
	case !s.config.Guard.Hear(from.flow):
	case string(datagram) == pingText:
		from.send(&packet{wire: []byte(pongText)})
	case string(datagram) == pongText:
		s.config.Pong(from.flow)
	case len(bytes.Trim(datagram, "\r\n \x00")) > 0: // Other blanks only hold a NAT open.
		s.receive(from, parseDatagram(datagram))
	}
}
