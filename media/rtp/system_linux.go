//go:build !portable

package rtp

import (
	"encoding/binary"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"
)

// system holds the arguments of recvmmsg(2) and sendmmsg(2). The batch calls
// of x/net are not used because they allocate an address for each datagram.
type system struct {
	in, out messages
	sendRun func(fd uintptr) // Bound once, as a closure would be allocated each time.
	sent    int
}

type messages struct {
	headers [batchSize]struct {
		unix.Msghdr
		size uint32
	}
	vectors [batchSize]unix.Iovec
	names   [batchSize]sockaddr
}

func (b *batch) prepare() {
	s := &b.system
	for i := range batchSize {
		for _, m := range [...]*messages{&s.in, &s.out} {
			header := &m.headers[i]
			header.Name, header.Namelen = &m.names[i][0], uint32(len(m.names[i]))
			header.Iov, header.Iovlen = &m.vectors[i], 1
		}
		s.in.point(i, b.buffers[i][:])
	}
	s.sendRun = func(fd uintptr) {
		for next := 0; next < len(b.run); {
			n := s.out.call(unix.SYS_SENDMMSG, fd, next, len(b.run))
			s.sent += n
			next += max(n, 1) // One that fails must not hold back those of other calls.
		}
	}
}

// receive fills b.in and b.buffers without waiting, and returns the count.
func (b *batch) receive(fd uintptr) int {
	m := &b.system.in
	n := m.call(unix.SYS_RECVMMSG, fd, 0, batchSize)
	for i := range n {
		b.in[i] = incoming{from: m.names[i].get(), size: int(m.headers[i].size)}
		m.headers[i].Namelen = uint32(len(m.names[i]))
	}
	return n
}

// send sends b.run without waiting, and returns how many the system took.
func (b *batch) send(via *socket) int {
	s := &b.system
	for i, o := range b.run {
		s.out.point(i, o.datagram)
		s.out.names[i].set(o.to)
	}
	s.sent = 0
	if err := via.raw.Control(s.sendRun); err != nil {
		return 0
	}
	return s.sent
}

func (m *messages) point(i int, data []byte) {
	m.vectors[i].Base = unsafe.SliceData(data)
	m.vectors[i].SetLen(len(data))
}

// call returns how many of the messages from first up to end were moved. It
// cannot block, so the scheduler need not be told of it.
func (m *messages) call(trap, fd uintptr, first, end int) int {
	n, _, errno := unix.RawSyscall6(trap, fd, uintptr(unsafe.Pointer(&m.headers[first])), uintptr(end-first), unix.MSG_DONTWAIT, 0, 0)
	if errno != 0 {
		return 0
	}
	return int(n)
}

// sockaddr is a sockaddr_in or a sockaddr_in6.
type sockaddr [unix.SizeofSockaddrInet6]byte

func (a *sockaddr) get() netip.AddrPort {
	port := binary.BigEndian.Uint16(a[2:])
	if binary.NativeEndian.Uint16(a[:]) == unix.AF_INET {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte(a[4:])), port)
	}
	return netip.AddrPortFrom(netip.AddrFrom16([16]byte(a[8:])), port)
}

func (a *sockaddr) set(address netip.AddrPort) {
	*a = sockaddr{}
	binary.BigEndian.PutUint16(a[2:], address.Port())
	if host := address.Addr(); host.Is4() {
		binary.NativeEndian.PutUint16(a[:], unix.AF_INET)
		*(*[4]byte)(a[4:]) = host.As4()
	} else {
		binary.NativeEndian.PutUint16(a[:], unix.AF_INET6)
		*(*[16]byte)(a[8:]) = host.As16()
	}
}
