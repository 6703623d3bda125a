package cluster

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"keyup/actors/radio"
	"keyup/actors/signalling/stack"
	"keyup/cluster/trust/trusttest"
	"keyup/test/rig"
	"keyup/test/sandbox"
)

// onAWire runs a test in each version of IP.
func onAWire(t *testing.T, mtu int, nat bool, test func(*testing.T, *sandbox.Wire, sandbox.Family)) {
	t.Parallel()
	sandbox.Run(t, func() {
		wire := sandbox.NewWire(t, mtu, nat)
		for _, family := range sandbox.Families {
			t.Run(family.Name, func(t *testing.T) {
				t.Parallel()
				test(t, wire, family)
			})
		}
	})
}

// packets returns those of a family that went one way, and that match.
func packets(wire *sandbox.Wire, family sandbox.Family, fromNode bool, match func(sandbox.Packet) bool) []sandbox.Packet {
	return slices.DeleteFunc(wire.Seen(), func(p sandbox.Packet) bool {
		return p.Source.Addr().Is4() != family.Node.Is4() || p.FromNode != fromNode || !match(p)
	})
}

func TestFaultMessageLargerThanTheMTUOnARealLink(t *testing.T) {
	const mtu = 1280
	onAWire(t, mtu, false, func(t *testing.T, wire *sandbox.Wire, family sandbox.Family) {
		f := newFleet(t, 2)
		node := f.Add(wire.Node(family.Node))
		f.clients[node] = family.Clients
		each(f, f.talking([]pair{{f.radio(node), f.radio(node)}}), call.finish)
		for _, fromNode := range []bool{false, true} {
			invites := packets(wire, family, fromNode, func(p sandbox.Packet) bool { return p.Fragment && bytes.Contains(p.Octets, []byte("INVITE sip:")) })
			if len(invites) == 0 {
				t.Errorf("no INVITE was in fragments; from the node: %t", fromNode)
			}
		}

		conn, err := net.Dial("udp", node.SIP.String())
		f.must(err)
		defer conn.Close()
		f.must(conn.SetDeadline(time.Now().Add(rig.Patience)))
		callID := strings.Repeat("x", 10*mtu) // The answer repeats it.
		_, err = fmt.Fprintf(conn, "OPTIONS sip:example.org SIP/2.0\r\nVia: SIP/2.0/UDP %s;branch=z9hG4bK1\r\nFrom: <sip:a@example.org>;tag=1\r\n"+
			"To: <sip:example.org>\r\nCall-ID: %s\r\nCSeq: 1 OPTIONS\r\n\r\n", conn.LocalAddr(), callID)
		f.must(err)
		answer := make([]byte, stack.MaxMessageSize)
		_, err = conn.Read(answer)
		if f.must(err); !bytes.HasPrefix(answer, []byte("SIP/2.0 200")) || !bytes.Contains(answer, []byte(callID)) {
			t.Errorf("got %.100q", answer)
		}

		// A narrower link further on could not pass these, and its complaint is often filtered.
		if whole := packets(wire, family, true, func(p sandbox.Packet) bool { return p.Source == node.SIP && p.MayNotFragment }); len(whole) > 0 {
			t.Errorf("%d messages had Don't Fragment", len(whole))
		}
	})
}

func TestBehindANATWithMarkedPackets(t *testing.T) {
	const sipMark, mediaMark = 26, 34
	onAWire(t, 1500, true, func(t *testing.T, wire *sandbox.Wire, family sandbox.Family) {
		files := trusttest.NewAuthority(t).Issue(family.Public.String(), func(c *x509.Certificate) { c.DNSNames = []string{"example.org"} })
		spec := wire.Node(family.Node, "--advertise", family.Public.String(), "--provision", rig.File(t, "users.yaml", provisioning(6)+fmt.Sprintf(`
partners:
  - {name: udp, domains: udp.example, link: sip-udp, gateways: %q}
`, netip.AddrPortFrom(family.Clients, 5070))))
		spec.Env = []string{"KEYUP_SIP_TLS_CERT=" + files.Cert, "KEYUP_SIP_TLS_KEY=" + files.Key, fmt.Sprint("KEYUP_SIP_DSCP=", sipMark), fmt.Sprint("KEYUP_MEDIA_DSCP=", mediaMark)}
		f := newFleet(t, 6)
		node := f.Add(spec)
		authority, err := os.ReadFile(files.CA)
		f.must(err)
		roots := x509.NewCertPool()
		roots.AppendCertsFromPEM(authority)

		var pairs []pair
		for transport, port := range map[stack.Transport]uint16{stack.UDP: 5060, stack.TCP: 5060, stack.TLS: 5061} {
			outside := func(c *radio.Config) {
				c.Transport, c.Server, c.Bind, c.TLS = transport, netip.AddrPortFrom(family.Public, port), family.Clients, &tls.Config{RootCAs: roots}
			}
			pairs = append(pairs, pair{f.radio(node, outside), f.radio(node, outside)})
		}
		each(f, f.talking(pairs), call.finish)

		kinds := map[string]int{}
		for _, p := range packets(wire, family, true, func(p sandbox.Packet) bool { return !p.Fragment }) {
			kind, want := fmt.Sprintf("%d TCP=%t", p.Source.Port(), p.TCP), sipMark
			if !p.TCP && p.Source.Port() >= 20000 {
				kind, want = "media", mediaMark
			}
			if kinds[kind]++; int(p.DSCP) != want {
				t.Fatalf("a packet of %s has DSCP %d, want %d", kind, p.DSCP, want)
			}
		}
		for _, kind := range []string{"5060 TCP=false", "5060 TCP=true", "5061 TCP=true", "5070 TCP=false", "media"} {
			if kinds[kind] == 0 {
				t.Errorf("no packet of %s in %v", kind, kinds)
			}
		}
		naming := func(text string) func(sandbox.Packet) bool {
			return func(p sandbox.Packet) bool { return bytes.Contains(p.Octets, []byte(text)) }
		}
		for _, p := range packets(wire, family, true, naming(family.Node.String())) {
			t.Fatalf("the node's own address is in\n%s", p.Octets)
		}
		if via := "Via: SIP/2.0/UDP " + netip.AddrPortFrom(family.Public, 5070).String(); len(packets(wire, family, true, naming(via))) == 0 {
			t.Errorf("the partner got no %s", via)
		}
	})
}

func TestCallsOutliveANodeOverIPv6(t *testing.T) {
	t.Parallel()
	sandbox.Run(t, func() {
		wire, family, f := sandbox.NewWire(t, 1500, false), sandbox.Families[1], newFleet(t, 6)
		for address := family.Node; len(f.Members) < 3; address = address.Next() {
			f.clients[f.Add(wire.Node(address))] = family.Clients
		}
		f.AwaitWhole()
		calls := f.talking(f.pairs(2, f.Members...))
		f.AwaitStored(len(calls))
		f.Members[0].Kill()
		f.awaitMoved(calls, f.Members[0])
		each(f, calls, call.finish)
	})
}
