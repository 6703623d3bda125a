package store

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"
	"sync"
)

// Key names a record in a table.
type Key string

// TableName names a table. It holds no "/".
type TableName string

func (name TableName) check() error {
	if name == "" || len(name) > MaxKeySize || strings.Contains(string(name), "/") {
		return fmt.Errorf(`table name %.80q must be 1 to %d octets without "/"`, name, MaxKeySize)
	}
	return nil
}

// Table mirrors one key prefix in memory. Any goroutine may use it. The values
// that it hands out are shared, and must not be changed.
type Table struct {
	store  *Store
	name   TableName
	prefix string

	followers []func(Key, []byte) // Guarded by the store's telling.

	mu      sync.RWMutex
	stored  map[Key][]byte  // What etcd holds.
	pending map[Key]*record // Writes behind, which hide what is stored.
}

// record is a key's new value, or nil for its deletion.
type record struct {
	key   Key
	value []byte
}

// Table returns the table of that name, loaded and kept current until Close.
// The same name gives the same table.
func (s *Store) Table(ctx context.Context, name TableName) (*Table, error) {
	if err := name.check(); err != nil {
		return nil, err
	}
	if err := cmp.Or(context.Cause(s.life), context.Cause(ctx)); err != nil {
		return nil, fmt.Errorf("load table %s: %w", name, err)
	}
	return s.tableNamed(name), nil
}

func (s *Store) tableNamed(name TableName) *Table {
	s.tablesMu.Lock()
	defer s.tablesMu.Unlock()
	if s.tables[name] == nil {
		s.tables[name] = &Table{
			store: s, name: name, prefix: s.root + tablePrefix + string(name) + "/",
			stored: make(map[Key][]byte), pending: make(map[Key]*record),
		}
	}
	return s.tables[name]
}

func (s *Store) allTables() []*Table {
	s.tablesMu.Lock()
	defer s.tablesMu.Unlock()
	return slices.Collect(maps.Values(s.tables))
}

// Name returns the table's name.
func (t *Table) Name() TableName { return t.name }

// Get returns the value of key, if there is one.
func (t *Table) Get(key Key) ([]byte, bool) {
	t.mu.RLock()
	defer t.mu.RUnlock()
	if write, ok := t.pending[key]; ok {
		return write.value, write.value != nil
	}
	value, ok := t.stored[key]
	return value, ok
}

// All yields, in no order, the records that were there when the loop began.
func (t *Table) All() iter.Seq2[Key, []byte] {
	return func(yield func(Key, []byte) bool) {
		t.mu.RLock()
		records := maps.Clone(t.stored)
		for _, write := range t.pending {
			write.applyTo(records)
		}
		t.mu.RUnlock()
		maps.All(records)(yield)
	}
}

// Len counts the records.
func (t *Table) Len() int {
	t.mu.RLock()
	defer t.mu.RUnlock()
	n := len(t.stored)
	for key, write := range t.pending {
		if t.stored[key] != nil {
			n--
		}
		if write.value != nil {
			n++
		}
	}
	return n
}

// Follow calls follower for every record before it returns, and from then on
// for every change, with nil for a deletion. Calls come in order and never at
// the same time. A write behind is told once it is stored, unless a later one
// has replaced it, so a call may repeat what the follower knows.
//
// A follower may read any table and write behind. Writers wait for it, so it
// must be quick, and must not call Follow, Close or what waits for the store.
func (t *Table) Follow(follower func(key Key, value []byte)) {
	t.store.telling.Lock()
	defer t.store.telling.Unlock()
	for key, value := range t.All() {
		follower(key, value)
	}
	t.followers = append(t.followers, follower)
}

// AfterChanges calls done whenever the followers of all tables have heard whole
// transactions, and no part of another. It is bound by the rules for a follower.
func (s *Store) AfterChanges(done func()) {
	s.telling.Lock()
	defer s.telling.Unlock()
	s.afterChanges = append(s.afterChanges, done)
	done()
}

// tell passes changes to the followers. The caller holds telling, but no table's mu.
func (s *Store) tell(changes []Change) {
	if len(changes) == 0 {
		return
	}
	for _, c := range changes {
		for _, follower := range c.Table.followers {
			follower(c.Key, c.Value)
		}
	}
	for _, done := range s.afterChanges {
		done()
	}
}

func (r record) applyTo(records map[Key][]byte) {
	if r.value == nil {
		delete(records, r.key)
	} else {
		records[r.key] = r.value
	}
}
