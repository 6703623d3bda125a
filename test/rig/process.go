package rig

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"keyup/test/tools"
)

// Binary returns the path of the built keyup. `make test` builds it and names it
// in KEYUP_TEST_BINARY; a bare `go test` builds it here.
func Binary(t testing.TB) string {
	t.Helper()
	path, err := binary()
	if err != nil {
		t.Fatal(err)
	}
	return path
}

var binary = sync.OnceValues(func() (string, error) {
	if path := os.Getenv("KEYUP_TEST_BINARY"); path != "" {
		return path, nil
	}
	build := exec.Command("make", "build")
	build.Dir = tools.Root()
	if output, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("make build: %w\n%s", err, output)
	}
	return filepath.Join(tools.Root(), "bin", "keyup"), nil
})

// File writes a file that lasts as long as the test, and returns its path.
func File(t testing.TB, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// Process is a running `keyup serve`.
type Process struct {
	SIP    netip.AddrPort `json:"sip"`
	HTTP   netip.AddrPort `json:"http"`
	Gossip netip.AddrPort `json:"gossip"`
	// TLS is an address and a port, or "off".
	TLS string `json:"tls"`

	command *exec.Cmd
	exited  chan struct{}
	log     tools.Log
}

// AnyPorts returns the flags that put a node on free ports.
func AnyPorts() []string {
	return []string{
		"--sip-port", "0", "--tls-port", "0", "--http-port", "0", "--media-ports", "0",
		"--gossip-port", "0", "--actor-port", "0", "--store-peer-port", "0", "--store-client-port", "0",
		"--partner-port", "0", "--partner-sip-port", "0", "--partner-tls-port", "0",
	}
}

// Serve runs `keyup serve --dev` on free ports until the test ends, and returns
// once it is ready. Later flags override earlier ones.
func Serve(t testing.TB, data string, flags ...string) *Process {
	t.Helper()
	arguments := slices.Concat([]string{"serve", "--dev", "--data", data, "--log-format", "json"}, AnyPorts(), flags)
	p := &Process{command: exec.Command(Binary(t), arguments...), exited: make(chan struct{})}
	log, err := p.command.StderrPipe()
	if err == nil {
		err = p.command.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(p.Kill)
	ready := make(chan struct{})
	go p.follow(t, log, ready)
	select {
	case <-ready:
	case <-p.exited:
		t.Fatalf("keyup serve ended before it was ready: %v", p.command.ProcessState)
	case <-Context(t).Done():
		t.Fatal("keyup serve never became ready")
	}
	return p
}

func (p *Process) follow(t testing.TB, log io.Reader, ready chan<- struct{}) {
	defer close(p.exited)
	for lines := bufio.NewScanner(log); lines.Scan(); {
		t.Log(lines.Text())
		fmt.Fprintln(&p.log, lines.Text())
		if strings.Contains(lines.Text(), `"msg":"ready"`) && json.Unmarshal(lines.Bytes(), p) == nil {
			close(ready)
		}
	}
	_ = p.command.Wait() // The status stays in ProcessState.
}

// Log returns all that the process has logged.
func (p *Process) Log() string { return p.log.String() }

// Kill ends the process as kill -9 does.
func (p *Process) Kill() {
	_ = p.command.Process.Kill() // It may have ended already.
	<-p.exited
}

// Reload sends SIGHUP, and returns what the node logs until it has reloaded, or not.
func (p *Process) Reload(t testing.TB) (logged string) {
	t.Helper()
	before := len(p.log.String())
	if err := p.command.Process.Signal(syscall.SIGHUP); err != nil {
		t.Fatal(err)
	}
	Eventually(t, func() error {
		if logged = p.log.String()[before:]; !strings.Contains(logged, "reloaded") {
			return fmt.Errorf("no outcome of SIGHUP in %q", logged)
		}
		return nil
	})
	return logged
}

// Terminate sends SIGTERM and returns the exit status.
func (p *Process) Terminate(t testing.TB) int {
	t.Helper()
	if err := p.command.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	select {
	case <-p.exited:
	case <-Context(t).Done():
		t.Fatal("keyup serve did not stop on SIGTERM")
	}
	return p.command.ProcessState.ExitCode()
}

// Get fetches one of a node's pages.
func Get(t testing.TB, address netip.AddrPort, path string) (status int, page string) {
	t.Helper()
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: Patience}
	response, err := client.Get("http://" + address.String() + path)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return response.StatusCode, string(text)
}

// Metric returns the value of one series, such as `keyup_actors{kind="call"}`,
// or -1 if the node has no such series.
func Metric(t testing.TB, address netip.AddrPort, series string) float64 {
	t.Helper()
	_, page := Get(t, address, "/metrics")
	value, err := valueOf(page, series)
	if err != nil {
		return -1
	}
	return value
}

func valueOf(metrics, series string) (float64, error) {
	for line := range strings.Lines(metrics) {
		if text, ok := strings.CutPrefix(line, series+" "); ok {
			return strconv.ParseFloat(strings.TrimSpace(text), 64)
		}
	}
	return 0, fmt.Errorf("there is no series %s", series)
}
