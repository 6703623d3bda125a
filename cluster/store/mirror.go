package store

import (
	"bytes"
	"context"
	"time"

	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"
)

const (
	pageSize     = 10_000 // Records in one read.
	rewatchDelay = 50 * time.Millisecond
)

// load reads the whole table at one revision, and takes in what differs. Like
// watch and mirror it runs only on the goroutine that alone changes stored and
// revision, and so reads those without the lock.
func (t *Table) load(ctx context.Context) error {
	var changes []record
	var revision int64 // Zero asks for the latest.
	present := make(map[Key]bool)
	for from, more := t.prefix, true; more; {
		page, err := t.store.read(ctx, from, clientv3.WithRange(clientv3.GetPrefixRangeEnd(t.prefix)),
			clientv3.WithLimit(pageSize), clientv3.WithRev(revision))
		if err != nil {
			return err
		}
		for _, kv := range page.Kvs {
			r := t.recordOf(kv)
			present[r.key] = true
			if old, ok := t.stored[r.key]; !ok || !bytes.Equal(old, r.value) {
				changes = append(changes, r)
			}
		}
		if revision == 0 {
			revision = page.Header.Revision
		}
		if more = page.More; more {
			from = string(page.Kvs[len(page.Kvs)-1].Key) + "\x00"
		}
	}
	for key := range t.stored {
		if !present[key] {
			changes = append(changes, record{key: key})
		}
	}
	t.absorb(changes, revision)
	return nil
}

func (t *Table) watch() clientv3.WatchChan {
	return t.store.client.Watch(t.store.life, t.prefix, clientv3.WithPrefix(), clientv3.WithRev(t.revision+1))
}

// mirror keeps the table current for the life of the store. A watch that ends
// is resumed; if the history it needs has been compacted, the table is read again.
func (t *Table) mirror(changes clientv3.WatchChan) {
	life := t.store.life
	for {
		compacted := false
		for response := range changes {
			compacted = response.CompactRevision != 0
			t.absorbEvents(response.Events)
		}
		select {
		case <-life.Done():
			return
		case <-time.After(rewatchDelay):
		}
		if compacted {
			// After a failure the next watch finds the same gap, and so retries.
			if err := t.load(life); err != nil && life.Err() == nil {
				t.store.log.Warn("cannot reload a table", "table", t.name, "error", err)
			}
		}
		changes = t.watch()
	}
}

func (t *Table) absorbEvents(events []*clientv3.Event) {
	if len(events) == 0 {
		return
	}
	changes := make([]record, len(events))
	for i, event := range events {
		changes[i] = t.recordOf(event.Kv)
		if event.Type == clientv3.EventTypeDelete {
			changes[i].value = nil
		}
	}
	t.absorb(changes, events[len(events)-1].Kv.ModRevision)
}

func (t *Table) recordOf(kv *mvccpb.KeyValue) record {
	r := record{Key(kv.Key[len(t.prefix):]), kv.Value}
	if r.value == nil {
		r.value = []byte{} // Empty, not deleted.
	}
	return r
}

// absorb takes in what etcd holds at revision, all at once. Followers do not
// hear of a change that a pending write hides.
func (t *Table) absorb(changes []record, revision int64) {
	t.telling.Lock()
	defer t.telling.Unlock()
	visible := changes[:0]
	t.mu.Lock()
	for _, r := range changes {
		r.applyTo(t.stored)
		if t.pending[r.key] == nil {
			visible = append(visible, r)
		}
	}
	t.mu.Unlock()
	t.tell(visible)

	t.mu.Lock()
	defer t.mu.Unlock()
	t.revision = revision
	close(t.advanced)
	t.advanced = make(chan struct{})
}

// await returns once the table and its followers have reached revision.
func (t *Table) await(revision int64) error {
	for {
		t.mu.RLock()
		reached, advanced := t.revision >= revision, t.advanced
		t.mu.RUnlock()
		if reached {
			return nil
		}
		select {
		case <-advanced:
		case <-t.store.life.Done():
			return context.Cause(t.store.life)
		}
	}
}
