package sandbox

import (
	"fmt"
	"net/netip"
	"os"
	"sync"
	"testing"

	"golang.org/x/sys/unix"

	"keyup/test/rig"
)

// Site numbers a site, from 1. Its addresses are 10.77.site.x.
type Site uint8

// observer is where the test's own requests come from. No fault touches it.
const observer Site = 0

// The last octets of a site's addresses. Its nodes are below the probe, and in
// its namespace. Its clients are in the test's process.
const (
	probeHost  = 100
	clientHost = 200
)

func (s Site) String() string { return fmt.Sprintf("site-%d", s) }

func (s Site) address(host byte) netip.Addr { return netip.AddrFrom4([4]byte{10, 77, byte(s), host}) }

// Clients returns the address that the site's clients bind.
func (s Site) Clients() netip.Addr { return s.address(clientHost) }

// Network is some sites, each a network namespace, and a router in the test's
// process that every packet between them passes. The kernel's own tool for
// delay, netem, is missing from many kernels.
type Network struct {
	t      testing.TB
	router *router
	nodes  map[Site]byte
}

// NewNetwork makes sites 1 to count, with perfect links. They last as long as the test.
func NewNetwork(t testing.TB, count Site) *Network {
	t.Helper()
	n := &Network{t: t, router: newRouter(), nodes: map[Site]byte{}}
	for site := observer; site <= count; site++ {
		n.router.devices = append(n.router.devices, openTun(t, site.String()))
	}
	ip(t, "link set %v up txqueuelen %d", observer, maxInFlight)
	ip(t, "address add %v/16 dev %v", observer.Clients(), observer)
	for site := observer + 1; site <= count; site++ {
		ip(t, "address add %v/32 dev %v", site.Clients(), observer)
		ip(t, "netns add %v", site)
		ip(t, "link set %v netns %[1]v", site)
		ip(t, "-n %v link set lo up", site)
		ip(t, "-n %v link set %[1]v up txqueuelen %d", site, maxInFlight)
		ip(t, "-n %v address add %v/16 dev %[1]v", site, site.address(probeHost))
	}
	var routing sync.WaitGroup
	for _, device := range n.router.devices {
		routing.Go(func() { n.router.read(device) })
	}
	go n.router.deliverDelayed()
	t.Cleanup(func() {
		for _, device := range n.router.devices {
			device.Close()
		}
		routing.Wait()
		close(n.router.delayed)
	})
	return n
}

func openTun(t testing.TB, name string) *os.File {
	t.Helper()
	mustBeInside(t)
	request, err := unix.NewIfreq(name)
	if err != nil {
		t.Fatal(err)
	}
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
	if err == nil {
		err = unix.IoctlIfreq(fd, unix.TUNSETIFF, request)
	}
	if err != nil {
		t.Fatalf("cannot make a tun device: %v", err)
	}
	return os.NewFile(uintptr(fd), name)
}

// Node gives a site one more address, and returns the spec of a node there.
func (n *Network) Node(site Site, flags ...string) rig.Spec {
	n.t.Helper()
	n.nodes[site]++
	address := site.address(n.nodes[site])
	ip(n.t, "-n %v address add %v/32 dev %[1]v", site, address)
	return rig.Spec{Namespace: site.String(), Address: address, Flags: append([]string{"--site", site.String()}, flags...)}
}

// SetLinks sets the quality of every link between two sites.
func (n *Network) SetLinks(link Link) { n.router.link.Store(&link) }

// SetCut cuts a site off from all the others, or with [Healed] joins it again.
func (n *Network) SetCut(site Site, cut Cut) { n.router.cuts[site].Store(uint32(cut)) }
