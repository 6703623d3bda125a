// Package rig gives tests a real node on free loopback ports: in the test's own
// process ([Node]), or as a process of the built binary ([Serve]).
package rig

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"testing"
	"time"

	"keyup/actors/message"
	"keyup/cmd/node/wiring"
	"keyup/config"
)

// Patience is how long a test waits for something that should happen. It is
// long, so that a loaded machine fails no test; a passing test never waits it out.
const Patience = 30 * time.Second

// Node starts a node with the given provisioning file, and stops it with the
// test. It serves SIP at node.SIP.Local(stack.UDP), over UDP and TCP, in the
// domain example.org. A test fails if an actor panics.
func Node(t testing.TB, provisioning string, adjust ...func(*wiring.Options)) *wiring.Node {
	t.Helper()
	settings, err := wiring.TrialSettings("127.0.0.1", t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	options := wiring.Options{
		Settings:     settings,
		Provisioning: Provisioning(t, provisioning),
		Log:          slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn})),
	}
	for _, f := range adjust {
		f(&options)
	}
	node, err := wiring.Start(t.Context(), options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := node.Stop(); err != nil {
			t.Error(err)
		}
		if panics := node.Host.Stats().Panics; panics > 0 {
			t.Errorf("actors panicked %d times", panics)
		}
	})
	return node
}

// CallsLeft says what a node still holds of any call, or returns nil.
func CallsLeft(node *wiring.Node) error {
	calls, legs, routes := node.Host.Resident(message.CallKind), node.Host.Resident(message.LegKind), node.Relays.Forwarder.Routes()
	if calls+legs+routes > 0 {
		return fmt.Errorf("%d calls, %d legs and %d routes are left", calls, legs, routes)
	}
	return nil
}

// Provisioning reads the text of a provisioning file.
func Provisioning(t testing.TB, text string) *config.Provisioning {
	t.Helper()
	provisioning, err := config.ParseProvisioning("users.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return provisioning
}

// Context returns a context that ends with the test, or with its [Patience].
func Context(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	t.Cleanup(cancel)
	return ctx
}

// Eventually waits until check returns nil. It is for states that announce
// themselves by no event, such as a count of actors.
func Eventually(t testing.TB, check func() error) {
	t.Helper()
	pollEvery(t, 5*time.Millisecond, check)
}

// AtLeisure is [Eventually] for a check that is costly, and may fail for seconds.
func AtLeisure(t testing.TB, check func() error) {
	t.Helper()
	pollEvery(t, 100*time.Millisecond, check)
}

func pollEvery(t testing.TB, interval time.Duration, check func() error) {
	t.Helper()
	deadline := time.After(Patience) // Not the test's context, which has ended in a clean-up.
	poll := time.NewTicker(interval)
	defer poll.Stop()
	for err := check(); err != nil; err = check() {
		select {
		case <-deadline:
			t.Fatal(err)
		case <-poll.C:
		}
	}
}

// NeedIPv6 skips a test where loopback has no IPv6 address, as in many containers.
func NeedIPv6(t testing.TB) {
	t.Helper()
	socket, err := net.ListenPacket("udp6", "[::1]:0")
	if err != nil {
		t.Skip("there is no IPv6 here: ", err)
	}
	_ = socket.Close()
}
