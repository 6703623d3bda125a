// Package binary tests the built keyup from outside, as an operator runs it.
package binary

import (
	"bytes"
	"os/exec"
	"regexp"
	"testing"

	"keyup/test/rig"
)

// outcome is what a command printed, on both its outputs, and how it exited.
type outcome struct {
	t      *testing.T
	output string
	status int
}

func keyup(t *testing.T, arguments ...string) outcome {
	t.Helper()
	return run(t, exec.CommandContext(rig.Context(t), rig.Binary(t), arguments...))
}

func run(t *testing.T, command *exec.Cmd) outcome {
	t.Helper()
	var output bytes.Buffer
	command.Stdout, command.Stderr = &output, &output
	if err := command.Run(); command.ProcessState == nil {
		t.Fatal(err)
	}
	return outcome{t, output.String(), command.ProcessState.ExitCode()}
}

func (o outcome) exits(status int) outcome {
	o.t.Helper()
	if o.status != status {
		o.t.Fatalf("exit status %d; want %d\n%s", o.status, status, o.output)
	}
	return o
}

func (o outcome) says(patterns ...string) {
	o.t.Helper()
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).MatchString(o.output) {
			o.t.Errorf("no %q in\n%s", pattern, o.output)
		}
	}
}

// must returns what gives the value, or ends the test with the error.
func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}
