package store

import (
	"context"
	"time"
)

const (
	// gatherTime is how long a write behind waits for others to share its batch.
	gatherTime = 25 * time.Millisecond
	retryDelay = 250 * time.Millisecond

	maxBatchWrites = 4096
	maxBatchSize   = 4 << 20
)

// PutBehind sets key at once in memory, and stores a copy of value soon after.
// It never blocks. While the store fails, the latest write of each key is kept
// and retried. A write past MaxKeySize or MaxValueSize is logged and ignored.
func (t *Table) PutBehind(key Key, value []byte) { t.queue(key, append([]byte{}, value...)) }

// DeleteBehind deletes key in the manner of PutBehind.
func (t *Table) DeleteBehind(key Key) { t.queue(key, nil) }

func (t *Table) queue(key Key, value []byte) {
	if err := (Change{t, key, value}).check(); err != nil {
		t.store.log.Error("ignored a write", "error", err)
		return
	}
	t.mu.Lock()
	t.pending[key] = &record{key, value}
	t.mu.Unlock()
	select {
	case t.store.dirty <- struct{}{}:
	default:
	}
}

func (t *Table) pendingWrite(key Key) *record {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return t.pending[key]
}

// settle lets what is stored show again, where no later write has been queued.
func (t *Table) settle(done []*record) {
	t.telling.Lock()
	defer t.telling.Unlock()
	var revealed []record
	t.mu.Lock()
	for _, r := range done {
		if t.pending[r.key] == r {
			delete(t.pending, r.key)
			revealed = append(revealed, record{r.key, t.stored[r.key]})
		}
	}
	t.mu.Unlock()
	t.tell(revealed)
}

// writeBehind is the flusher. It runs until Close, and then flushes once more.
func (s *Store) writeBehind() {
	var due <-chan time.Time
	for {
		select {
		case <-s.dirty:
			if due == nil {
				due = time.After(gatherTime)
			}
		case <-due:
			due = nil
			err := s.flush(s.life)
			s.noteFlush(err)
			if err != nil {
				due = time.After(retryDelay)
			}
		case <-s.closing:
			s.flushed <- s.flush(s.life)
			return
		}
	}
}

// flush stores the writes that are pending now. Later ones have woken the
// flusher again.
func (s *Store) flush(ctx context.Context) error {
	var queued []write
	s.tables.Range(func(_, value any) bool {
		t := value.(*Table)
		t.mu.RLock()
		defer t.mu.RUnlock()
		for key := range t.pending {
			queued = append(queued, write{Change: Change{Table: t, Key: key}})
		}
		return true
	})
	for len(queued) > 0 {
		err := s.commit(ctx, func() (batch []write) {
			batch, queued = nextBatch(queued)
			return batch
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// nextBatch looks up what is pending for the first of the queued keys. That may
// be a later write by now, or none if an Apply has overtaken it.
func nextBatch(queued []write) (batch, rest []write) {
	for size := 0; len(queued) > 0 && len(batch) < maxBatchWrites && size < maxBatchSize; queued = queued[1:] {
		w := queued[0]
		if w.settles = w.Table.pendingWrite(w.Key); w.settles != nil {
			w.Value = w.settles.value
			size += w.size()
			batch = append(batch, w)
		}
	}
	return batch, queued
}

// noteFlush logs only the start and the end of a run of failures.
func (s *Store) noteFlush(err error) {
	if err == nil {
		if s.flushErr.Swap(nil) != nil {
			s.log.Info("the store takes writes again")
		}
	} else if s.flushErr.Swap(&err) == nil {
		s.log.Error("keeping writes in memory until the store takes them", "error", err)
	}
}
