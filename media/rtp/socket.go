package rtp

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"syscall"
)

// socketBuffer is the queue asked of the system in each direction, which may
// grant less. It is a limit, and takes no memory while the socket is idle.
const socketBuffer = 4 << 20

// socket is one UDP port. One goroutine reads it; any may send.
type socket struct {
	conn  *net.UDPConn
	raw   syscall.RawConn
	local netip.AddrPort
}

const maxDSCP = 63

func listen(address netip.AddrPort, dscp uint8) (*socket, error) {
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(address))
	if err != nil {
		return nil, fmt.Errorf("media port: %w", err)
	}
	raw, err := conn.SyscallConn()
	if err == nil && dscp != 0 {
		err = mark(raw, address.Addr(), dscp)
	}
	if err != nil {
		_ = conn.Close()
		return nil, fmt.Errorf("media port: %w", err)
	}
	// Where these are refused the default still serves, for fewer calls.
	_ = conn.SetReadBuffer(socketBuffer)
	_ = conn.SetWriteBuffer(socketBuffer)
	port := conn.LocalAddr().(*net.UDPAddr).AddrPort().Port()
	return &socket{conn: conn, raw: raw, local: netip.AddrPortFrom(address.Addr(), port)}, nil
}

// mark sets the upper six bits of the traffic class. The other two are for congestion (RFC 3168).
func mark(raw syscall.RawConn, host netip.Addr, dscp uint8) (err error) {
	level, option := syscall.IPPROTO_IP, syscall.IP_TOS
	if host.Is6() {
		level, option = syscall.IPPROTO_IPV6, syscall.IPV6_TCLASS
	}
	closed := raw.Control(func(fd uintptr) { err = syscall.SetsockoptInt(int(fd), level, option, int(dscp)<<2) })
	return errors.Join(closed, err)
}

// sendTo sends one datagram. Unlike the net package, it gives up rather than
// wait for room in the buffer.
func (s *socket) sendTo(datagram []byte, to netip.AddrPort) (sent bool) {
	var address syscall.Sockaddr
	if host := to.Addr(); host.Is4() {
		address = &syscall.SockaddrInet4{Addr: host.As4(), Port: int(to.Port())}
	} else {
		address = &syscall.SockaddrInet6{Addr: host.As16(), Port: int(to.Port())}
	}
	err := s.raw.Control(func(fd uintptr) { sent = syscall.Sendto(int(fd), datagram, 0, address) == nil })
	return err == nil && sent
}
