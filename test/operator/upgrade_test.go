package operator

import (
	"archive/zip"
	"errors"
	"flag"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"keyup/test/rig"
)

const upgradeFixtures = "testdata/upgrade"

var newFixture = flag.String("new-fixture", "", "Write a data directory and a backup of this version under this name in "+upgradeFixtures)

// upgradeServe keeps records for a hundred years, so that those of a fixture do not expire.
func upgradeServe(t *testing.T, data string) *rig.Process {
	t.Helper()
	return rig.Serve(t, data, "--config", rig.File(t, "keyup.yaml", "records.keep_days: 36500"))
}

func TestWhatEarlierVersionsWroteOpensWhole(t *testing.T) {
	t.Parallel()
	if *newFixture != "" {
		writeUpgradeFixture(t, filepath.Join(upgradeFixtures, *newFixture))
	}
	backups, _ := filepath.Glob(upgradeFixtures + "/*/keyup.backup")
	if len(backups) == 0 {
		t.Fatal("there is no fixture")
	}
	findsAll := func(t *testing.T, node *rig.Process) {
		bulkFinds(t, node.HTTP, node.SIP)
		for path, texts := range map[string][]string{
			"history": {`"sip:alice@example.org"`, `"sip:bob@example.org"`, `"outcome":"completed"`},
			"audit":   {"stdin; users: 3 added"},
		} {
			if items := bulkList(t, node.HTTP, path); !slices.ContainsFunc(items, func(item string) bool {
				return !slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(item, text) })
			}) {
				t.Errorf("%s has nothing with %q: %q", path, texts, items)
			}
		}
	}
	for _, backup := range backups {
		folder := filepath.Dir(backup)
		t.Run(filepath.Base(folder)+"/backup", func(t *testing.T) {
			node := upgradeServe(t, t.TempDir())
			rig.Keyup(t, node.HTTP, "restore", backup).Want(0)
			findsAll(t, node)
		})
		t.Run(filepath.Base(folder)+"/data directory", func(t *testing.T) {
			packed, err := zip.OpenReader(filepath.Join(folder, "data.zip"))
			if err != nil {
				t.Fatal(err)
			}
			defer packed.Close()
			data := t.TempDir()
			if err := os.CopyFS(data, packed); err != nil {
				t.Fatal(err)
			}
			findsAll(t, upgradeServe(t, data))
		})
	}
}

func writeUpgradeFixture(t *testing.T, folder string) {
	if err := os.Mkdir(folder, 0o750); errors.Is(err, fs.ErrExist) {
		t.Fatalf("%s exists, and a fixture is never written again: choose another name", folder)
	} else if err != nil {
		t.Fatal(err)
	}
	data := t.TempDir()
	node := upgradeServe(t, data)
	bulkUse(t, node.HTTP, node.SIP)
	rig.Keyup(t, node.HTTP, "backup", filepath.Join(folder, "keyup.backup")).Want(0)
	if status := node.Terminate(t); status != 0 {
		t.Fatalf("the node ended with %d", status)
	}
	file, err := os.Create(filepath.Join(folder, "data.zip"))
	if err != nil {
		t.Fatal(err)
	}
	packed := zip.NewWriter(file)
	if err := errors.Join(packed.AddFS(os.DirFS(data)), packed.Close(), file.Close()); err != nil {
		t.Fatal(err)
	}
}
