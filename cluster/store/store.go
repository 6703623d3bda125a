// Package store keeps what must outlive a node in etcd, embedded on some of the
// cluster's nodes or external, and mirrors it in memory so that reading never waits.
package store

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// CloseLimit is how long Close tries to flush while there is a leader.
	CloseLimit = 10 * time.Second
	// closeGrace is how long it waits for a leader.
	closeGrace = 2 * time.Second
)

// ErrClosed is the cause of whatever fails because of Close.
var ErrClosed = errors.New("the store is closed")

// Store is a node's view of the cluster's store. Any goroutine may use it.
type Store struct {
	config    Config
	log       *slog.Logger
	timing    timing
	name      string // The node's.
	root      string // What all its keys in etcd begin with.
	batchRoom load
	ownsData  bool

	life    context.Context // Ends at Close.
	end     context.CancelCauseFunc
	close   func() error
	workers sync.WaitGroup

	id      atomic.Pointer[string]
	ports   *ports                 // Nil if the node opens none.
	server  atomic.Pointer[server] // Nil unless the node is a voter or learner.
	unfit   atomic.Pointer[error]  // Why it cannot be one until it restarts.
	route   atomic.Pointer[route]
	reroute chan struct{} // Wakes the pilot.
	nodes   registry

	requests        chan *request
	receiptRevision int64        // The committer's own.
	strain          atomic.Int64 // How long the transaction on its way may keep a voter busy.

	dirty                       chan struct{} // Wakes the flusher.
	flushing                    chan struct{} // Held for each flush.
	queuedBehind, flushedBehind atomic.Int64  // Count writes behind.
	flushErr                    atomic.Pointer[error]

	tablesMu sync.Mutex
	tables   map[TableName]*Table
	progress atomic.Pointer[progress]
	// telling is held from a change until the followers have heard of it, and
	// guards them and afterChanges. It is taken before any table's mu.
	telling      sync.Mutex
	afterChanges []func()
}

// Open returns the store once its tables are loaded. A voter needs no quorum for
// that. Any other node waits, for as long as ctx lets it, until a voter answers.
// The store outlives ctx.
func Open(ctx context.Context, cfg Config) (*Store, error) {
	cfg, err := cfg.completed()
	if err != nil {
		return nil, err
	}
	s := &Store{
		config: cfg, log: cfg.Log, timing: cfg.timing, name: cfg.Data.Name(), batchRoom: embeddedBatch,
		reroute: make(chan struct{}, 1), requests: make(chan *request, MaxWaitingWrites),
		dirty: make(chan struct{}, 1), flushing: make(chan struct{}, 1),
		tables: make(map[TableName]*Table),
	}
	if cfg.external() {
		s.root, s.batchRoom = externalRoot, externalBatch
	}
	s.id.Store(new(cfg.Data.StoreID()))
	s.progress.Store(&progress{passed: make(chan struct{})})
	s.life, s.end = context.WithCancelCause(context.WithoutCancel(ctx))
	s.close = sync.OnceValue(s.flushAndRelease)
	if err := s.open(ctx); err != nil {
		s.release()
		return nil, err
	}
	return s, nil
}

// OpenLone opens a store of one voter that listens nowhere. Close releases dir.
func OpenLone(ctx context.Context, dir string, log *slog.Logger) (*Store, error) {
	data, err := Claim(dir)
	if err != nil {
		return nil, err
	}
	s, err := Open(ctx, Config{Data: data, Log: log, Found: true})
	if err != nil {
		data.Release()
		return nil, err
	}
	s.ownsData = true
	return s, nil
}

// ID returns the store's short random name, which is the same on every node.
func (s *Store) ID() string { return *s.id.Load() }

// ClientAddr returns what other nodes need as this one's Peer.Client. It is
// invalid if the node opens no port, as with an external etcd.
func (s *Store) ClientAddr() netip.AddrPort {
	if s.ports == nil {
		return netip.AddrPort{}
	}
	return s.ports.clientAddr
}

// HasQuorum reports whether the node knows of a leader at this moment.
func (s *Store) HasQuorum() bool { return s.life.Err() == nil && s.route.Load().hasLeader() }

// Healthy returns why writes would fail, or nil. An ordinary election, which only
// delays them, does not count. It does no I/O.
func (s *Store) Healthy() error {
	if err := context.Cause(s.life); err != nil {
		return err
	}
	r := s.route.Load()
	switch err := r.refusal(); {
	case err != nil:
		return err
	case r.status.DiskFull != "":
		return diskFull(r.status.DiskFull)
	case r.status.QuotaFull:
		return ErrFull
	}
	if err := s.flushErr.Load(); err != nil {
		return *err
	}
	return nil
}

// Close flushes the pending writes, and reports an error if it could not. A voter
// keeps its seat. Close may be called again. Tables stay readable.
func (s *Store) Close() error { return s.close() }

func (s *Store) flushAndRelease() error {
	ctx, cancel := context.WithCancelCause(s.life)
	defer cancel(nil)
	defer time.AfterFunc(CloseLimit, func() { cancel(ErrClosed) }).Stop()
	go func() {
		for wait := closeGrace; sleep(ctx, nil, wait); wait = s.timing.tick {
			if !s.HasQuorum() {
				cancel(ErrNoQuorum)
			}
		}
	}()
	err := s.Flush(ctx)
	handing, handed := context.WithTimeout(ctx, s.timing.election)
	defer handed()
	_ = s.StepDown(handing) // It only spares the others an election.
	s.release()
	if err != nil {
		return fmt.Errorf("pending writes are lost: %w", err)
	}
	return nil
}

func (s *Store) release() {
	s.end(ErrClosed)
	s.workers.Wait()
	if srv := s.server.Load(); srv != nil {
		srv.serving.Store(false)
	}
	if s.ports != nil {
		s.ports.close()
	}
	if srv := s.server.Load(); srv != nil {
		srv.stop()
	}
	if s.ownsData {
		s.config.Data.Release()
	}
}

// whileAlive returns a context that also ends with the store.
func (s *Store) whileAlive(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	if s.life.Err() != nil {
		cancel(ErrClosed)
	}
	detach := context.AfterFunc(s.life, func() { cancel(context.Cause(s.life)) })
	return ctx, func() {
		detach()
		cancel(nil)
	}
}
