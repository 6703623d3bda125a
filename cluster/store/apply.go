package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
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

// write is a change on its way to etcd.
type write struct {
	Change
	settles *record // The pending write that it carries out or overtakes, if any.
}

// Apply makes the changes durable, all or none. On return the tables and their
// followers have seen them. The last change of a key wins, also over an earlier
// write behind. If ctx ends first, they may yet all be made.
func (s *Store) Apply(ctx context.Context, changes []Change) error {
	writes, err := s.plan(changes)
	if err != nil || len(writes) == 0 {
		return err
	}
	ctx, cancel := s.whileAlive(ctx)
	defer cancel()
	return s.commit(ctx, func() []write { return writes })
}

// Put is Apply for one key of this table, after whatever has been written behind
// so far: a crash cannot leave the value without what it rests on.
func (t *Table) Put(ctx context.Context, key Key, value []byte) error {
	flushing, cancel := t.store.whileAlive(ctx)
	defer cancel()
	if err := t.store.flush(flushing); err != nil {
		return err
	}
	return t.store.Apply(ctx, []Change{{t, key, value}})
}

// plan checks changes and keeps the last for each key, as etcd takes only one.
func (s *Store) plan(changes []Change) ([]write, error) {
	if len(changes) > MaxApplyChanges {
		return nil, fmt.Errorf("%w: %d changes at once, and the limit is %d", ErrTooLarge, len(changes), MaxApplyChanges)
	}
	type place struct {
		table *Table
		key   Key
	}
	position := make(map[place]int, len(changes))
	writes := make([]write, 0, len(changes))
	size := 0
	for _, c := range changes {
		if c.Table == nil || c.Table.store != s {
			return nil, fmt.Errorf("the change of key %.64q names no table of this store", c.Key)
		}
		if err := c.check(); err != nil {
			return nil, err
		}
		size += c.size()
		if i, seen := position[place{c.Table, c.Key}]; seen {
			writes[i].Change = c
			continue
		}
		position[place{c.Table, c.Key}] = len(writes)
		writes = append(writes, write{c, c.Table.pendingWrite(c.Key)})
	}
	if size > MaxApplySize {
		return nil, fmt.Errorf("%w: %d octets at once, and the limit is %d", ErrTooLarge, size, MaxApplySize)
	}
	return writes, nil
}

func (c Change) size() int { return len(c.Table.name) + len(c.Key) + len(c.Value) }

func (c Change) check() error {
	if len(c.Key) > MaxKeySize {
		return fmt.Errorf("%w: a key in table %s has %d octets, and the limit is %d", ErrTooLarge, c.Table.name, len(c.Key), MaxKeySize)
	}
	if len(c.Value) > MaxValueSize {
		return fmt.Errorf("%w: the value of %.64q in table %s has %d octets, and the limit is %d",
			ErrTooLarge, c.Key, c.Table.name, len(c.Value), MaxValueSize)
	}
	return nil
}

// commit waits for its turn, and only then calls choose. It makes those writes
// in one transaction, and returns once the tables have caught up.
func (s *Store) commit(ctx context.Context, choose func() []write) error {
	select {
	case s.writing <- struct{}{}:
		defer func() { <-s.writing }()
	case <-ctx.Done():
	}
	if err := cmp.Or(s.life.Err(), ctx.Err()); err != nil {
		return explain(ctx, s.life, err)
	}
	writes := choose()
	if len(writes) == 0 {
		return nil
	}
	response, err := s.client.Txn(ctx).Then(operations(writes)...).Commit()
	if err != nil {
		return explain(ctx, s.life, err)
	}

	changed := make(map[*Table]bool)
	settled := make(map[*Table][]*record)
	for i, w := range writes {
		// Deleting what is not there makes no event to wait for.
		if w.Value != nil || response.Responses[i].GetResponseDeleteRange().GetDeleted() > 0 {
			changed[w.Table] = true
		}
		if w.settles != nil {
			settled[w.Table] = append(settled[w.Table], w.settles)
		}
	}
	for t := range changed {
		if err := t.await(response.Header.Revision); err != nil {
			return err
		}
	}
	for t, records := range settled {
		t.settle(records)
	}
	return nil
}

func operations(writes []write) []clientv3.Op {
	ops := make([]clientv3.Op, len(writes))
	for i, w := range writes {
		if key := w.Table.prefix + string(w.Key); w.Value == nil {
			ops[i] = clientv3.OpDelete(key)
		} else {
			ops[i] = clientv3.OpPut(key, string(w.Value))
		}
	}
	return ops
}

// explain names the first cause of a failed write.
func explain(ctx, life context.Context, err error) error {
	if errors.Is(err, rpctypes.ErrNoSpace) {
		err = ErrFull
	}
	return fmt.Errorf("write to the store: %w", cmp.Or(context.Cause(life), context.Cause(ctx), err))
}
