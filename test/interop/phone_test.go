package interop

import (
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"strconv"
	"testing"

	"keyup/test/rig"
)

// serve starts the built server with the given provisioning file.
func serve(t *testing.T, provisioning string) *rig.Process {
	t.Helper()
	return rig.Serve(t, t.TempDir(), "--provision", rig.File(t, "users.yaml", provisioning))
}

// awaitCalls waits until the server holds so many calls, and no more legs or routes than go with them.
func awaitCalls(t *testing.T, server *rig.Process, calls int) {
	t.Helper()
	rig.Eventually(t, func() error {
		for series, want := range map[string]int{
			`keyup_actors{kind="call"}`: calls,
			`keyup_actors{kind="leg"}`:  2 * calls,
			`keyup_relay_routes`:        calls,
			`keyup_actor_panics_total`:  0,
		} {
			if got := rig.Metric(t, server.HTTP, series); got != float64(want) {
				return fmt.Errorf("%s is %v, want %d", series, got, want)
			}
		}
		return nil
	})
}

// Transports, as SIPp's -t names them.
const (
	udp = "u1"
	tcp = "t1"
)

// A phone is one user's client: a loopback address of its own, on which SIPp
// runs. Only its test's goroutine may use it.
type phone struct {
	t         *testing.T
	server    *rig.Process
	user, id  string
	transport string
	address   netip.AddrPort
	// speech and floor are the sockets that the phone's SDP names.
	speech, floor *net.UDPConn
}

// firstPort is below the ephemeral range, so that it stays free between two runs of SIPp.
const firstPort = 15060

func newPhone(t *testing.T, server *rig.Process, user, transport string) *phone {
	t.Helper()
	host := newHost()
	return &phone{
		t: t, server: server, user: user, id: "sip:" + user + "@example.org", transport: transport,
		address: netip.AddrPortFrom(host, firstPort), speech: listen(t, host), floor: listen(t, host),
	}
}

// newHost returns a loopback address that nothing else is likely to use.
func newHost() netip.Addr {
	octet := func() byte { return byte(1 + rand.N(254)) }
	return netip.AddrFrom4([4]byte{127, octet(), octet(), octet()})
}

func listen(t *testing.T, host netip.Addr) *net.UDPConn {
	t.Helper()
	socket, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(host, 0)))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { socket.Close() })
	return socket
}

func portOf(socket *net.UDPConn) string { return strconv.Itoa(socket.LocalAddr().(*net.UDPAddr).Port) }

// register registers the phone and frees its port, from which later runs are known to the server.
func (p *phone) register() *phone {
	p.t.Helper()
	p.start("register").succeeds()
	return p
}

// standBy registers the phone, and leaves it playing the scenario for each request that arrives.
func (p *phone) standBy(scenario string, flags ...string) *sipp {
	p.t.Helper()
	run := p.start("register", append(flags, "-d", "1h", "-oocsf", scenarioFile(scenario))...)
	run.await("registered", 1)
	return run
}

// onAnotherPort returns the same user on the same host, at an address that has not registered.
func (p phone) onAnotherPort() *phone {
	p.address = netip.AddrPortFrom(p.address.Addr(), p.address.Port()+100)
	return &p
}
