package store

import (
	"bufio"
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"

	"keyup/test/tools"
)

const nodeSettings = "KEYUP_TEST_STORE_NODE"

// TestNodeProcess is the other side of process. Its settings are its directory, its
// address, and the names and addresses of all nodes, the founder first.
func TestNodeProcess(t *testing.T) {
	settings := strings.Fields(os.Getenv(nodeSettings))
	if len(settings) == 0 {
		t.Skip("it is started by other tests")
	}
	commands := make(chan []string)
	go func() {
		for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
			commands <- strings.Fields(lines.Text())
		}
		os.Exit(1) // It must not outlive the test.
	}()
	data, err := Claim(settings[0])
	must(t, err)
	var peers []Peer
	for pair := range slices.Chunk(settings[2:], 2) {
		if pair[1] != settings[1] {
			peers = append(peers, Peer{Name: pair[0], Client: netip.MustParseAddrPort(pair[1] + ":7949")})
		}
	}
	s, err := Open(t.Context(), Config{
		Data: data, Log: slog.New(slog.NewTextHandler(os.Stderr, nil)), Trust: newCluster(t).trust, Found: settings[1] == settings[3],
		Bind: netip.MustParseAddr(settings[1]), PeerPort: 7948, ClientPort: 7949, Peers: func() []Peer { return peers },
	})
	must(t, err)
	calls := s.tableNamed("calls")
	for command := range commands {
		var answer any
		switch command[0] {
		case "put":
			answer = calls.Put(t.Context(), Key(command[1]), []byte(command[2]))
		case "get":
			value, _ := calls.Get(Key(command[1]))
			answer = string(value)
		case "role":
			now := s.route.Load().status
			own := s.ownStatus()
			answer = fmt.Sprint(len(votersOf(now.Members)), " voters, voter ", own.Voter, ", leader ", own.leads())
		}
		fmt.Println(answer)
	}
}

// process is a store in a process of its own, which can be frozen and killed.
type process struct {
	t        *testing.T
	command  []string
	settings string
	running  *exec.Cmd
	input    io.Writer
	output   *bufio.Scanner
	logged   tools.Log
}

func newProcesses(t *testing.T, addresses ...string) (all []*process) {
	roster := ""
	for _, address := range addresses {
		data, err := Claim(t.TempDir())
		must(t, err)
		data.Release()
		roster += " " + data.Name() + " " + address
		p := &process{t: t, command: []string{os.Args[0], "-test.run=^TestNodeProcess$"}, settings: data.path + " " + address}
		t.Cleanup(func() {
			if p.kill(); t.Failed() {
				t.Logf("the log of %s:\n%s", address, &p.logged)
			}
		})
		all = append(all, p)
	}
	for _, p := range all {
		p.settings += roster
	}
	return all
}

func startProcesses(t *testing.T) []*process {
	c := newCluster(t)
	var addresses []string
	for range 4 {
		addresses = append(addresses, c.add("").addr.String())
	}
	all := newProcesses(t, addresses...)
	for _, p := range all {
		p.start()
	}
	for _, p := range all {
		p.await("role", "3 voters")
	}
	return all
}

func (p *process) start() {
	p.running = exec.Command(p.command[0], p.command[1:]...)
	p.running.Env, p.running.Stderr = append(os.Environ(), nodeSettings+"="+p.settings), &p.logged
	input, err := p.running.StdinPipe()
	must(p.t, err)
	output, err := p.running.StdoutPipe()
	must(p.t, err)
	p.input, p.output = input, bufio.NewScanner(output)
	must(p.t, p.running.Start())
}

func (p *process) kill() {
	_ = p.running.Process.Kill() // It may have ended already.
	_ = p.running.Wait()
}

func (p *process) ask(command string) string {
	_, _ = fmt.Fprintln(p.input, command) // If it has ended, there is no answer.
	p.output.Scan()
	return p.output.Text()
}

func (p *process) await(command, answer string) {
	p.t.Helper()
	eventually(p.t, command+" gives "+answer, func() bool { return strings.Contains(p.ask(command), answer) })
}

func withRole(t *testing.T, all []*process, role string) (found *process) {
	eventually(t, "a node is "+role, func() bool {
		return slices.ContainsFunc(all, func(p *process) bool {
			found = p
			return strings.Contains(p.ask("role"), role)
		})
	})
	return found
}

func TestFrozenLeaderIsPassedOverAndCatchesUp(t *testing.T) {
	t.Parallel()
	all := startProcesses(t)
	client, leader := withRole(t, all, "voter false"), withRole(t, all, "leader true")
	must(t, leader.running.Process.Signal(syscall.SIGSTOP))
	for round := range 600 { // More than the voters keep of their log.
		client.await(fmt.Sprint("put round ", round), "<nil>")
	}
	must(t, leader.running.Process.Signal(syscall.SIGCONT))
	leader.await("get round", "599")
	leader.await("put back 1", "<nil>")
	client.await("get back", "1")
}

func TestAllKilledAtOnceKeepEveryAcknowledgedWrite(t *testing.T) {
	t.Parallel()
	all := startProcesses(t)
	const enough = 50
	acknowledged, busy := make(chan []string), make(chan bool, len(all))
	for i, p := range all {
		go func() {
			var keys []string
			for answer := "-"; answer != ""; {
				key := fmt.Sprint(i, "-", len(keys))
				if answer = p.ask("put " + key + " written"); answer == "<nil>" {
					if keys = append(keys, key); len(keys) == enough {
						busy <- true
					}
				}
			}
			acknowledged <- keys
		}()
	}
	for range all {
		receive(t, busy)
	}
	for _, p := range all {
		must(t, p.running.Process.Kill())
	}
	var keys []string
	for range all {
		keys = append(keys, receive(t, acknowledged)...)
	}
	for _, p := range slices.Backward(all) {
		p.kill()
		p.start()
	}
	for _, p := range all {
		p.await("put again 1", "<nil>")
		for _, key := range keys {
			if p.ask("get "+key) != "written" {
				t.Fatalf("%s is lost", key)
			}
		}
	}
}
