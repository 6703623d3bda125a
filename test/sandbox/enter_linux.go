package sandbox

import (
	"bufio"
	"bytes"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"keyup/test/rig"
)

// marker is set in the environment of a test binary that runs inside.
const marker = "KEYUP_TEST_SANDBOX"

// Check says why this machine, or this user, cannot have a sandbox, or returns nil.
func Check() error {
	if os.Getenv(marker) != "" {
		return nil
	}
	trial := confined("sh", "-c", "mount -t tmpfs tmpfs /run && ip netns add trial && ip tuntap add trial mode tun")
	if output, err := trial.CombinedOutput(); err != nil {
		return fmt.Errorf("cannot make namespaces, which takes root and the Debian package iproute2: %w %s", err, bytes.TrimSpace(output))
	}
	return nil
}

func confined(program string, arguments ...string) *exec.Cmd {
	command := exec.Command(program, arguments...)
	// With Unshareflags, Go also keeps the mounts from spreading to the host.
	command.SysProcAttr = &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS | syscall.CLONE_NEWNET, Pdeathsig: syscall.SIGKILL}
	return command
}

// Run runs the body of a top-level test in a sandbox: it starts the test binary
// again for this test alone. Where there can be no sandbox, the test is skipped.
func Run(t *testing.T, body func()) {
	t.Helper()
	if os.Getenv(marker) == t.Name() {
		// The names of network namespaces live under /run.
		if err := syscall.Mount("tmpfs", "/run", "tmpfs", 0, ""); err != nil {
			t.Fatal(err)
		}
		ip(t, "link set lo up")
		body()
		return
	}
	if err := Check(); err != nil {
		t.Skip(err)
	}
	command := confined(os.Args[0], arguments(t)...)
	command.Env = append(os.Environ(), marker+"="+t.Name(), "KEYUP_TEST_BINARY="+rig.Binary(t))
	output, err := command.StdoutPipe()
	if err == nil {
		command.Stderr = command.Stdout
		err = command.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	passed := false
	for lines := bufio.NewReader(output); err == nil; {
		var line string
		line, err = lines.ReadString('\n')
		passed = passed || strings.HasPrefix(line, "--- PASS: "+t.Name()+" ")
		if line != "" && !framing.MatchString(line) {
			fmt.Fprint(t.Output(), strings.TrimPrefix(line, "    "))
		}
	}
	if err := command.Wait(); err != nil || !passed {
		t.Fatalf("the test did not pass in its sandbox: %v", command.ProcessState)
	}
}

// framing matches what the testing package says about a test, which it is about to say again.
var framing = regexp.MustCompile(`^(=== |--- |PASS\n|FAIL\n)`)

// arguments passes on the package's own flags, and what is left of the time.
func arguments(t *testing.T) []string {
	list := []string{"-test.v", "-test.run", "^" + t.Name() + "$"}
	if deadline, limited := t.Deadline(); limited {
		list = append(list, "-test.timeout", time.Until(deadline).String())
	}
	flag.Visit(func(f *flag.Flag) {
		if !strings.HasPrefix(f.Name, "test.") {
			list = append(list, "-"+f.Name+"="+f.Value.String())
		}
	})
	return list
}

func mustBeInside(t testing.TB) {
	t.Helper()
	if os.Getenv(marker) == "" {
		t.Fatal("this would change the host: it belongs in sandbox.Run")
	}
}

func ip(t testing.TB, format string, values ...any) {
	t.Helper()
	mustBeInside(t)
	line := fmt.Sprintf(format, values...)
	if output, err := exec.Command("ip", strings.Fields(line)...).CombinedOutput(); err != nil {
		t.Fatalf("ip %s: %v: %s", line, err, output)
	}
}
