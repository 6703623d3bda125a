package store

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"go.etcd.io/bbolt"
	"go.uber.org/goleak"
)

func TestRecordsAndIDSurviveAQuietRestart(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	dir := filepath.Join(t.TempDir(), "new", "data")
	first := open(t, dir)
	must(t, first.Healthy())
	if info, err := os.Stat(dir); err != nil || info.Mode().Perm() != 0o700 {
		t.Errorf("the directory is %v, %v", info, err)
	}
	users := first.table(t, "users")
	first.apply(t, put(users, "alice", "applied"), put(users, "bob", ""), put(users, "carol", "applied"))
	users.PutBehind("dave", []byte("behind"))
	users.DeleteBehind("carol")
	must(t, first.Close())

	_, err := first.Table(t.Context(), "other")
	for _, err := range []error{err, first.Healthy(), first.Apply(t.Context(), []Change{put(users, "alice", "late")})} {
		if !errors.Is(err, ErrClosed) {
			t.Errorf("after Close: %v", err)
		}
	}

	second := open(t, dir)
	holds(t, second.table(t, "users"), contents{"alice": "applied", "bob": "", "dave": "behind"})
	must(t, second.Close())
	if len(first.ID()) != idLength || second.ID() != first.ID() {
		t.Errorf("the ID was %q and is %q", first.ID(), second.ID())
	}
	if text := first.logged.String() + second.logged.String(); text != "" {
		t.Errorf("logged:\n%s", text)
	}
}

const writerDir = "KEYUP_TEST_WRITER_DIR"

// writeUntilKilled gives 500 records each round's number, and then prints it.
func writeUntilKilled(t *testing.T, dir string) {
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin) // It must not outlive the test.
		os.Exit(1)
	}()
	s := open(t, dir)
	changes := numbered(s.table(t, "users"), 500, 0)
	for round := 1; ; round++ {
		for i := range changes {
			changes[i].Value = []byte(strconv.Itoa(round))
		}
		s.apply(t, changes...)
		fmt.Println(round)
	}
}

func TestApplySurvivesSIGKILLWhole(t *testing.T) {
	if dir := os.Getenv(writerDir); dir != "" {
		writeUntilKilled(t, dir)
	}
	dir := t.TempDir()
	writer := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	writer.Env = append(os.Environ(), writerDir+"="+dir)
	_, err := writer.StdinPipe()
	must(t, err)
	output, err := writer.StdoutPipe()
	must(t, err)
	must(t, writer.Start())
	acknowledged := 0
	for lines := bufio.NewScanner(output); lines.Scan(); {
		acknowledged, err = strconv.Atoi(lines.Text())
		must(t, err)
		if acknowledged == 3 {
			_, err := OpenLone(t.Context(), dir, nil)
			fails(t, err, dir, "in use by another process")
			must(t, writer.Process.Kill())
		}
	}
	fails(t, writer.Wait(), "killed")

	users := open(t, dir).table(t, "users")
	rounds := make(map[string]int)
	for _, value := range users.All() {
		rounds[string(value)]++
	}
	if rounds[strconv.Itoa(acknowledged)] != 500 && rounds[strconv.Itoa(acknowledged+1)] != 500 {
		t.Errorf("round %d was acknowledged, and the records are of rounds %v", acknowledged, rounds)
	}
}

func TestUnusableDirectoryIsNamed(t *testing.T) {
	file := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(file, nil, 0o600))
	_, err := OpenLone(t.Context(), file, nil)
	fails(t, err, file, "cannot create")

	// Permissions do not bind root, but nobody can write to a directory as a file.
	dir := t.TempDir()
	must(t, os.Mkdir(filepath.Join(dir, "lock"), 0o700))
	_, err = OpenLone(t.Context(), dir, nil)
	fails(t, err, dir, "cannot write")
}

func TestFirstStartThatWasCutShortIsDoneAgain(t *testing.T) {
	dir, err := Claim(t.TempDir())
	must(t, err)
	must(t, dir.discardData())
	must(t, os.MkdirAll(filepath.Join(dir.etcd(), "member", "wal"), 0o700))
	dir.Release()
	must(t, open(t, dir.path).Healthy())
}

func TestADatabaseInUseIsNotCalledCorrupt(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	must(t, open(t, dir).Close())
	db, err := bbolt.Open(filepath.Join(dir, "etcd/member/snap/db"), 0o600, nil)
	must(t, err)
	defer db.Close()
	_, err = OpenLone(t.Context(), dir, nil)
	fails(t, err, dir, "another program has its database open")
}

func TestCorruptDataIsAnError(t *testing.T) {
	const database, log = "etcd/member/snap/db", "etcd/member/wal/0000000000000000-0000000000000000.wal"
	sound := t.TempDir()
	s := open(t, sound)
	s.apply(t, numbered(s.table(t, "users"), 500, 600)...)
	must(t, s.Close())
	must(t, os.Truncate(filepath.Join(sound, log), 1<<20)) // Most of it is spare room.

	overwrite := func(offset int64, size int) func(string) error {
		return func(path string) error {
			file, err := os.OpenFile(path, os.O_WRONLY, 0)
			if err != nil {
				return err
			}
			_, err = file.WriteAt(bytes.Repeat([]byte{0x5a}, size), offset)
			return errors.Join(err, file.Close())
		}
	}
	truncate := func(size int64) func(string) error {
		return func(path string) error { return os.Truncate(path, size) }
	}
	page := os.Getpagesize()
	for _, c := range []struct {
		name, file string
		damage     func(path string) error
	}{
		{"database header", database, overwrite(0, 2*page)},
		{"database pages", database, overwrite(int64(2*page), 200_000)},
		{"database cut short", database, truncate(int64(4 * page))},
		{"database empty", database, truncate(0)},
		{"database missing", database, os.Remove},
		{"log header", log, overwrite(0, 64)},
		{"log entry", log, overwrite(50_000, 64)},
		{"log cut short", log, truncate(50_000)},
		{"log missing", log, os.Remove},
	} {
		t.Run(c.name, func(t *testing.T) {
			dir := t.TempDir()
			must(t, os.CopyFS(dir, os.DirFS(sound)))
			must(t, c.damage(filepath.Join(dir, c.file)))
			_, err := OpenLone(t.Context(), dir, nil)
			fails(t, err, dir, "corrupt")
		})
	}
	if got := open(t, sound).table(t, "users").Len(); got != 500 {
		t.Errorf("the undamaged copy holds %d records", got)
	}
}

func TestFatalErrorInEtcdSparesTheProcess(t *testing.T) {
	s := open(t, t.TempDir())
	users := s.table(t, "users")
	s.apply(t, put(users, "alice", "1"))
	defer s.server.Load().etcd.HardStop() // This one is in fact sound.

	go s.server.Load().etcd.Logger().Fatal("failed to save")
	eventually(t, "the store is unhealthy", func() bool { return s.Healthy() != nil })
	fails(t, s.Apply(t.Context(), []Change{put(users, "bob", "2")}), "failed to save")
	users.PutBehind("carol", []byte("3"))
	holds(t, users, contents{"alice": "1", "carol": "3"})
	fails(t, s.Close(), "pending writes are lost", "failed to save")
}

func TestRestartLiftsTheQuotaAlarm(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir, noUpkeep)
	s.setFull(t, true)
	must(t, s.Close())
	s = open(t, dir)
	eventually(t, "the store is healthy", func() bool { return s.Healthy() == nil })
	s.apply(t, put(s.table(t, "users"), "alice", "1"))
}
