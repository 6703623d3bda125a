package rtp

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"testing"
	"time"

	"go.uber.org/goleak"

	"keyup/test/tools"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	patience = 20 * time.Second
	amrWB    = 96
	home     = "127.0.0.1"
	gateway  = "127.0.0.2" // A NAT's public side.
	inside   = "127.0.0.3" // What is behind it.
	far      = "127.0.0.4"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

func at(host string, port int) netip.AddrPort {
	return netip.AddrPortFrom(netip.MustParseAddr(host), uint16(port))
}

func speech(ssrc uint32, words string) []byte {
	return append(binary.BigEndian.AppendUint32([]byte{0x80, amrWB, 0, 1, 0, 0, 0, 0}, ssrc), words...)
}

func keepAlive() []byte { return speech(1, "") }

func receiverReport(ssrc byte) []byte { return []byte{0x80, 201, 0, 1, 0, 0, 0, ssrc} }

func floorMessage(subtype byte) []byte {
	return []byte{0x80 | subtype, 204, 0, 2, 0, 0, 0, 1, 'M', 'C', 'P', 'T'}
}

// node is a forwarder under test.
type node struct {
	*Forwarder
	t testing.TB
}

func newNode(t testing.TB) node { return nodeWith(t, Config{Address: netip.MustParseAddr(home)}) }

func nodeWith(t testing.TB, config Config) node {
	f := must(Listen(config))
	t.Cleanup(func() { equal(t, "Close", f.Close(), nil) })
	return node{f, t}
}

// dropped waits until n datagrams in all have been dropped for the reason.
func (n node) dropped(reason DropReason, count uint64) {
	n.t.Helper()
	n.await(func() bool { return n.Stats().Dropped[reason] >= count })
	equal(n.t, reason.String(), n.Stats().Dropped[reason], count)
}

// await polls, because nothing announces that a counter has moved.
func (n node) await(done func() bool) {
	n.t.Helper()
	for start, tick := time.Now(), time.Tick(time.Millisecond); !done(); <-tick {
		if time.Since(start) > patience {
			n.t.Fatalf("gave up waiting, with %+v", n.Stats())
		}
	}
}

// port is a client's socket.
type port struct {
	*net.UDPConn
	t testing.TB
}

func newPort(t testing.TB, host string) port {
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(at(host, 0)))
	if err != nil {
		tools.Unavailable(t, "this system has no "+host)
	}
	t.Cleanup(func() { _ = conn.Close() })
	return port{conn, t}
}

func (p port) address() netip.AddrPort { return p.LocalAddr().(*net.UDPAddr).AddrPort() }

func (p port) send(to netip.AddrPort, datagram []byte) { must(p.WriteToUDPAddrPort(datagram, to)) }

// expect requires the very next datagram to be the given one. As a socket
// keeps order, that also shows that nothing came before it.
func (p port) expect(from netip.AddrPort, want []byte) {
	p.t.Helper()
	buffer := make([]byte, 2*MaxDatagram)
	_ = p.SetReadDeadline(time.Now().Add(patience))
	n, sender, err := p.ReadFromUDPAddrPort(buffer)
	if err != nil || sender != from || !bytes.Equal(buffer[:n], want) {
		p.t.Fatalf("got %q from %s (%v), want %q from %s", buffer[:n], sender, err, want, from)
	}
}

// phone is a client: its sockets, and what it says of them.
type phone struct {
	rtp, rtcp, floor port
	client           Client
	remote           Remote
}

func newPhone(t testing.TB, host string) *phone {
	p := &phone{rtp: newPort(t, host), rtcp: newPort(t, host), floor: newPort(t, host)}
	p.client = Client{Key: ClientKey(p.rtp.address().String()), Source: netip.MustParseAddr(host)}
	p.remote = remoteAt(Ports{p.rtp.address(), p.rtcp.address(), p.floor.address()})
	return p
}

// newHiddenPhone is behind the gateway, and declares ports that it has inside.
func newHiddenPhone(t testing.TB) *phone {
	p := newPhone(t, gateway)
	p.client.BehindNAT, p.remote = true, newPhone(t, inside).remote
	return p
}

func remoteAt(ports Ports) Remote {
	return Remote{Ports: ports, PayloadTypes: []uint8{amrWB}, Sends: true, Receives: true}
}

// paperPhone is the nth honest client on a host. It has no sockets, so nothing
// may be sent to it.
func paperPhone(host string, n int) *phone {
	first := 1024 + 4*n
	return &phone{
		client: Client{Key: ClientKey(fmt.Sprint(host, "/", n)), Source: netip.MustParseAddr(host)},
		remote: remoteAt(Ports{at(host, first), at(host, first+1), at(host, first+2)}),
	}
}

// call is a route, and its observer.
type call struct {
	*Route
	t      testing.TB
	phones [2]*phone
	events chan string
}

func (c *call) SpeechStarted(s Side)         { c.note(fmt.Sprint(s, " started")) }
func (c *call) SpeechDropped(s Side)         { c.note(fmt.Sprint(s, " dropped")) }
func (c *call) FloorPacket(s Side, p []byte) { c.note(fmt.Sprint(s, " floor ", p[0]&0x1f)) }

func (c *call) note(event string) {
	select {
	case c.events <- event:
	default:
	}
}

func (c *call) expect(event string) {
	c.t.Helper()
	select {
	case got := <-c.events:
		equal(c.t, "event", got, event)
	case <-time.After(patience):
		c.t.Fatalf("no event %q", event)
	}
}

func (n node) ring(caller, callee *phone) *call {
	c := &call{t: n.t, phones: [2]*phone{caller, callee}, events: make(chan string, 16)}
	c.Route = must(n.Open(caller.client, callee.client, caller.remote, c))
	return c
}

// call returns an answered call in full duplex.
func (n node) call(caller, callee *phone) *call {
	n.t.Helper()
	c := n.ring(caller, callee)
	c.update(Callee)
	c.Hear(Duplex)
	return c
}

// update applies a phone's SDP, which must not move its leg.
func (c *call) update(side Side) {
	c.t.Helper()
	equal(c.t, "moved", must(c.Connect(side, c.phones[side].remote)), false)
}

func (c *call) send(side Side, datagram []byte) { c.phones[side].rtp.send(c.Local(side).RTP, datagram) }

// carries requires a datagram to get from one side's RTP port to the other's.
func (c *call) carries(from Side, datagram []byte) {
	c.t.Helper()
	c.send(from, datagram)
	c.phones[from.Other()].rtp.expect(c.Local(from.Other()).RTP, datagram)
}
