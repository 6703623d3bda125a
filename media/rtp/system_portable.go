//go:build !linux || portable

package rtp

import (
	"net/netip"
	"syscall"
)

// system needs no state where each datagram takes a system call of its own,
// and an allocation for its address. The build tag "portable" tests this on Linux.
type system struct{}

func (b *batch) prepare() {}

// receive fills b.in and b.buffers without waiting, and returns the count.
func (b *batch) receive(fd uintptr) int {
	for i := range batchSize {
		size, from, err := syscall.Recvfrom(int(fd), b.buffers[i][:], 0)
		if err != nil {
			return i
		}
		b.in[i] = incoming{size: size}
		switch from := from.(type) {
		case *syscall.SockaddrInet4:
			b.in[i].from = netip.AddrPortFrom(netip.AddrFrom4(from.Addr), uint16(from.Port))
		case *syscall.SockaddrInet6:
			b.in[i].from = netip.AddrPortFrom(netip.AddrFrom16(from.Addr), uint16(from.Port))
		}
	}
	return batchSize
}

// send sends b.run without waiting, and returns how many the system took.
func (b *batch) send(via *socket) (sent int) {
	for _, o := range b.run {
		if via.sendTo(o.datagram, o.to) {
			sent++
		}
	}
	return sent
}
