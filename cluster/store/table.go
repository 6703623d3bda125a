package store

import (
	"context"
	"fmt"
	"iter"
	"maps"
	"strings"
	"sync"
)

// Key names a record in a table.
type Key string

// TableName names a table. It holds no "/".
type TableName string

// Table mirrors one key prefix in memory. Any goroutine may use it. The values
// that it hands out are shared, and must not be changed.
type Table struct {
	store  *Store
	name   TableName
	prefix string

	// telling is held from a change until the followers have heard of it, and
	// guards followers. It is taken before mu.
	telling   sync.Mutex
	followers []func(Key, []byte)

	mu       sync.RWMutex
	stored   map[Key][]byte  // What etcd holds.
	pending  map[Key]*record // Writes behind, which hide what is stored.
	revision int64           // How far stored and the followers have got.
	advanced chan struct{}   // Closed and replaced when revision grows.
}

// record is a key's new value, or nil for its deletion.
type record struct {
	key   Key
	value []byte
}

// Table returns the table of that name, loaded and kept current until Close.
// The same name gives the same table.
func (s *Store) Table(ctx context.Context, name TableName) (*Table, error) {
	if name == "" || len(name) > MaxKeySize || strings.Contains(string(name), "/") {
		return nil, fmt.Errorf(`table name %q must be 1 to %d octets without "/"`, name, MaxKeySize)
	}
	s.opening.Lock()
	defer s.opening.Unlock()
	if err := context.Cause(s.life); err != nil {
		return nil, fmt.Errorf("load table %s: %w", name, err)
	}
	if t, ok := s.tables.Load(name); ok {
		return t.(*Table), nil
	}
	t := &Table{
		store: s, name: name, prefix: "table/" + string(name) + "/",
		stored: make(map[Key][]byte), pending: make(map[Key]*record), advanced: make(chan struct{}),
	}
	ctx, cancel := s.whileAlive(ctx)
	defer cancel()
	if err := t.load(ctx); err != nil {
		return nil, fmt.Errorf("load table %s: %w", name, err)
	}
	changes := t.watch()
	s.watchers.Go(func() { t.mirror(changes) })
	s.tables.Store(name, t)
	return t, nil
}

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
// must be quick, and must not call Apply, Follow, Table or Close.
func (t *Table) Follow(follower func(key Key, value []byte)) {
	t.telling.Lock()
	defer t.telling.Unlock()
	for key, value := range t.All() {
		follower(key, value)
	}
	t.followers = append(t.followers, follower)
}

// tell passes records to the followers. The caller holds telling, but not mu.
func (t *Table) tell(records []record) {
	for _, r := range records {
		for _, follower := range t.followers {
			follower(r.key, r.value)
		}
	}
}

func (r record) applyTo(records map[Key][]byte) {
	if r.value == nil {
		delete(records, r.key)
	} else {
		records[r.key] = r.value
	}
}
