package sandbox

import (
	"encoding/binary"
	"net"
	"net/netip"
	"os"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sys/unix"
)

// Measure sends so many datagrams from one site's namespace to another's. It
// returns their median delay and the share that was lost.
func (n *Network) Measure(from, to Site, count int) Link {
	n.t.Helper()
	sender, receiver := n.listen(from), n.listen(to)
	defer sender.Close()
	defer receiver.Close()
	start, results := time.Now(), make(chan []time.Duration)
	go func() {
		var delays []time.Duration
		for stamp := make([]byte, 8); len(delays) < count; {
			if _, err := receiver.Read(stamp); err != nil {
				break
			}
			delays = append(delays, time.Since(start)-time.Duration(binary.BigEndian.Uint64(stamp)))
		}
		results <- delays
	}()
	for i := range count {
		if _, err := sender.WriteTo(binary.BigEndian.AppendUint64(nil, uint64(time.Since(start))), receiver.LocalAddr()); err != nil {
			n.t.Error(err)
		}
		if i%5 == 0 { // Slowly enough that no buffer overflows.
			time.Sleep(time.Millisecond)
		}
	}
	_ = receiver.SetReadDeadline(time.Now().Add(time.Second))
	delays := <-results
	if len(delays) == 0 {
		return Link{Loss: 1}
	}
	slices.Sort(delays)
	return Link{Delay: delays[len(delays)/2], Loss: float64(count-len(delays)) / float64(count)}
}

// listen opens a socket in a site's namespace, where it stays whichever thread uses it.
func (n *Network) listen(site Site) (socket *net.UDPConn) {
	n.t.Helper()
	namespace, err := os.Open("/run/netns/" + site.String())
	if err != nil {
		n.t.Fatal(err)
	}
	defer namespace.Close()
	home, err := os.Open("/proc/thread-self/ns/net")
	if err != nil {
		n.t.Fatal(err)
	}
	defer home.Close()

	// The thread goes back and lives on, as its end would kill any node that it has started.
	runtime.LockOSThread()
	if err := unix.Setns(int(namespace.Fd()), unix.CLONE_NEWNET); err != nil {
		n.t.Fatal(err)
	}
	socket, err = net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(site.address(probeHost), 0)))
	if err := unix.Setns(int(home.Fd()), unix.CLONE_NEWNET); err != nil {
		n.t.Fatal(err)
	}
	runtime.UnlockOSThread()
	if err != nil {
		n.t.Fatal(err)
	}
	return socket
}
