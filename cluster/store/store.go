// Package store keeps what must outlive a node, in an embedded etcd, and
// mirrors it in memory so that reading never waits.
package store

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
)

const (
	// CloseLimit is how long Close tries to flush.
	CloseLimit = 10 * time.Second

	idKey    = "store/id"
	idLength = 8

	maxReadAttempts = 5
)

// ErrClosed is the cause of whatever fails because of Close.
var ErrClosed = errors.New("the store is closed")

// Config holds a store's settings.
type Config struct {
	Dir string
	// Log may be nil, to log nothing.
	Log *slog.Logger
}

// Store is an open data directory. Any goroutine may use it.
type Store struct {
	log    *slog.Logger
	dir    *directory
	server *server
	client *clientv3.Client
	id     string

	// life ends at Close, or when etcd meets an error that it cannot survive.
	life  context.Context
	end   context.CancelCauseFunc
	close func() error

	writing  chan struct{} // Held for each commit, so that writes keep their order.
	dirty    chan struct{} // Wakes the flusher.
	closing  chan struct{}
	flushed  chan error // The flusher's last word.
	flushErr atomic.Pointer[error]

	opening  sync.Mutex // Held while a table loads.
	tables   sync.Map   // TableName to *Table
	watchers sync.WaitGroup
}

// Open opens the store in cfg.Dir, and creates it if need be. The store
// outlives ctx.
func Open(ctx context.Context, cfg Config) (*Store, error) {
	if cfg.Dir == "" {
		return nil, errors.New("no data directory is given")
	}
	if cfg.Log == nil {
		cfg.Log = slog.New(slog.DiscardHandler)
	}
	s := &Store{
		log:     cfg.Log,
		writing: make(chan struct{}, 1),
		dirty:   make(chan struct{}, 1),
		closing: make(chan struct{}),
		flushed: make(chan error, 1),
	}
	s.life, s.end = context.WithCancelCause(context.WithoutCancel(ctx))
	s.close = sync.OnceValue(s.flushAndRelease)
	if err := s.open(ctx, cfg.Dir); err != nil {
		s.release()
		return nil, fmt.Errorf("data directory %s: %w", cfg.Dir, err)
	}
	go s.writeBehind()
	return s, nil
}

func (s *Store) open(ctx context.Context, path string) (err error) {
	if s.dir, err = claimDirectory(path); err != nil {
		return err
	}
	if err := verify(s.dir.etcd()); errors.Is(err, fs.ErrPermission) {
		return err
	} else if err != nil {
		return fmt.Errorf("its data is corrupt: %w", err)
	}
	ctx, cancel := s.whileAlive(ctx)
	defer cancel()
	s.server = newServer(s.log, s.end)
	if s.client, err = s.server.start(ctx, s.dir.etcd()); err != nil {
		return err
	}
	if s.id, err = s.loadID(ctx); err != nil {
		return fmt.Errorf("read the store's ID: %w", err)
	}
	return s.dir.markCreated()
}

func (s *Store) loadID(ctx context.Context) (string, error) {
	found, err := s.read(ctx, idKey)
	if err != nil {
		return "", err
	}
	if len(found.Kvs) > 0 {
		return string(found.Kvs[0].Value), nil
	}
	id := strings.ToLower(rand.Text()[:idLength])
	_, err = s.client.Put(ctx, idKey, id)
	return id, err
}

// read is a Get that outlasts an election. etcd fails a read that meets one, even
// the lone voter's own at start-up, and its client repeats that only over gRPC.
func (s *Store) read(ctx context.Context, key string, options ...clientv3.OpOption) (*clientv3.GetResponse, error) {
	for attempt := 1; ; attempt++ {
		response, err := s.client.Get(ctx, key, options...)
		if !errors.Is(err, rpctypes.ErrLeaderChanged) || attempt == maxReadAttempts {
			return response, err
		}
	}
}

// ID returns a short random name, made once and kept with the data.
func (s *Store) ID() string { return s.id }

// Healthy returns why writes would fail, or nil. It does no I/O.
func (s *Store) Healthy() error {
	if err := context.Cause(s.life); err != nil {
		return err
	}
	if err := s.server.healthy(); err != nil {
		return err
	}
	if err := s.flushErr.Load(); err != nil {
		return *err
	}
	return nil
}

// Close flushes the pending writes, and reports an error if it could not. It
// may be called again. Tables stay readable.
func (s *Store) Close() error { return s.close() }

func (s *Store) flushAndRelease() error {
	giveUp := time.AfterFunc(CloseLimit, func() { s.end(ErrClosed) })
	defer giveUp.Stop()
	close(s.closing)
	err := <-s.flushed
	s.release()
	if err != nil {
		return fmt.Errorf("pending writes are lost: %w", err)
	}
	return nil
}

func (s *Store) release() {
	s.end(ErrClosed)
	s.opening.Lock() // No table starts its watch from here on.
	defer s.opening.Unlock()
	s.watchers.Wait()
	if s.client != nil {
		_ = s.client.Close() // It has no connection, and reports only its own cancellation.
	}
	if s.server != nil {
		s.server.stop()
	}
	if s.dir != nil {
		s.dir.release()
	}
}

// whileAlive returns a context that also ends with the store.
func (s *Store) whileAlive(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	detach := context.AfterFunc(s.life, func() { cancel(context.Cause(s.life)) })
	return ctx, func() {
		detach()
		cancel(nil)
	}
}
