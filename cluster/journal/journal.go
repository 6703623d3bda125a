// Package journal keeps a node's append-only log of JSON values, in files of its own.
package journal

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// SyncPause is the longest that an appended entry waits to be synced. It is written at once.
	SyncPause = time.Second
	// MaxQueued is the most octets that wait for a disk which is slow or full. Past it new entries are dropped.
	MaxQueued = 16 << 20

	complaintPause = time.Minute
)

// Config says where a journal is, and what it keeps.
type Config struct {
	// Dir is the journal's alone. It is made if need be.
	Dir  string
	Node string
	// The oldest entries go when they are older than MaxAge, or the files are larger than MaxBytes.
	MaxAge   time.Duration
	MaxBytes int64
	Log      *slog.Logger
}

// Journal is safe for concurrent use. Only [Journal.Append] and [Journal.Dropped] never wait for the disk.
type Journal struct {
	config     Config
	wake, stop chan struct{}
	stopped    sync.WaitGroup
	dropped    atomic.Uint64

	mu     sync.Mutex
	queue  []Entry
	queued int // Octets, with those being written.
	latest time.Time
	closed bool

	adopting sync.Mutex

	disk         sync.Mutex // Guards the rest.
	segments     []*segment
	own, adopted tail
}

// Open returns the journal in a directory. It adds to no file of an earlier run, whose end may be torn.
func Open(c Config) (*Journal, error) {
	j := &Journal{config: c, wake: make(chan struct{}, 1), stop: make(chan struct{})}
	if err := os.MkdirAll(c.Dir, 0o700); err != nil {
		return nil, err
	}
	files, err := os.ReadDir(c.Dir)
	if err != nil {
		return nil, err
	}
	for _, file := range files {
		if !strings.HasSuffix(file.Name(), extension) {
			continue
		}
		s, err := inspect(filepath.Join(c.Dir, file.Name()))
		if err != nil {
			return nil, err
		}
		if !s.first.IsZero() {
			j.segments = append(j.segments, s)
		}
	}
	j.prune()
	j.stopped.Go(j.run)
	return j, nil
}

// Append queues one line of JSON, which it keeps. What it cannot take it counts and logs.
func (j *Journal) Append(data []byte) {
	if j.enqueue(data) == nil {
		select {
		case j.wake <- struct{}{}:
		default:
		}
	}
}

// Commit is [Journal.Append], and returns when the entry is synced. If the disk fails, the entry stays queued.
func (j *Journal) Commit(data []byte) error {
	if err := j.enqueue(data); err != nil {
		return err
	}
	return j.sync()
}

// Dropped returns how many entries were not taken.
func (j *Journal) Dropped() uint64 { return j.dropped.Load() }

func (j *Journal) enqueue(data []byte) (err error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	switch {
	case j.closed:
		err = os.ErrClosed
	case len(data) == 0 || len(data) > MaxEntry || bytes.IndexByte(data, '\n') >= 0:
		err = fmt.Errorf("an entry must be one line of at most %d KiB", MaxEntry>>10)
	case j.queued+len(data) > MaxQueued:
		err = fmt.Errorf("%d MiB of entries already wait for the disk", MaxQueued>>20)
	}
	if err != nil {
		j.dropped.Add(1)
		return err
	}
	// Keys must differ. A clock that is set far back is believed, and starts a new file.
	now := time.Now().UTC()
	if !now.After(j.latest) && j.latest.Sub(now) < time.Second {
		now = j.latest.Add(1)
	}
	j.latest, j.queued = now, j.queued+len(data)
	j.queue = append(j.queue, Entry{Key{now, j.config.Node}, data})
	return nil
}

func (j *Journal) run() {
	var complained time.Time
	var reported uint64
	for ticks, wake := time.Tick(SyncPause), j.wake; ; {
		select {
		case <-j.stop:
			return
		case <-wake:
			if j.flush() != nil { // The ticks try again.
				wake = nil
			}
		case now := <-ticks:
			err, dropped := j.sync(), j.Dropped()
			if err == nil {
				wake = j.wake
			}
			if (err != nil || dropped > reported) && now.Sub(complained) > complaintPause {
				j.config.Log.Error("a journal cannot write all its entries", "directory", j.config.Dir, "dropped", dropped-reported, "error", err)
				complained, reported = now, dropped
			}
		}
	}
}

// flush writes the queue. What it cannot write stays there.
func (j *Journal) flush() error {
	j.disk.Lock()
	defer j.disk.Unlock()
	j.mu.Lock()
	batch := j.queue
	j.mu.Unlock()

	written, err := j.write(&j.own, batch)

	j.mu.Lock()
	defer j.mu.Unlock()
	for _, entry := range batch[:written] {
		j.queued -= len(entry.Data)
	}
	clear(batch[:written])
	j.queue = j.queue[written:]
	return err
}

func (j *Journal) sync() error {
	err := j.flush()
	j.disk.Lock()
	defer j.disk.Unlock()
	j.prune()
	return cmp.Or(err, j.own.sync())
}

// Close syncs what is queued. It may be called again.
func (j *Journal) Close() error {
	j.mu.Lock()
	again := j.closed
	j.closed = true
	j.mu.Unlock()
	if again {
		return nil
	}
	close(j.stop)
	j.stopped.Wait()
	j.adopting.Lock()
	defer j.adopting.Unlock()
	err := j.flush()
	j.disk.Lock()
	defer j.disk.Unlock()
	return errors.Join(err, j.own.close(), j.adopted.close())
}
