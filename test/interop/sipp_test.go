package interop

import (
	"bufio"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"keyup/test/rig"
	"keyup/test/tools"
)

// A sipp is one run of SIPp. Only its test's goroutine may use it.
type sipp struct {
	t      *testing.T
	name   string
	folder string
	exited chan struct{}
	status error // Set once exited is closed.
}

func scenarioFile(name string) string { return filepath.Join("testdata", name+".xml") }

// start plays a scenario once, unless the flags say otherwise.
func (p *phone) start(scenario string, flags ...string) *sipp {
	p.t.Helper()
	s := &sipp{t: p.t, name: p.user + "'s " + scenario, folder: p.t.TempDir(), exited: make(chan struct{})}
	host, port := p.address.Addr().String(), int(p.address.Port())
	command := exec.CommandContext(p.t.Context(), tools.Need(p.t, "sipp", "sip-tester"), append([]string{
		p.server.SIP.String(), "-sf", scenarioFile(scenario), "-m", "1", "-r", "200", "-nostdin",
		"-t", p.transport, "-i", host, "-bind_local", "-p", strconv.Itoa(port),
		"-ci", host, "-cp", strconv.Itoa(port + 1), "-mi", host, "-mp", strconv.Itoa(port + 2),
		"-s", p.user, "-ap", "secret", "-key", "id", p.id,
		"-key", "speech_port", portOf(p.speech), "-key", "floor_port", portOf(p.floor),
		"-trace_msg", "-message_file", filepath.Join(s.folder, "messages"),
		"-trace_err", "-error_file", filepath.Join(s.folder, "errors"),
		"-trace_logs", "-log_file", filepath.Join(s.folder, "log"),
	}, flags...)...)
	var complaints strings.Builder
	command.Stderr = &complaints
	if err := command.Start(); err != nil {
		p.t.Fatal(err)
	}
	go func() {
		s.status = command.Wait()
		close(s.exited)
	}()
	p.t.Cleanup(func() {
		<-s.exited // The test's context has ended, which kills it.
		if p.t.Failed() {
			p.t.Logf("%s:\n%.4000s\n%.4000s\n%.20000s", s.name, &complaints, s.read("errors"), s.read("messages"))
		}
	})
	return s
}

// read returns one of the run's files, which is empty until SIPp has something to put in it.
func (s *sipp) read(name string) string {
	text, err := os.ReadFile(filepath.Join(s.folder, name))
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		s.t.Fatal(err)
	}
	return string(text)
}

// failedCheck matches what SIPp reports when a scenario is not kept to. Its exit
// status is not enough, as that leaves the out-of-call scenario out.
var failedCheck = regexp.MustCompile(`(?i)(failed regexp|regexp matched but|with check_it|aborting call).*`)

// verdict waits for the run to end, and returns why it failed, if it did.
func (s *sipp) verdict() error {
	select {
	case <-s.exited:
		return errors.Join(s.status, s.fault())
	case <-rig.Context(s.t).Done():
		return errors.Join(errors.New("never ended"), s.fault())
	}
}

func (s *sipp) fault() error {
	if report := failedCheck.FindString(s.read("errors")); report != "" {
		return errors.New(report)
	}
	return nil
}

func (s *sipp) succeeds() *sipp {
	s.t.Helper()
	if err := s.verdict(); err != nil {
		s.t.Fatalf("%s: %v", s.name, err)
	}
	return s
}

// await waits until the scenario has logged so many lines that start with word,
// with no check failed on the way, and returns the rest of each.
func (s *sipp) await(word string, count int) (rests []string) {
	s.t.Helper()
	rig.Eventually(s.t, func() error {
		rests = nil
		for line := range strings.Lines(s.read("log")) {
			if rest, ok := strings.CutPrefix(line, word); ok && strings.HasSuffix(rest, "\n") {
				rests = append(rests, strings.TrimSpace(rest))
			}
		}
		if err := s.fault(); err != nil {
			s.t.Fatalf("%s: %v", s.name, err)
		}
		if len(rests) != count {
			return fmt.Errorf("%s logged %q %d times, want %d", s.name, word, len(rests), count)
		}
		return nil
	})
	return rests
}

// hold starts so many calls of a scenario that waits for a cue from its 3PCC
// twin. It returns once all are waiting, with the function that gives the cue.
func (p *phone) hold(scenario string, calls int) (run *sipp, cue func()) {
	p.t.Helper()
	run, awaitWaiting := p.startWithTwin(scenario, "-m", strconv.Itoa(calls), "-l", strconv.Itoa(calls))
	return run, awaitWaiting(calls)
}

// startWithTwin is the first half of [phone.hold], and returns the second.
func (p *phone) startWithTwin(scenario string, flags ...string) (run *sipp, awaitWaiting func(calls int) (cue func())) {
	p.t.Helper()
	must := func(err error) {
		p.t.Helper()
		if err != nil {
			p.t.Fatalf("twin of %s's %s: %v", p.user, scenario, err)
		}
	}
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: p.address.Addr().AsSlice()})
	must(err)
	defer listener.Close()
	must(listener.SetDeadline(time.Now().Add(rig.Patience)))
	run = p.start(scenario, append(flags, "-3pcc", listener.Addr().String())...)
	twin, err := listener.Accept()
	must(err)
	p.t.Cleanup(func() { twin.Close() })

	return run, func(calls int) func() {
		must(twin.SetReadDeadline(time.Now().Add(rig.Patience)))
		const endOfCommand = 0x1b
		var commands []byte
		reader := bufio.NewReader(twin)
		for range calls {
			command, err := reader.ReadBytes(endOfCommand)
			must(err)
			commands = append(commands, command...)
		}
		return func() {
			_, err := twin.Write(commands)
			must(err)
		}
	}
}
