package store

import (
	"errors"
	"slices"
	"strconv"
	"strings"
	"testing"
)

func TestApplyIsSeenOnReturn(t *testing.T) {
	s := open(t, t.TempDir())
	users, user := s.table(t, "users"), s.table(t, "user")
	s.apply(t, put(users, "alice", "1"))
	heard := follow(users)
	s.apply(t, put(users, "bob", "1"), Change{users, "alice", nil}, put(user, "s/carol", "3"), put(users, "bob", "2"))
	if len(heard) != 3 {
		t.Errorf("the follower had heard %d changes", len(heard))
	}
	expect(t, heard, "alice=1", "bob=2", "alice deleted")
	holds(t, users, contents{"bob": "2"})
	holds(t, user, contents{"s/carol": "3"})

	s.apply(t, Change{users, "nobody", nil}, put(user, "dave", "4"))
	s.apply(t)
	expect(t, heard)
	if s.table(t, "users") != users {
		t.Error("one name gave two tables")
	}
}

func TestLimitsRefuseTheWholeApply(t *testing.T) {
	s := open(t, t.TempDir())
	users := s.table(t, "users")
	for want, bad := range map[string][]Change{
		"a key in table users":      {put(users, Key(strings.Repeat("k", MaxKeySize+1)), "")},
		`the value of "bob"`:        {{users, "bob", make([]byte, MaxValueSize+1)}},
		"and the limit is 250000":   make([]Change, MaxApplyChanges),
		"octets at once":            slices.Repeat([]Change{{users, "bob", make([]byte, MaxValueSize)}}, MaxApplySize/MaxValueSize),
		"names no table of this st": {{Key: "bob"}},
	} {
		fails(t, s.Apply(t.Context(), append(bad, put(users, "alice", "1"))), want)
	}
	users.PutBehind("bob", make([]byte, MaxValueSize+1))
	holds(t, users, contents{})
	_, err := s.Table(t.Context(), "a/b")
	fails(t, err, `table name "a/b"`)
}

func TestTableLargerThanAPageLoadsWhole(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	s.apply(t, numbered(s.table(t, "users"), pageSize+1, 1)...)
	must(t, s.Close())
	if got := open(t, dir).table(t, "users").Len(); got != pageSize+1 {
		t.Errorf("loaded %d records", got)
	}
}

func TestEchoNeverUndoesALaterWrite(t *testing.T) {
	s := open(t, t.TempDir())
	calls := s.table(t, "calls")
	told := make(chan int, 1000)
	calls.Follow(func(key Key, value []byte) {
		if key == "counter" {
			number, _ := strconv.Atoi(string(value))
			told <- number
		}
	})
	// Keep rewriting one key while five batches go to etcd and come back.
	batches := func() int64 { return s.server.Load().etcd.KV().Rev() }
	last := 0
	for end := batches() + 5; batches() < end; {
		last++
		calls.PutBehind("counter", []byte(strconv.Itoa(last)))
		if got, _ := calls.Get("counter"); string(got) != strconv.Itoa(last) {
			t.Fatalf("wrote %d and read %s", last, got)
		}
	}
	for previous := 0; previous != last; {
		number := receive(t, told)
		if number <= previous {
			t.Fatalf("the follower heard %d after %d", number, previous)
		}
		previous = number
	}
}

func TestApplyOvertakesAWriteBehind(t *testing.T) {
	s := open(t, t.TempDir())
	users := s.table(t, "users")
	users.PutBehind("alice", []byte("earlier"))
	users.PutBehind("bob", []byte("earlier"))
	s.apply(t, put(users, "alice", "later"), Change{users, "bob", nil})
	holds(t, users, contents{"alice": "later"})
	must(t, s.Close())
	holds(t, users, contents{"alice": "later"})
}

func TestWritesBehindWaitOutAFailure(t *testing.T) {
	s := open(t, t.TempDir(), noUpkeep)
	users := s.table(t, "users")
	s.apply(t, put(users, "bob", "stored"))
	heard := follow(users)
	expect(t, heard, "bob=stored")

	s.setFull(t, true)
	err := s.Apply(t.Context(), []Change{{users, "bob", nil}, put(users, "carol", "refused")})
	if !errors.Is(err, ErrFull) {
		t.Errorf("Apply gave %v", err)
	}
	eventually(t, "the store is unhealthy", func() bool { return errors.Is(s.Healthy(), ErrFull) })
	users.PutBehind("alice", []byte("1"))
	eventually(t, "a flush fails", func() bool { return strings.Contains(s.logged.String(), "keeping writes in memory") })
	users.PutBehind("alice", []byte("2"))
	holds(t, users, contents{"alice": "2", "bob": "stored"})

	s.setFull(t, false)
	expect(t, heard, "alice=2")
	eventually(t, "the store is healthy", func() bool { return s.Healthy() == nil })
}

func TestCloseFlushesMoreThanOneBatch(t *testing.T) {
	s := open(t, t.TempDir())
	users := s.table(t, "users")
	for _, c := range numbered(users, embeddedBatch.operations+1, 1) {
		users.PutBehind(c.Key, c.Value)
	}
	must(t, s.Close())
	if len(users.stored) != embeddedBatch.operations+1 || len(users.pending) != 0 {
		t.Errorf("%d stored and %d pending", len(users.stored), len(users.pending))
	}
}
