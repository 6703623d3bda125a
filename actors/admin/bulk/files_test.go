package bulk

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"keyup/test/tools"
)

func TestAFileIsWrittenWholeOrNotAtAll(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "users.yaml")
	for _, failure := range []error{nil, io.ErrUnexpectedEOF} {
		err := WriteWhole(path, func(w io.Writer) error {
			_, err := io.WriteString(w, map[bool]string{true: "whole", false: "part"}[failure == nil])
			return errors.Join(err, failure)
		})
		text, _ := os.ReadFile(path)
		files, _ := os.ReadDir(folder)
		info, _ := os.Stat(path)
		if !errors.Is(err, failure) || string(text) != "whole" || len(files) != 1 || info.Mode() != 0o600 {
			t.Errorf("got %v, and %q with mode %v among %v", err, text, info.Mode(), files)
		}
	}
}

func TestAFolderStandsForItsProvisioningFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"in/a.CSV", "in/deep/b.xml", "in/notes.txt", "in/~$a.csv", "in/.git/c.yaml", "in/._a.csv", "none/notes.txt"} {
		if err := errors.Join(os.MkdirAll(filepath.Dir(name), 0o700), os.WriteFile(name, nil, 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	var names []string
	sources, err := SourcesAt([]string{"in", "-", "none/notes.txt"})
	for _, source := range sources {
		names = append(names, source.Name)
	}
	if err != nil || !slices.Equal(names, []string{"in/a.CSV", "in/deep/b.xml", "stdin", "none/notes.txt"}) {
		t.Errorf("got %q, %v", names, err)
	}
	if err := os.Truncate("in/a.CSV", MaxUpload+1); err != nil {
		t.Fatal(err)
	}
	for path, cause := range map[string]string{"none": "holds no .yaml", "absent": "no such file", "in": "256 MiB"} {
		if _, err := SourcesAt([]string{path}); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s gave %v", path, err)
		}
	}
}

func TestTheBarShowsEachStage(t *testing.T) {
	var screen tools.Log
	bar := &Bar{out: &screen}
	for _, p := range []ImportProgress{{Uploading, 0, 4096}, {Checking, 0, 4000}, {Storing, 0, 7}} {
		bar.Show(p)
	}
	bar.Close()
	for _, text := range []string{"upload", "check", "0%", "store 7 records"} {
		if !strings.Contains(screen.String(), text) {
			t.Errorf("no %q in %q", text, screen.String())
		}
	}
}
