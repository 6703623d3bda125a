package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
)

// MaxConditions is the most conditions in one ApplyIf.
const MaxConditions = 16

// ErrConflict is the cause of a write whose condition does not hold. By then the
// tables show what the store held instead, or something later.
var ErrConflict = errors.New("the stored record has changed")

// Condition holds if a key has Value, or is absent if that is nil.
type Condition Change

type condition struct {
	Change
	anyValue bool // The key need only be present.
}

// Swap changes key from old to value, where nil means absent, or else returns ErrConflict.
func (t *Table) Swap(ctx context.Context, key Key, old, value []byte) error {
	return t.store.ApplyIf(ctx, []Condition{{t, key, old}}, []Change{{t, key, value}})
}

// Succeed deletes from and creates to, both at once. It returns ErrConflict
// unless from is present and to is absent, so only one of many callers wins.
func (t *Table) Succeed(ctx context.Context, from, to Key, value []byte) error {
	if value == nil {
		value = []byte{}
	}
	conditions := []condition{{Change{t, from, nil}, true}, {Change{t, to, nil}, false}}
	return t.store.applyIf(ctx, conditions, []Change{{t, from, nil}, {t, to, value}})
}

// ApplyIf is Apply if all the conditions hold, and otherwise returns ErrConflict.
func (s *Store) ApplyIf(ctx context.Context, conditions []Condition, changes []Change) error {
	if len(conditions) > MaxConditions {
		return fmt.Errorf("%w: %d conditions at once, and the limit is %d", ErrTooLarge, len(conditions), MaxConditions)
	}
	var all []condition
	for _, c := range conditions {
		all = append(all, condition{Change: Change{c.Table, c.Key, bytes.Clone(c.Value)}})
	}
	return s.applyIf(ctx, all, changes)
}

func (s *Store) applyIf(ctx context.Context, conditions []condition, changes []Change) error {
	for _, c := range conditions {
		if err := s.check(c.Change); err != nil {
			return err
		}
	}
	// The caller took its conditions from the tables, where writes behind show.
	if slices.ContainsFunc(conditions, func(c condition) bool { return c.Table.pendingWrite(c.Key) != nil }) {
		if err := s.Flush(ctx); err != nil {
			return err
		}
	}
	writes, err := s.plan(changes)
	if err != nil || len(writes)+len(conditions) == 0 {
		return err
	}
	return s.submit(ctx, &request{conditions: conditions, writes: writes})
}

// holdsFor takes the key's value, or nil if it is absent.
func (c condition) holdsFor(value []byte) bool {
	if c.anyValue {
		return value != nil
	}
	return (value == nil) == (c.Value == nil) && bytes.Equal(value, c.Value)
}
