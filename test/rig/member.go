package rig

import (
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"keyup/test/tools"
)

// Member is one node of a [Cluster], through all its restarts. Any goroutine may
// use its addresses, Log, Status and Count; the rest is for the test's own.
type Member struct {
	Address   netip.Addr
	SIP, HTTP netip.AddrPort
	Data      string
	// Name is the node's own, and is known once it has been ready.
	Name string

	t      testing.TB
	number int
	spec   Spec
	once   []string // Flags for the first start only.
	log    tools.Log

	command         *exec.Cmd
	exited          chan struct{}
	logStart        int // Where the latest process's lines begin.
	stopped, frozen bool
}

func newMember(t testing.TB, number int, spec Spec) *Member {
	m := &Member{
		Address: spec.Address, SIP: netip.AddrPortFrom(spec.Address, 5060), HTTP: netip.AddrPortFrom(spec.Address, 8080),
		Data: spec.Data, t: t, number: number, spec: spec, stopped: true,
	}
	t.Cleanup(func() {
		m.Kill()
		if strings.Contains(m.Log(), `"msg":"actor panicked"`) {
			t.Errorf("an actor panicked on %v", m)
		}
		if os.Getenv("KEYUP_TEST_LOGS") != "" {
			t.Logf("the log of %v, %s:\n%s", m, m.Name, m.Log())
		} else if t.Failed() {
			t.Logf("the log of %v, %s:\n%s", m, m.Name, abridged(m.Log()))
		}
	})
	return m
}

// abridged keeps both ends of a long log.
func abridged(log string) string {
	const kept = 32 << 10
	if len(log) <= 2*kept {
		return log
	}
	return fmt.Sprintf("%s\n[%d octets left out]\n%s", log[:kept], len(log)-2*kept, log[len(log)-kept:])
}

func (m *Member) String() string { return fmt.Sprintf("node %d (%v)", m.number, m.Address) }

// Log returns all that the member's processes have written, and the signals sent to them.
func (m *Member) Log() string { return m.log.String() }

func (m *Member) note(what string) {
	fmt.Fprintf(&m.log, "---- %s %s\n", time.Now().Format(time.RFC3339Nano), what)
}

// Running reports whether the member has been started, and neither stopped nor frozen since.
func (m *Member) Running() bool { return !m.stopped && !m.frozen }

// Start starts a process, always with the same flags and data, and does not wait for it.
func (m *Member) Start() {
	m.t.Helper()
	if !m.stopped {
		m.t.Fatalf("%v is started already", m)
	}
	words, env := []string{Binary(m.t), "serve", "--dev"}, m.spec.Env
	if m.spec.Namespace != "" {
		words = []string{"ip", "netns", "exec", m.spec.Namespace, Binary(m.t), "serve", "--domain", "example.org"}
		keyring := File(m.t, "server.keys", string(Keyring(m.t, "sip:mcptt@example.org").Marshal()))
		env = append([]string{"KEYUP_CLUSTER_SECRET=" + clusterSecret, "KEYUP_HTTP_ADMIN_TOKEN=" + m.token(), "KEYUP_KEYRING=" + keyring}, env...)
	}
	if m.spec.Nice {
		words = append([]string{"nice"}, words...)
	}
	words = slices.Concat(words, []string{"--bind", m.Address.String(), "--data", m.Data, "--log-format", "json"}, m.once, m.spec.Flags)
	command, exited := exec.Command(words[0], words[1:]...), make(chan struct{})
	command.Env, command.Stderr, command.SysProcAttr = append(os.Environ(), env...), &m.log, endingWithTest()
	m.note("started")
	m.logStart = len(m.Log())
	if err := command.Start(); err != nil {
		m.t.Fatal(err)
	}
	m.command, m.exited, m.once, m.stopped = command, exited, nil, false
	go func() {
		_ = command.Wait() // The status stays in ProcessState.
		m.note(command.ProcessState.String())
		close(exited)
	}()
}

// AwaitReady waits for the latest process to log that it is ready.
func (m *Member) AwaitReady() {
	m.t.Helper()
	Eventually(m.t, func() error {
		if ready := entries(m.Log()[m.logStart:], "ready"); len(ready) > 0 {
			m.Name = ready[0].Node
			return nil
		}
		if m.hasExited() {
			m.stopped = true
			m.t.Fatalf("%v ended before it was ready: %v", m, m.command.ProcessState)
		}
		return fmt.Errorf("%v never became ready", m)
	})
}

// Restart starts a member that has been killed or terminated, and returns once it is ready.
func (m *Member) Restart() {
	m.t.Helper()
	m.Start()
	m.AwaitReady()
}

// Kill ends the process as kill -9 does.
func (m *Member) Kill() { KillAll(m) }

// KillAll is [Member.Kill] for several members at the same moment.
func KillAll(members ...*Member) {
	members = slices.DeleteFunc(slices.Clone(members), func(m *Member) bool { return m.stopped })
	for _, m := range members {
		m.signal(syscall.SIGKILL)
	}
	for _, m := range members {
		<-m.exited
		m.stopped, m.frozen = true, false
	}
}

// Terminate sends SIGTERM and returns the exit status.
func (m *Member) Terminate() int {
	m.t.Helper()
	m.signal(syscall.SIGTERM)
	return m.AwaitExit()
}

// AwaitExit waits for a process that is meant to end, and returns its exit status.
func (m *Member) AwaitExit() int {
	m.t.Helper()
	select {
	case <-m.exited:
	case <-time.After(Patience):
		m.t.Fatalf("%v did not stop", m)
	}
	m.stopped = true
	return m.command.ProcessState.ExitCode()
}

// Freeze sends SIGSTOP, and returns once every thread has stopped. On a busy host they work on for milliseconds.
func (m *Member) Freeze() {
	m.t.Helper()
	m.signal(syscall.SIGSTOP)
	m.frozen = true
	var status syscall.WaitStatus
	if _, err := syscall.Wait4(m.command.Process.Pid, &status, syscall.WUNTRACED, nil); err != nil || status.Exited() || status.Signaled() {
		m.t.Fatalf("%v ended instead of freezing: status %#x, %v", m, status, err)
	}
}

// Resume sends SIGCONT.
func (m *Member) Resume() {
	m.signal(syscall.SIGCONT)
	m.frozen = false
}

func (m *Member) signal(signal syscall.Signal) {
	if m.hasExited() {
		m.t.Errorf("%v ended of its own accord: %v", m, m.command.ProcessState)
		return
	}
	m.note("sent the signal: " + signal.String())
	_ = m.command.Process.Signal(signal) // It fails only if the process has ended this moment.
}

func (m *Member) hasExited() bool {
	select {
	case <-m.exited:
		return true
	default:
		return false
	}
}
