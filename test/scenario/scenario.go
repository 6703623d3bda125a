// Package scenario plays text scenarios against a pure state machine.
//
// A scenario is a list of steps with blank lines between them. A step has input
// lines, then "----", then every effect that the input must have. A line that
// starts with # is a comment, and a step without "----" must have no effect.
//
// With KEYUP_REWRITE=1 the effects in the files are replaced by the actual
// ones. Read the diff against the specification before committing it.
package scenario

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const divider = "----"

// Player feeds one input line to a machine, and describes each effect in a line.
type Player func(line string) []string

// Run plays each file that matches pattern as a subtest, with a new Player.
func Run(t *testing.T, pattern string, newPlayer func(*testing.T) Player) {
	t.Helper()
	paths, err := filepath.Glob(pattern)
	if err != nil || len(paths) == 0 {
		t.Fatalf("no scenario matches %s (%v)", pattern, err)
	}
	for _, path := range paths {
		t.Run(strings.TrimSuffix(filepath.Base(path), ".txt"), func(t *testing.T) {
			playFile(t, path, newPlayer(t))
		})
	}
}

func playFile(t *testing.T, path string, play Player) {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	rewrite := os.Getenv("KEYUP_REWRITE") != ""
	var played []string
	lineNumber := 1
	for step := range strings.SplitSeq(strings.TrimRight(string(text), "\n"), "\n\n") {
		lines := strings.Split(step, "\n")
		input, want := lines, []string(nil)
		at := slices.Index(lines, divider)
		if at >= 0 {
			input, want = lines[:at], lines[at+1:]
		}
		got := playStep(input, play)
		if !rewrite && !slices.Equal(got, want) {
			t.Fatalf("%s:%d:\n%s\n---- got\n%s\n---- want\n%s", path, lineNumber,
				strings.Join(input, "\n"), strings.Join(got, "\n"), strings.Join(want, "\n"))
		}
		if at >= 0 || len(got) > 0 {
			input = slices.Concat(input, []string{divider}, got)
		}
		played = append(played, strings.Join(input, "\n"))
		lineNumber += len(lines) + 1
	}
	if rewrite {
		if err := os.WriteFile(path, []byte(strings.Join(played, "\n\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

func playStep(input []string, play Player) (effects []string) {
	for _, line := range input {
		if line != "" && !strings.HasPrefix(line, "#") {
			effects = append(effects, play(line)...)
		}
	}
	return effects
}
