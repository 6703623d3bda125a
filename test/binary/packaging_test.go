package binary

import (
	"debug/elf"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"keyup/test/rig"
	"keyup/test/tools"
)

// runIn returns the output of a command that must succeed.
func runIn(t *testing.T, folder, program string, arguments ...string) string {
	t.Helper()
	command := exec.CommandContext(t.Context(), program, arguments...)
	command.Dir = folder
	output, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s", program, arguments, err, output)
	}
	return string(output)
}

func TestTheArchiveRunsTheDemoAnywhere(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the archives are for Linux")
	}
	dist, name := t.TempDir(), "keyup-v0-linux-"+runtime.GOARCH
	runIn(t, tools.Root(), tools.Need(t, "make", "make"), "dist", "ARCHS="+runtime.GOARCH, "DIST="+dist, "VERSION=v0")
	runIn(t, dist, "sha256sum", "--check", "SHA256SUMS")
	listed := strings.Fields(runIn(t, dist, "tar", "-xvzf", name+".tar.gz"))
	for _, file := range []string{"README.md", "docs/install.md", "config/samples/keyup.service", "config/samples/users.yaml"} {
		if !slices.Contains(listed, name+"/"+file) {
			t.Errorf("the archive lacks %s", file)
		}
	}
	keyup := filepath.Join(dist, name, "keyup")
	program, err := elf.Open(keyup)
	if err != nil {
		t.Fatal(err)
	}
	defer program.Close()
	if slices.ContainsFunc(program.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP }) {
		t.Error("the binary is not static")
	}
	if version := runIn(t, dist, keyup, "version"); !strings.Contains(version, "v0") {
		t.Errorf("its version is %s", version)
	}
	runIn(t, t.TempDir(), keyup, "demo", "plain-call")
}

func TestTheInstalledBinaryRunsTheDemoAnywhere(t *testing.T) {
	// Other tests are running bin/keyup, which must not be replaced under them.
	prefix := t.TempDir()
	runIn(t, tools.Root(), tools.Need(t, "make", "make"), "install", "PREFIX="+prefix, "BINARY="+filepath.Join(t.TempDir(), "keyup"))
	runIn(t, t.TempDir(), filepath.Join(prefix, "bin", "keyup"), "demo", "plain-call")
}

func TestSystemdTakesTheUnit(t *testing.T) {
	analyze := tools.Need(t, "systemd-analyze", "systemd")
	unit, err := os.ReadFile(filepath.Join(tools.Root(), "config/samples/keyup.service"))
	if err != nil {
		t.Fatal(err)
	}
	path := rig.File(t, "keyup.service", strings.ReplaceAll(string(unit), "/usr/local/bin/keyup", rig.Binary(t)))
	// It only warns of a setting that it does not know.
	if report := runIn(t, "", analyze, "verify", path); strings.Contains(report, "keyup.service") {
		t.Error(report)
	}
}
