package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// wantMistakes checks that err has one line for each of want, which starts with it.
func wantMistakes(t *testing.T, err error, want ...string) {
	t.Helper()
	var got []string
	if err != nil {
		got = strings.Split(err.Error(), "\n")
	}
	matches := len(got) == len(want)
	for i := 0; matches && i < len(want); i++ {
		matches = strings.HasPrefix(got[i], want[i])
	}
	if !matches {
		t.Errorf("got:\n%v\nwant lines that start with:\n%s", err, strings.Join(want, "\n"))
	}
}

func mustParse(t *testing.T, text string) *Provisioning {
	t.Helper()
	p, err := ParseProvisioning("f", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func mustRead(t testing.TB, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// settingsFile writes text to a file called f in a new working directory.
func settingsFile(t *testing.T, text string) string {
	t.Helper()
	directory := t.TempDir()
	t.Chdir(directory)
	if err := os.WriteFile(filepath.Join(directory, "f"), []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return "f"
}

// alice starts a file with one good user, on lines 2 and 3.
const alice = "users:\n  - id: sip:alice@example.org\n    password: alice-secret\n"
