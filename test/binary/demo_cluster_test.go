package binary

import (
	"bufio"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"keyup/test/rig"
)

// clusterDemo returns a demo of three nodes, and a check that it has left nothing behind.
func clusterDemo(t *testing.T, flows ...string) (command *exec.Cmd, checkTidy func(output string)) {
	temporary := t.TempDir()
	command = exec.CommandContext(t.Context(), rig.Binary(t), append([]string{"demo", "--nodes", "3"}, flows...)...)
	command.Env = []string{"TMPDIR=" + temporary}
	return command, func(output string) {
		t.Helper()
		if left, _ := os.ReadDir(temporary); len(left) > 0 {
			t.Errorf("the demo left %v", left)
		}
		processes := regexp.MustCompile(`process (\d+),`).FindAllStringSubmatch(output, -1)
		if len(processes) != 3 {
			t.Errorf("the demo named %d processes in\n%s", len(processes), output)
		}
		for _, process := range processes {
			if pid, _ := strconv.Atoi(process[1]); syscall.Kill(pid, 0) == nil {
				t.Errorf("process %d is still there", pid)
			}
		}
	}
}

func TestDemoKillsTheNodeThatCarriesACall(t *testing.T) {
	flows := []string{"partner-target", "partner-forwarding", "unannounced-transfer"}
	command, checkTidy := clusterDemo(t, flows...)
	played := run(t, command).exits(0)
	for _, flow := range flows {
		played.says(demoFlows[flow]...)
	}
	played.says(`INVITE ─+>1.*alice calls bob`, `2─+ INVITE .*a call from alice`, `✗ 1 ✗.*kill -9 of node 1`,
		`re-INVITE ─+[23].*the call is taken over`, `REGISTER ─+>[23]`, `bob → alice: 25 frames sent, 25 heard`,
		`The gap in speech was [1-9]\d+ ms`)
	checkTidy(played.output)
}

func TestAnInterruptedDemoLeavesNoNodeBehind(t *testing.T) {
	command, checkTidy := clusterDemo(t)
	var output, complaint strings.Builder
	command.Stderr = &complaint
	stdout, err := command.StdoutPipe()
	if err == nil {
		err = command.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		if output.WriteString(lines.Text() + "\n"); strings.HasPrefix(lines.Text(), "Each arrow") {
			_ = command.Process.Signal(os.Interrupt) // A failure shows in the exit status.
		}
	}
	_ = command.Wait()
	outcome{t, complaint.String(), command.ProcessState.ExitCode()}.exits(1).says("the demo was interrupted")
	checkTidy(output.String())
}

func TestDemoRefusesAClusterOfTheWrongSize(t *testing.T) {
	t.Parallel()
	keyup(t, "demo", "--nodes", "2").exits(2).says("two nodes cannot survive the loss of one")
	for _, count := range []string{"0", "8"} {
		keyup(t, "demo", "--nodes", count).exits(2).says("1 node, or from 3 to 7")
	}
}
