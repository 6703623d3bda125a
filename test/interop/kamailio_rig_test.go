package interop

import (
	"context"
	"crypto/md5"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"keyup/actors/radio"
	"keyup/cluster"
	"keyup/config/identity"
	"keyup/test/provider"
	"keyup/test/rig"
	"keyup/test/tools"
)

var kamailioSample = filepath.Join(tools.Root(), "config", "samples", "kamailio.cfg")

// A network is Kamailio and an OpenID provider, and the nodes behind them. Each has a
// loopback address of its own. Only its test's goroutine may use it.
type network struct {
	t        *testing.T
	core     netip.AddrPort
	provider *provider.Provider
	nodes    []netip.AddrPort
}

func newNetwork(t *testing.T) *network {
	return &network{t: t, core: netip.AddrPortFrom(newHost(), firstPort), provider: provider.NewTLS(t)}
}

// settings returns the file with which a node trusts the core and the provider.
func (n *network) settings() string {
	return rig.File(n.t, "keyup.yaml", fmt.Sprintf("core: {addresses: [%v]}\noidc: {issuer: %q, audience: %s, tls_ca: %q}\n",
		n.core.Addr(), n.provider.Issuer(), provider.Audience, n.provider.CAFile(n.t)))
}

// serve starts the built server as the only node.
func (n *network) serve(users string) *rig.Process {
	n.t.Helper()
	server := rig.Serve(n.t, n.t.TempDir(), "--config", n.settings(), "--provision", rig.File(n.t, "users.yaml", users), "--bind", newHost().String())
	n.nodes = []netip.AddrPort{server.SIP}
	return server
}

// runKamailio runs the sample configuration as it stands. It knows the subscribers by the password "secret".
func (n *network) runKamailio(transportToNodes string, subscribers ...string) {
	t, list := n.t, ""
	t.Helper()
	kamailio := tools.Need(t, "/usr/sbin/kamailio", "kamailio")
	for _, node := range n.nodes {
		list += fmt.Sprintf("1 sip:%v;transport=%s\n", node, transportToNodes)
	}
	ctx, stop := context.WithCancel(context.Background()) // The test's own ends before its radios do.
	command := exec.CommandContext(ctx, kamailio, "-f", kamailioSample, "-DD", "-E", "-m", "16", "-Y", t.TempDir(),
		"-A", fmt.Sprint("CORE_IP=", n.core.Addr()), "-A", fmt.Sprint("CORE_PORT=", n.core.Port()),
		"-A", fmt.Sprintf(`CORE_URI="sip:%v"`, n.core),
		"-A", fmt.Sprintf("NODES=%q", rig.File(t, "keyup.list", list)),
		"-A", fmt.Sprintf(`SUBSCRIBERS="text://%s"`, subscriberTables(t, subscribers)))
	var log tools.Log
	command.Stderr = &log
	command.Cancel = func() error { return command.Process.Signal(syscall.SIGTERM) } // It then ends its children.
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		stop()
		_ = command.Wait() // It was told to stop.
		if t.Failed() {
			t.Logf("Kamailio:\n%.8000s", &log)
		}
	})
	rig.Eventually(t, func() error {
		conn, err := net.Dial("tcp", n.core.String())
		if err != nil {
			return err
		}
		return conn.Close()
	})
}

// subscriberTables writes a database for the module db_text, and returns its folder.
func subscriberTables(t *testing.T, subscribers []string) string {
	rows := "id(int,auto) username(string) domain(string) password(string) ha1(string) ha1b(string)\n"
	for i, name := range subscribers {
		rows += fmt.Sprintf("%d:%s:example.org:-:%x:-\n", i+1, name, md5.Sum([]byte(name+":example.org:secret")))
	}
	folder := filepath.Dir(rig.File(t, "subscriber", rows))
	versions := "id(int,auto) table_name(string) table_version(int)\n1:subscriber:7\n"
	if err := os.WriteFile(filepath.Join(folder, "version"), []byte(versions), 0o600); err != nil {
		t.Fatal(err)
	}
	return folder
}

// start switches on a radio that knows only the core. It logs in there as the subscriber in config.Username.
func (n *network) start(config radio.Config, spoil ...provider.Option) (*radio.Radio, error) {
	n.t.Helper()
	system := cluster.NewActorSystem(slog.New(slog.DiscardHandler))
	n.t.Cleanup(system.Shutdown)
	token := n.provider.Token(n.t, config.User, spoil...)
	config.Token = func(context.Context) (string, error) { return token, nil }
	config.SIPIdentity, config.Server, config.Bind = identity.ID("sip:"+config.Username+"@example.org"), n.core, newHost()
	r, err := radio.Start(rig.Context(n.t), system, config)
	if err == nil {
		n.t.Cleanup(r.Abandon)
	}
	return r, err
}

// radio returns a radio that Keyup has authorised. Kamailio answers a REGISTER before Keyup has heard of it.
func (n *network) radio(config radio.Config) *radio.Radio {
	n.t.Helper()
	config.Password = "secret"
	r, err := n.start(config)
	if err != nil {
		n.t.Fatal(err)
	}
	n.awaitKnown(config.Username, true)
	return r
}

// awaitKnown asks each node, from the core's host, until a subscriber has a binding, or has none.
func (n *network) awaitKnown(subscriber string, want bool) {
	n.t.Helper()
	for _, node := range n.nodes {
		c := connectFrom(n.t, n.core.Addr(), node)
		rig.Eventually(n.t, func() error {
			c.send(asserting(subscriber, subscriber))
			if answer := c.next(); isUnknownUser(answer) == want {
				return fmt.Errorf("for %s, %v answers %s %s", subscriber, node, answer.start, answer.header.Get("Warning"))
			}
			return nil
		})
		c.must(c.socket.Close())
	}
}

func connectFrom(t *testing.T, host netip.Addr, to netip.AddrPort) *connection {
	t.Helper()
	return connect(t, &phone{t: t, server: &rig.Process{SIP: to}, transport: tcp, address: netip.AddrPortFrom(host, 0)})
}

// asserting returns a harmless request, a location report, with a P-Asserted-Identity.
func asserting(from, asserted string) string {
	return unique("MESSAGE sip:mcptt@example.org SIP/2.0\r\nVia: SIP/2.0/TCP k3x9.invalid;branch=z9hG4bK-UNIQUE;rport\r\nMax-Forwards: 70\r\n" +
		"From: <sip:" + from + "@example.org>;tag=1\r\nTo: <sip:mcptt@example.org>\r\nCall-ID: UNIQUE\r\nCSeq: 1 MESSAGE\r\n" +
		"P-Asserted-Identity: <sip:" + asserted + "@example.org>\r\n" +
		"Content-Type: application/vnd.3gpp.mcptt-location-info+xml\r\nContent-Length: 0\r\n\r\n" +
		`<location-info><Report ReportType="NonEmergency"><CurrentLocation><CurrentCoordinate>` +
		"<longitude>1</longitude><latitude>1</latitude></CurrentCoordinate></CurrentLocation></Report></location-info>")
}

func isUnknownUser(answer message) bool {
	return strings.HasPrefix(answer.start, "SIP/2.0 404 ") && strings.Contains(answer.header.Get("Warning"), `"141 `)
}
