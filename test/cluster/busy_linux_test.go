package cluster

import (
	"flag"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"keyup/test/rig"
	"keyup/test/sandbox"
)

var busyFor = flag.Duration("busy", 0, "how long two sites bear busy cores and a poor link; 0 skips that test")

func TestNoHealthyNodeIsDeclaredDead(t *testing.T) {
	if *busyFor == 0 {
		t.Skip("run by make test-netns")
	}
	sandbox.Run(t, func() {
		link := sandbox.Link{Delay: 40 * time.Millisecond, Loss: 0.01}
		f, network := twoSites(t, link)
		standing, clerks := f.talking(f.pairs(6, f.Members...)), f.clerks(20)
		busy := f.traffic(rig.Patience, slices.Concat(callingAll(f.pairs(6, f.Members...), 50), changing(clerks))...)

		stop := burn(t)
		idleBefore, allBefore := coreTime(t)
		time.Sleep(*busyFor)
		idle, all := coreTime(t)
		stop()
		busy.stop()
		idleShare := float64(idle-idleBefore) / float64(all-allBefore)
		good, bad := busy.outcomes()
		t.Logf("for %v, %d cores were %.2f%% idle; %d calls and changes went well, and %d did not%s",
			*busyFor, runtime.NumCPU(), 100*idleShare, good, len(bad), listed(bad))
		if idleShare > 0.02 {
			t.Error("the cores were not kept busy")
		}
		f.nobodyDeclaredDead()
		f.must(f.Whole())
		checkLink(t, network, link)
		each(f, clerks, (*clerk).audit)
		each(f, standing, call.finish)

		// The test would be blind if a real death were not logged as it expects.
		f.Members[2].Kill()
		f.AwaitWhole()
		if len(f.Members[0].Logged("member declared dead")) == 0 {
			t.Error("a node that was killed was not declared dead")
		}
	})
}

// burn runs two endless loops for each core, at the priority of the nodes.
func burn(t *testing.T) (stop func()) {
	var loops []*exec.Cmd
	stop = func() {
		for _, loop := range loops {
			_ = loop.Process.Kill()
			_ = loop.Wait() // It reports the kill.
		}
		loops = nil
	}
	t.Cleanup(stop)
	for range 2 * runtime.NumCPU() {
		loop := exec.Command("sh", "-c", "while :; do :; done")
		loop.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
		if err := loop.Start(); err != nil {
			t.Fatal(err)
		}
		loops = append(loops, loop)
	}
	return stop
}

// coreTime returns the ticks that all cores have spent idle, and in all (proc_stat(5)).
func coreTime(t *testing.T) (idle, all int) {
	const firstIdle, lastIdle, states = 3, 4, 8
	text, err := os.ReadFile("/proc/stat")
	if err != nil {
		t.Fatal(err)
	}
	for state, field := range strings.Fields(string(text))[1 : 1+states] {
		ticks, err := strconv.Atoi(field)
		if err != nil {
			t.Fatal(err)
		}
		if all += ticks; state >= firstIdle && state <= lastIdle {
			idle += ticks
		}
	}
	return idle, all
}
