package store

import (
	"context"
	"maps"
)

// Snapshot holds the records of every table but the store's own, of its members.
// Its values are shared, and must not be changed.
type Snapshot map[TableName]map[Key][]byte

// Snapshot returns all tables as they were at one revision, which has all that any
// node committed, and all that this one wrote behind, before the call.
func (s *Store) Snapshot(ctx context.Context) (Snapshot, error) {
	if err := s.Flush(ctx); err != nil {
		return nil, err
	}
	if err := s.Sync(ctx); err != nil {
		return nil, err
	}
	s.telling.Lock() // What the tables store changes only under it.
	defer s.telling.Unlock()
	snapshot := Snapshot{}
	for _, t := range s.allTables() {
		if t.name != nodesTable {
			snapshot[t.name] = maps.Clone(t.stored)
		}
	}
	return snapshot, nil
}

// ApplyInParts makes any number of changes, in order, in transactions that even an external etcd
// takes with its default limits. Each is an [Store.ApplyIf] with the conditions.
func (s *Store) ApplyInParts(ctx context.Context, conditions []Condition, changes []Change) error {
	for len(changes) > 0 {
		size := s.fitting(changes)
		if err := s.ApplyIf(ctx, conditions, changes[:size]); err != nil {
			return err
		}
		changes = changes[size:]
	}
	return nil
}

// fitting returns how many of the changes, from the first, fit a batch. It is at least one.
func (s *Store) fitting(changes []Change) int {
	taken := load{}
	for i, c := range changes {
		if taken = taken.plus(load{1, c.size()}); i > 0 && !taken.fits(s.batchRoom) {
			return i
		}
	}
	return len(changes)
}
