package sandbox

import (
	"encoding/binary"
	"net/netip"
	"os"
	"slices"
	"sync"
	"testing"

	"golang.org/x/sys/unix"

	"keyup/test/rig"
)

// Family has the addresses of a [Wire] in one version of IP.
type Family struct {
	Name string
	// Clients is in the test's process, and Node in the namespace. Public stands
	// for Node behind the NAT. The two add up alike, so no checksum changes.
	Clients, Node, Public netip.Addr
}

// Families are IPv4 and IPv6.
var Families = []Family{
	{"IPv4", netip.MustParseAddr("10.80.0.200"), netip.MustParseAddr("10.81.0.2"), netip.MustParseAddr("10.82.0.1")},
	{"IPv6", netip.MustParseAddr("fd00:80::200"), netip.MustParseAddr("fd00:81::2"), netip.MustParseAddr("fd00:82::1")},
}

const farSide = "far"

// Wire is one link, from the test's process to a namespace for nodes. It notes each packet that it carries.
type Wire struct {
	t   testing.TB
	nat bool

	mu   sync.Mutex
	seen []Packet
}

// Packet is what the headers of one say.
type Packet struct {
	FromNode       bool
	Source         netip.AddrPort // As sent. A fragment has no port.
	Destination    netip.AddrPort
	TCP            bool
	DSCP           uint8
	Fragment       bool
	MayNotFragment bool
	Octets         []byte
}

// NewWire lays a link that lasts as long as the test. With nat, only the Public addresses lead to the nodes.
func NewWire(t testing.TB, mtu int, nat bool) *Wire {
	t.Helper()
	w := &Wire{t: t, nat: nat}
	near, far := openTun(t, "near"), openTun(t, farSide)
	ip(t, "netns add %s", farSide)
	ip(t, "link set %s netns %[1]s", farSide)
	ip(t, "-n %s link set lo up", farSide)
	ip(t, "-n %s link set %[1]s up mtu %d", farSide, mtu)
	ip(t, "link set near up mtu %d", mtu)
	for _, f := range Families {
		ip(t, "address add %v/8 dev near", f.Clients)
		ip(t, "-n %s address add %v/8 dev %[1]s", farSide, f.Node)
	}
	var carrying sync.WaitGroup
	carrying.Go(func() { w.carry(near, far, false) })
	carrying.Go(func() { w.carry(far, near, true) })
	t.Cleanup(func() {
		near.Close()
		far.Close()
		carrying.Wait()
	})
	return w
}

// Node returns the spec of a node at an address beyond the link, such as a family's Node.
func (w *Wire) Node(address netip.Addr, flags ...string) rig.Spec {
	w.t.Helper()
	ip(w.t, "-n %s address replace %v/8 dev %[1]s", farSide, address)
	return rig.Spec{Namespace: farSide, Address: address, Flags: flags}
}

// Seen returns the TCP and UDP packets so far.
func (w *Wire) Seen() []Packet {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clone(w.seen)
}

func (w *Wire) carry(from, to *os.File, fromNode bool) {
	for buffer := make([]byte, 1<<16); ; {
		size, err := from.Read(buffer)
		if err != nil {
			return
		}
		octets := slices.Clone(buffer[:size])
		family, source, destination := Families[0], octets[12:16], octets[16:20]
		if octets[0]>>4 == 6 {
			family, source, destination = Families[1], octets[8:24], octets[24:40]
		}
		if p, known := readPacket(octets, source, destination); known {
			p.FromNode = fromNode
			w.mu.Lock()
			w.seen = append(w.seen, p)
			w.mu.Unlock()
		}
		inside, outside := family.Node.AsSlice(), family.Public.AsSlice()
		switch {
		case !w.nat:
		case fromNode && slices.Equal(source, inside):
			copy(source, outside)
		case !fromNode && slices.Equal(destination, outside):
			copy(destination, inside)
		default:
			continue
		}
		_, _ = to.Write(octets) // A network may lose a packet.
	}
}

// readPacket trusts the kernel to have made a sound one.
func readPacket(octets, source, destination []byte) (p Packet, known bool) {
	const dontFragment, fragmentBits, fragmentHeader = 0x4000, 0x3fff, 44
	var protocol byte
	var payload []byte
	if len(source) == 4 {
		flags := binary.BigEndian.Uint16(octets[6:])
		p.DSCP, p.Fragment, p.MayNotFragment = octets[1]>>2, flags&fragmentBits != 0, flags&dontFragment != 0
		protocol, payload = octets[9], octets[4*(octets[0]&0xf):]
	} else {
		p.DSCP, p.Fragment = uint8(binary.BigEndian.Uint16(octets)>>6&0x3f), octets[6] == fragmentHeader
		if protocol, payload = octets[6], octets[40:]; p.Fragment {
			protocol = payload[0]
		}
	}
	if protocol != unix.IPPROTO_TCP && protocol != unix.IPPROTO_UDP {
		return Packet{}, false
	}
	end := func(address []byte, portAt int) netip.AddrPort {
		host, _ := netip.AddrFromSlice(address)
		if p.Fragment {
			return netip.AddrPortFrom(host, 0)
		}
		return netip.AddrPortFrom(host, binary.BigEndian.Uint16(payload[portAt:]))
	}
	p.Source, p.Destination, p.TCP, p.Octets = end(source, 0), end(destination, 2), protocol == unix.IPPROTO_TCP, payload
	return p, true
}
