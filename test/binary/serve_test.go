package binary

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"syscall"
	"testing"

	"github.com/asynkron/protoactor-go/actor"

	"keyup/actors/radio"
	"keyup/config/identity"
	"keyup/test/rig"
	"keyup/test/tools"
)

var sampleUsers = filepath.Join(tools.Root(), "config", "samples", "users.yaml")

// onAnyPorts are the arguments of a node that is expected not to start.
func onAnyPorts(data string, more ...string) []string {
	return slices.Concat([]string{"serve", "--dev", "--data", data}, rig.AnyPorts(), more)
}

// startRadio returns a radio that answers by itself, and has its keys from the same KMS as `keyup radio --dev`.
func startRadio(t *testing.T, node *rig.Process, name string, fallbacks ...netip.AddrPort) *radio.Radio {
	t.Helper()
	user := identity.ID("sip:" + name + "@example.org")
	system := actor.NewActorSystem(actor.WithLoggerFactory(func(*actor.ActorSystem) *slog.Logger { return slog.New(slog.DiscardHandler) }))
	t.Cleanup(system.Shutdown)
	r, err := radio.Start(rig.Context(t), system, radio.Config{
		User: user, Password: name + "-secret", Server: node.SIP, Keyring: rig.Keyring(t, user), AutoAnswer: true,
		Fallbacks: fallbacks,
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(r.Abandon)
	return r
}

func alice(t *testing.T, node *rig.Process, commands ...string) outcome {
	t.Helper()
	arguments := []string{"radio", "alice", "--dev", "--server", node.SIP.String()}
	for _, command := range commands {
		arguments = append(arguments, "-e", command)
	}
	return keyup(t, arguments...)
}

func TestProvisioningOutlivesKill(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	rig.Serve(t, data, "--provision", sampleUsers).Kill()

	node := rig.Serve(t, data)
	carol := startRadio(t, node, "carol")
	alice(t, node, "call dave", "talk 200ms", "hangup").exits(0).says("forwarded")
	if heard, err := carol.AwaitHeard(rig.Context(t), 1, 10); err != nil || heard.Heard != 10 {
		t.Errorf("carol heard %+v: %v", heard, err)
	}

	err := filepath.WalkDir(data, func(path string, _ fs.DirEntry, err error) error {
		if content, _ := os.ReadFile(path); bytes.Contains(content, []byte("alice-secret")) {
			t.Errorf("%s holds a password", path)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestSIGTERMReleasesCallsAndKeepsRegistrations(t *testing.T) {
	t.Parallel()
	// An address of its own, so that nobody takes the port between the two runs.
	data, bind := t.TempDir(), []string{"--bind", "127.0.5.1"}
	node := rig.Serve(t, data, append(bind, "--provision", sampleUsers)...)
	for _, path := range []string{"/healthz", "/readyz"} {
		if status, page := rig.Get(t, node.HTTP, path); status != http.StatusOK {
			t.Errorf("%s: %d %s", path, status, page)
		}
	}
	bob, carol := startRadio(t, node, "bob"), startRadio(t, node, "carol")
	call := func() {
		bob.Call(carol.User(), radio.CallOptions{})
		expect[radio.Connected](t, carol)
		expect[radio.Connected](t, bob) // The caller may have its answer later.
	}
	call()
	if status := node.Terminate(t); status != 0 {
		t.Errorf("exit status %d", status)
	}
	for _, r := range []*radio.Radio{bob, carol} {
		if ended, err := radio.Await[radio.Ended](rig.Context(t), r); err != nil || !ended.ByPeer {
			t.Errorf("%s: %v, %v", r.User(), ended, err)
		}
	}

	rig.Serve(t, data, append(bind, "--sip-port", strconv.Itoa(int(node.SIP.Port())))...)
	call()
}

func TestSIGTERMDuringStartUp(t *testing.T) {
	t.Parallel()
	data := filepath.Join(t.TempDir(), "data")
	command := exec.CommandContext(rig.Context(t), rig.Binary(t), onAnyPorts(data)...)
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
	rig.Eventually(t, func() error { _, err := os.Stat(data); return err })
	if err := errors.Join(command.Process.Signal(syscall.SIGTERM), command.Wait()); err != nil {
		t.Fatal(err)
	}
	rig.Serve(t, data)
}

func TestAMistakeInProvisioningAppliesNothing(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	const good = "users:\n  - id: sip:alice@example.org\n    password: alice-secret\n"
	for mistake, want := range map[string]string{
		"    may_cal: anyone\n":                    `users.yaml:4: .*may_cal.*may_call`,
		"    may_call: [sip:nobody@example.org]\n": `users.yaml:4: .*sip:nobody@example.org`,
		"  - id: bob\n    password: x\n":           `users.yaml:4: .*not an MCPTT ID`,
	} {
		keyup(t, onAnyPorts(data, "--provision", rig.File(t, "users.yaml", good+mistake))...).exits(1).says(want)
	}
	node := rig.Serve(t, data)
	if users := rig.Metric(t, node.HTTP, "keyup_users"); users != 0 {
		t.Errorf("%v users were applied", users)
	}
	alice(t, node, "status").exits(1).says("403")
}

func TestMistakesInSettings(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	keyup(t, "serve", "--config", rig.File(t, "keyup.yaml", "dev: true\nsip:\n  prot: 5060\n")).exits(1).says(`keyup.yaml:3: .*prot.*port`)
	keyup(t, onAnyPorts(data, "--bind", "192.0.2.1")...).exits(1).says("loopback")
	keyup(t, "serve", "--data", data).exits(1).says("bind", "domain")
	keyup(t, "serve", "--colour").exits(2).says("--colour")

	command := exec.CommandContext(rig.Context(t), rig.Binary(t), onAnyPorts(data)...)
	command.Env = []string{"KEYUP_LOG_LEVEL=loud"}
	run(t, command).exits(1).says("KEYUP_LOG_LEVEL")

	rig.Serve(t, data, "--provision", sampleUsers).Kill()
	keyup(t, onAnyPorts(data, "--domain", "example.net")...).exits(1).says("stored for domain example.org, not example.net")
}

func TestAPortInUseNamesItsSetting(t *testing.T) {
	t.Parallel()
	taken, err := net.Listen("tcp", "127.0.5.2:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	port := strconv.Itoa(taken.Addr().(*net.TCPAddr).Port)
	for flag, setting := range map[string]string{
		"--sip-port": "sip.port", "--tls-port": "sip.tls_port", "--http-port": "http.port",
		"--gossip-port": "cluster.gossip_port", "--actor-port": "cluster.actor_port",
		"--store-peer-port": "store.peer_port", "--store-client-port": "store.client_port",
	} {
		keyup(t, onAnyPorts(t.TempDir(), "--bind", "127.0.5.2", flag, port)...).exits(1).says("port "+port+" .* is in use", flag, setting)
	}

	media, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 5, 2)})
	if err != nil {
		t.Fatal(err)
	}
	defer media.Close()
	first := media.LocalAddr().(*net.UDPAddr).Port &^ 1
	ports := fmt.Sprint(first, "-", first+3)
	keyup(t, onAnyPorts(t.TempDir(), "--bind", "127.0.5.2", "--media-ports", ports)...).exits(1).says(ports, "media.ports")
}
