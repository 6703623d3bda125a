package directory

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"keyup/cluster/store"
)

// A change that an external etcd finds too large for one transaction is staged. A copy of it is stored in pieces, which
// has no effect. One transaction then names the copy, and so decides it. From then on any node can write its records,
// and none shows them until the name has gone.
const (
	stagedTable store.TableName = "staged"
	// stagedKey, among the settings, names the copy whose records are being written.
	stagedKey store.Key = "staged"
	pieceSize           = 512 << 10
)

// A stagedChange has a nil value for a deletion.
type stagedChange struct {
	Table store.TableName `json:"table"`
	Key   store.Key       `json:"key"`
	Value []byte          `json:"value"`
}

func pieceKey(name []byte, i int) store.Key { return store.Key(fmt.Sprintf("%s/%d", name, i)) }

func (d *Directory) newEdition() store.Change {
	return store.Change{Table: d.settings, Key: editionKey, Value: []byte(rand.Text())}
}

// apply makes the changes with a new edition, all or none, if the condition holds.
func (d *Directory) apply(ctx context.Context, checked store.Condition, changes []store.Change) error {
	whole := append(slices.Clip(changes), d.newEdition())
	err := d.store.ApplyIf(ctx, []store.Condition{checked}, whole)
	if !errors.Is(err, store.ErrTooLarge) || d.store.Check(whole) != nil {
		return err
	}
	if err := d.stage(ctx, checked, changes); err != nil {
		return err
	}
	if err := d.finishStaged(ctx); err != nil {
		return fmt.Errorf("the change is decided, and takes effect with the next change, export or start of a node: %w", err)
	}
	return nil
}

func (d *Directory) stage(ctx context.Context, checked store.Condition, changes []store.Change) error {
	copied := make([]stagedChange, len(changes))
	for i, c := range changes {
		copied[i] = stagedChange{c.Table.Name(), c.Key, c.Value}
	}
	text, err := json.Marshal(copied)
	if err != nil {
		return err
	}
	name := []byte(rand.Text())
	var pieces []store.Change
	for piece := range slices.Chunk(text, pieceSize) {
		pieces = append(pieces, store.Change{Table: d.staged, Key: pieceKey(name, len(pieces)), Value: piece})
	}
	if err := d.store.ApplyInParts(ctx, []store.Condition{checked}, pieces); err != nil {
		return err
	}
	return d.store.ApplyIf(ctx, []store.Condition{checked}, []store.Change{{Table: d.settings, Key: stagedKey, Value: name}, d.newEdition()})
}

// finishStaged returns once no staged change is half written. Nodes that do this at once write the same.
func (d *Directory) finishStaged(ctx context.Context) error {
	for {
		d.publishing.Lock()
		name := d.withheld
		d.publishing.Unlock()
		if name == nil {
			return nil
		}
		if err := d.writeStaged(ctx, name); err != nil && !errors.Is(err, store.ErrConflict) {
			return fmt.Errorf("a large change is half written: %w", err)
		}
	}
}

// writeStaged fails with [store.ErrConflict] if another node has finished first.
func (d *Directory) writeStaged(ctx context.Context, name []byte) error {
	unfinished := []store.Condition{{Table: d.settings, Key: stagedKey, Value: name}}
	// No copy is stored while one is named, so any other that is there now has been given up.
	var spent []store.Change
	for key := range d.staged.All() {
		spent = append(spent, store.Change{Table: d.staged, Key: key})
	}
	changes, unreadable := d.readStaged(ctx, name)
	if unreadable != nil {
		return errors.Join(d.store.ApplyIf(ctx, unfinished, nil), unreadable)
	}
	if err := d.store.ApplyInParts(ctx, unfinished, changes); err != nil {
		return err
	}
	if err := d.store.ApplyIf(ctx, unfinished, []store.Change{{Table: d.settings, Key: stagedKey}, d.newEdition()}); err != nil {
		return err
	}
	if err := d.store.ApplyInParts(ctx, nil, spent); err != nil {
		d.log.Warn("the copy of a large change stays in the store until the next one", "error", err)
	}
	return nil
}

// readStaged leaves out what is written already.
func (d *Directory) readStaged(ctx context.Context, name []byte) (changes []store.Change, err error) {
	var text []byte
	for i, more := 0, true; more; i++ {
		var piece []byte
		piece, more = d.staged.Get(pieceKey(name, i))
		text = append(text, piece...)
	}
	var copied []stagedChange
	if err := json.Unmarshal(text, &copied); err != nil {
		return nil, fmt.Errorf("its copy cannot be read: %w", err)
	}
	seen := map[place]bool{}
	for _, c := range slices.Backward(copied) { // The last change of a key wins.
		table, err := d.store.Table(ctx, c.Table)
		if err != nil {
			return nil, err
		}
		if old, stored := table.Get(c.Key); !seen[place{table, c.Key}] && (stored != (c.Value != nil) || !bytes.Equal(old, c.Value)) {
			changes = append(changes, store.Change{Table: table, Key: c.Key, Value: c.Value})
		}
		seen[place{table, c.Key}] = true
	}
	return changes, nil
}

// catchUp returns once readers see all that any node has decided.
func (d *Directory) catchUp(ctx context.Context) error {
	if err := d.store.Sync(ctx); err != nil {
		return err
	}
	return d.finishStaged(ctx)
}
