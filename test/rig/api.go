package rig

import (
	"bytes"
	"errors"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"keyup/actors/admin/api"
	"keyup/config"
)

// API returns a client of a node in dev mode. Each exchange passes a proxy that
// fails the test if it is not as the node's OpenAPI document says.
func API(t testing.TB, node netip.AddrPort) api.Client {
	t.Helper()
	direct := api.Client{Server: &url.URL{Scheme: "http", Host: node.String()}, Token: config.NewSecret(config.DevAdminToken)}
	proxy := httptest.NewServer(contractOf(t, direct).proxy(t, direct.Server))
	t.Cleanup(func() {
		proxy.CloseClientConnections()
		proxy.Close()
	})
	return api.Client{Server: &url.URL{Scheme: "http", Host: proxy.Listener.Addr().String()}, Token: direct.Token}
}

// Outcome is how a command ended.
type Outcome struct {
	Stdout, Stderr string
	Status         int

	t         testing.TB
	arguments []string
}

// Keyup runs a command of the built binary against a node in dev mode, by way of [API].
func Keyup(t testing.TB, node netip.AddrPort, arguments ...string) Outcome {
	t.Helper()
	return Run(t, "", slices.Concat(arguments, []string{"--dev", "--server", API(t, node).Server.String()})...)
}

// Run runs a command of the built binary, with the given standard input.
func Run(t testing.TB, input string, arguments ...string) Outcome {
	t.Helper()
	var stdout, stderr bytes.Buffer
	command := exec.CommandContext(t.Context(), Binary(t), arguments...)
	command.Stdin, command.Stdout, command.Stderr = strings.NewReader(input), &stdout, &stderr
	if err := command.Run(); err != nil && !errors.As(err, new(*exec.ExitError)) {
		t.Fatal(err)
	}
	return Outcome{Stdout: stdout.String(), Stderr: stderr.String(), Status: command.ProcessState.ExitCode(), t: t, arguments: arguments}
}

// Want ends the test unless the command had this exit status, and printed each text to one of its outputs.
func (o Outcome) Want(status int, texts ...string) Outcome {
	o.t.Helper()
	output := o.Stdout + o.Stderr
	if o.Status != status || slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(output, text) }) {
		o.t.Fatalf("keyup %s: want status %d and %q, but got %d and:\n%s", strings.Join(o.arguments, " "), status, texts, o.Status, output)
	}
	return o
}
