package store

import (
	"bytes"
	"fmt"
	"log/slog"
	"maps"
	"strings"
	"testing"
	"time"

	"go.etcd.io/etcd/api/v3/etcdserverpb"

	"keyup/test/tools"
)

const patience = 60 * time.Second

type testStore struct {
	*Store
	logged *tools.Log
}

// open opens a lone store that listens nowhere.
func open(t testing.TB, dir string, adjust ...func(*timing)) testStore {
	t.Helper()
	data, err := Claim(dir)
	must(t, err)
	logged := new(tools.Log)
	cfg := Config{Data: data, Found: true, Log: slog.New(slog.NewTextHandler(logged, nil)), timing: presetTiming(false)}
	for _, f := range adjust {
		f(&cfg.timing)
	}
	s, err := Open(t.Context(), cfg)
	must(t, err)
	s.ownsData = true
	t.Cleanup(func() { _ = s.Close() })
	return testStore{s, logged}
}

func noUpkeep(t *timing) { t.upkeep = time.Hour }

func (s testStore) table(t testing.TB, name TableName) *Table {
	t.Helper()
	table, err := s.Table(t.Context(), name)
	must(t, err)
	return table
}

func (s testStore) apply(t testing.TB, changes ...Change) {
	t.Helper()
	must(t, s.Apply(t.Context(), changes))
}

// setFull raises or lifts the alarm with which etcd enforces its quota.
func (s testStore) setFull(t *testing.T, full bool) {
	t.Helper()
	etcd := s.server.Load().etcd
	request := &etcdserverpb.AlarmRequest{
		Action: etcdserverpb.AlarmRequest_DEACTIVATE, Alarm: etcdserverpb.AlarmType_NOSPACE, MemberID: uint64(etcd.MemberID()),
	}
	if full {
		request.Action = etcdserverpb.AlarmRequest_ACTIVATE
	}
	_, err := etcd.Alarm(t.Context(), request)
	must(t, err)
}

func put(table *Table, key Key, value string) Change { return Change{table, key, []byte(value)} }

func numbered(table *Table, count, size int) []Change {
	changes := make([]Change, count)
	for i := range changes {
		changes[i] = Change{table, Key(fmt.Sprintf("sip:user%d@example.org", i)), bytes.Repeat([]byte{byte(i)}, size)}
	}
	return changes
}

type contents map[Key]string

// holds checks All, Get and Len against want.
func holds(t *testing.T, table *Table, want contents) {
	t.Helper()
	got := make(contents)
	for key, value := range table.All() {
		got[key] = string(value)
		if single, ok := table.Get(key); !ok || !bytes.Equal(single, value) {
			t.Fatalf("Get gives %q for %s, and All %q", single, key, value)
		}
	}
	if !maps.Equal(got, want) || table.Len() != len(want) {
		t.Fatalf("holds %v with length %d, want %v", got, table.Len(), want)
	}
}

// follow reports each change as "key=value" or "key deleted".
func follow(table *Table) chan string {
	heard := make(chan string, 100)
	table.Follow(func(key Key, value []byte) {
		table.Len() // A follower may read.
		if value == nil {
			heard <- string(key) + " deleted"
		} else {
			heard <- string(key) + "=" + string(value)
		}
	})
	return heard
}

func receive[T any](t testing.TB, from <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-from:
	case <-time.After(patience):
		t.Fatal("nothing came")
	}
	return value
}

// expect waits for exactly the changes in want.
func expect(t *testing.T, heard chan string, want ...string) {
	t.Helper()
	for _, w := range want {
		if got := receive(t, heard); got != w {
			t.Fatalf("heard %q, want %q of %q", got, w, want)
		}
	}
	if len(heard) > 0 {
		t.Fatalf("also heard %q", <-heard)
	}
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); <-time.After(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func fails(t *testing.T, err error, want ...string) {
	t.Helper()
	for _, w := range want {
		if err == nil || !strings.Contains(err.Error(), w) {
			t.Errorf("got %v, want %q", err, w)
		}
	}
}
