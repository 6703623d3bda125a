//go:build race

package wiring_test

import (
	"os"
	"os/exec"
	"testing"

	"keyup/test/rig"
)

// The race in test/known-races.txt must not touch a node that has a process to itself.
func TestANodeStartsAndStopsWithNoRaceOverlooked(t *testing.T) {
	if os.Getenv("GORACE") == "" {
		rig.Node(t, "users: []")
		return
	}
	again := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	again.Env = append(os.Environ(), "GORACE=")
	if output, err := again.CombinedOutput(); err != nil {
		t.Errorf("%v:\n%s", err, output)
	}
}
