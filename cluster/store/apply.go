package store

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
)

const (
	// MaxKeySize is the most octets in a Key or a TableName.
	MaxKeySize = 4 << 10
	// MaxValueSize is the most octets in a value.
	MaxValueSize = 1 << 20
	// MaxApplyChanges is the most changes in one Apply.
	MaxApplyChanges = 250_000
	// MaxApplySize is the most octets of table names, keys and values in one Apply.
	MaxApplySize = 128 << 20

	// changeOverhead bounds what etcd's encoding adds to each change.
	changeOverhead = 32
)

// ErrTooLarge is the cause of a write that is past one of the limits.
var ErrTooLarge = errors.New("too large for the store")

// Change sets a key, or deletes it if Value is nil.
type Change struct {
	Table *Table
	Key   Key
	Value []byte
}

// Apply makes the changes durable, all or none. On return the tables and their
// followers have seen them. The last change of a key wins, also over an earlier
// write behind. If ctx ends or the quorum is lost while they are on their way,
// they may yet all be made, though never after a later write of this node.
func (s *Store) Apply(ctx context.Context, changes []Change) error {
	return s.ApplyIf(ctx, nil, changes)
}

// Put is Apply for one key of this table, after whatever has been written behind
// so far: a crash cannot leave the value without what it rests on.
func (t *Table) Put(ctx context.Context, key Key, value []byte) error {
	if err := t.store.Flush(ctx); err != nil {
		return err
	}
	return t.store.Apply(ctx, []Change{{t, key, value}})
}

// plan checks changes and keeps the last for each key, as etcd takes only one.
func (s *Store) plan(changes []Change) ([]write, error) {
	if err := s.Check(changes); err != nil {
		return nil, err
	}
	position := make(map[place]int, len(changes))
	writes := make([]write, 0, len(changes))
	for _, c := range changes {
		c.Value = bytes.Clone(c.Value) // The write may outlast the call.
		if i, seen := position[c.place()]; seen {
			writes[i].Change = c
			continue
		}
		position[c.place()] = len(writes)
		writes = append(writes, write{c, c.Table.pendingWrite(c.Key)})
	}
	return writes, nil
}

// Check returns why Apply would refuse the changes at once, or nil. An external etcd may have lower limits.
func (s *Store) Check(changes []Change) error {
	if len(changes) > MaxApplyChanges {
		return fmt.Errorf("%w: %d changes at once, and the limit is %d", ErrTooLarge, len(changes), MaxApplyChanges)
	}
	size := 0
	for _, c := range changes {
		if err := s.check(c); err != nil {
			return err
		}
		size += c.size()
	}
	if size > MaxApplySize {
		return fmt.Errorf("%w: %d octets at once, and the limit is %d", ErrTooLarge, size, MaxApplySize)
	}
	return nil
}

// place is a key of a table.
type place struct {
	table *Table
	key   Key
}

func (c Change) place() place { return place{c.Table, c.Key} }

func (c Change) etcdKey() []byte { return []byte(c.Table.prefix + string(c.Key)) }

func (c Change) size() int { return len(c.Table.name) + len(c.Key) + len(c.Value) }

func (s *Store) check(c Change) error {
	if c.Table == nil || c.Table.store != s {
		return fmt.Errorf("the change of key %.64q names no table of this store", c.Key)
	}
	return checkSize(c.Table.name, c.Key, c.Value)
}

// CheckRecord returns why a record cannot be of a [Snapshot], or nil.
func CheckRecord(table TableName, key Key, value []byte) error {
	if table == nodesTable {
		return fmt.Errorf("the table %s is the store's own", table)
	}
	return cmp.Or(table.check(), checkSize(table, key, value))
}

func checkSize(table TableName, key Key, value []byte) error {
	if len(key) > MaxKeySize {
		return fmt.Errorf("%w: a key in table %s has %d octets, and the limit is %d", ErrTooLarge, table, len(key), MaxKeySize)
	}
	if len(value) > MaxValueSize {
		return fmt.Errorf("%w: the value of %.64q in table %s has %d octets, and the limit is %d", ErrTooLarge, key, table, len(value), MaxValueSize)
	}
	return nil
}
