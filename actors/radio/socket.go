package radio

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"syscall"
	"time"
)

const (
	// maxDatagram is the most octets read of a packet. A longer one fails its check.
	maxDatagram = 1500
	// maxDrain bounds the packets that the actor reads itself at one time.
	maxDrain = 256
	// formerGrace is how long a relay is still heard after the call has left it.
	// The other party may follow the move later than we do.
	formerGrace = 2 * time.Second
)

// socket is a media port. It uses system calls where package net would make the
// actor wait: to write to a full buffer, and to learn that nothing is left to read.
type socket struct {
	conn  *net.UDPConn
	raw   syscall.RawConn
	local netip.AddrPort

	mu          sync.Mutex // Held from reading a packet until it has been handled.
	remote      netip.AddrPort
	former      netip.AddrPort // The remote before this one, which counts as that until formerUntil.
	formerUntil time.Time
	handle      func(packet []byte, source netip.AddrPort, fromRemote bool)
	buffer      [maxDatagram]byte
}

func openSocket(address netip.Addr) (*socket, error) {
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(address, 0)))
	if err != nil {
		return nil, fmt.Errorf("cannot open a media port: %w", err)
	}
	raw, err := conn.SyscallConn()
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return &socket{conn: conn, raw: raw, local: netip.AddrPortFrom(address, conn.LocalAddr().(*net.UDPAddr).AddrPort().Port())}, nil
}

// aim sets the server's end. Only the actor may call it.
func (s *socket) aim(now time.Time, remote netip.AddrPort) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if remote != s.remote {
		s.remote, s.former, s.formerUntil = remote, s.remote, now.Add(formerGrace)
	}
}

// send loses the packet if it cannot go at once. Only the actor may call it.
func (s *socket) send(packet []byte) { s.sendTo(s.remote, packet) }

func (s *socket) sendTo(remote netip.AddrPort, packet []byte) {
	address, port := remote.Addr(), int(remote.Port())
	var to syscall.Sockaddr
	switch {
	case !address.IsValid(), address.IsUnspecified():
		return
	case address.Is4():
		to = &syscall.SockaddrInet4{Addr: address.As4(), Port: port}
	default:
		to = &syscall.SockaddrInet6{Addr: address.As16(), Port: port}
	}
	_ = s.raw.Control(func(fd uintptr) { _ = syscall.Sendto(int(fd), packet, 0, to) })
}

// listen has each packet handled, one at a time, until the socket is closed.
func (s *socket) listen(handle func(packet []byte, source netip.AddrPort, fromRemote bool)) {
	s.handle = handle
	go func() {
		for s.raw.Read(s.readOne) == nil {
			continue
		}
	}()
}

// drain handles what has arrived, without waiting for the reader to be scheduled.
func (s *socket) drain() {
	if s.handle == nil {
		return
	}
	_ = s.raw.Control(func(fd uintptr) {
		for range maxDrain {
			if !s.readOne(fd) {
				return
			}
		}
	})
}

// readOne reports false if there was nothing to read.
func (s *socket) readOne(fd uintptr) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	size, from, err := syscall.Recvfrom(int(fd), s.buffer[:], 0)
	if err != nil {
		return !errors.Is(err, syscall.EAGAIN)
	}
	var source netip.AddrPort
	switch from := from.(type) {
	case *syscall.SockaddrInet4:
		source = netip.AddrPortFrom(netip.AddrFrom4(from.Addr), uint16(from.Port))
	case *syscall.SockaddrInet6:
		source = netip.AddrPortFrom(netip.AddrFrom16(from.Addr), uint16(from.Port))
	}
	s.handle(s.buffer[:size], source, source == s.remote || source == s.former && time.Now().Before(s.formerUntil))
	return true
}

// close accepts a socket that was never opened.
func (s *socket) close() {
	if s != nil {
		_ = s.conn.Close()
	}
}
