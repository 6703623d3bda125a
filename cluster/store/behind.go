package store

import (
	"context"
	"time"
)

const (
	// gatherTime is how long a write behind waits for others to share its batch.
	gatherTime = 25 * time.Millisecond
	retryDelay = 100 * time.Millisecond
)

// PutBehind sets key at once in memory, and stores a copy of value soon after.
// It never blocks. While the store fails, the latest write of each key is kept
// and retried. A write past MaxKeySize or MaxValueSize is logged and ignored.
func (t *Table) PutBehind(key Key, value []byte) { t.queue(key, append([]byte{}, value...)) }

// DeleteBehind deletes key in the manner of PutBehind.
func (t *Table) DeleteBehind(key Key) { t.queue(key, nil) }

func (t *Table) queue(key Key, value []byte) {
	if err := t.store.check(Change{t, key, value}); err != nil {
		t.store.log.Error("ignored a write", "error", err)
		return
	}
	t.mu.Lock()
	t.pending[key] = &record{key, value}
	t.mu.Unlock()
	t.store.queuedBehind.Add(1)
	wake(t.store.dirty)
}

func (t *Table) pendingWrite(key Key) *record {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return t.pending[key]
}

// settle lets what is stored show again, where no later write has been queued.
func (s *Store) settle(done []write) {
	s.telling.Lock()
	defer s.telling.Unlock()
	var revealed []Change
	for _, w := range done {
		t := w.Table
		t.mu.Lock()
		if t.pending[w.Key] == w.settles {
			delete(t.pending, w.Key)
			revealed = append(revealed, Change{t, w.Key, t.stored[w.Key]})
		}
		t.mu.Unlock()
	}
	s.tell(revealed)
}

// writeBehind is the flusher.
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
			err := s.Flush(s.life)
			if s.life.Err() == nil {
				s.noteFlush(err)
			}
			if err != nil {
				due = time.After(retryDelay)
			}
		case <-s.life.Done():
			return
		}
	}
}

// Flush returns once all that was written behind before the call is stored.
func (s *Store) Flush(ctx context.Context) error {
	wanted := s.queuedBehind.Load()
	if s.flushedBehind.Load() >= wanted {
		return nil
	}
	select {
	case s.flushing <- struct{}{}:
		defer func() { <-s.flushing }()
	case <-ctx.Done():
		return s.explain(ctx, ctx.Err())
	}
	if s.flushedBehind.Load() >= wanted { // The flush ahead of this one did it too.
		return nil
	}
	reached := s.queuedBehind.Load()
	for places := s.pendingPlaces(); len(places) > 0; {
		r := &request{behind: places, flush: true}
		if err := s.submit(ctx, r); err != nil {
			return err
		}
		places = r.behind
	}
	s.flushedBehind.Store(reached)
	return nil
}

func (s *Store) pendingPlaces() (places []place) {
	for _, t := range s.allTables() {
		t.mu.RLock()
		for key := range t.pending {
			places = append(places, place{t, key})
		}
		t.mu.RUnlock()
	}
	return places
}

// takeBehind looks up what is pending for the first places, until they fill a
// batch. That may be a later write by now, or none if an Apply has overtaken it.
func takeBehind(places []place, room load) (writes []write, rest []place) {
	for taken := (load{}); len(places) > 0; places = places[1:] {
		p := places[0]
		pending := p.table.pendingWrite(p.key)
		if pending == nil {
			continue
		}
		w := write{Change{p.table, p.key, pending.value}, pending}
		if taken = taken.plus(load{1, w.size()}); len(writes) > 0 && !taken.fits(room) {
			break
		}
		writes = append(writes, w)
	}
	return writes, places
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
