package store

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/server/v3/config"
	"go.etcd.io/etcd/server/v3/etcdserver"
	"go.etcd.io/etcd/server/v3/etcdserver/api/etcdhttp"
	"go.etcd.io/etcd/server/v3/etcdserver/api/v3rpc"
	"go.etcd.io/etcd/server/v3/etcdserver/txn"
	"go.etcd.io/etcd/server/v3/proxy/grpcproxy/adapter"
	"go.etcd.io/raft/v3/raftpb"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"google.golang.org/grpc/codes"
	grpcstatus "google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
)

const (
	// StartLimit is how long a lone voter may take to replay its log.
	StartLimit = 2 * time.Minute

	stopLimit        = 2 * time.Second
	campaignInterval = 2 * time.Millisecond
)

var errStopped = errors.New("etcd has stopped")

// server is one run of the embedded etcd, and a link to it. It has no ports of
// its own. Once start has returned, any goroutine may use it.
type server struct {
	dir     string
	etcd    *etcdserver.EtcdServer
	kv      pb.KVServer
	watcher pb.WatchServer
	peers   http.Handler

	serving  atomic.Bool // Whether its warnings are worth logging.
	caughtUp atomic.Bool // Whether its data is complete, and durably so.
	unseated atomic.Bool // Whether another voter says that it has been removed.

	allocatedFor atomic.Int64 // The size of the database at the last allocateAhead.

	observing sync.Mutex
	latest    atomic.Pointer[status]

	breaking sync.Once
	broken   chan struct{}
	failure  error // Set before broken is closed.
}

// newServer opens etcd's files, but does not yet take part in the cluster.
func newServer(settings config.ServerConfig, log *slog.Logger) (*server, error) {
	s := &server{dir: settings.DataDir, broken: make(chan struct{})}
	s.latest.Store(&status{})
	core := logCore{log: log.With("library", "etcd"), serving: &s.serving, recent: new(recent)}
	settings.Logger = zap.New(core, zap.WithFatalHook(s), zap.WithPanicHook(s))
	etcd, err := call(context.Background(), s, func() (*etcdserver.EtcdServer, error) { return etcdserver.NewServer(settings) })
	if err != nil {
		return nil, fmt.Errorf("etcd cannot start: %w", err)
	}
	s.etcd = etcd
	return s, nil
}

// start returns at once, unless the server is the only voter or is forced to be.
// That one stands at once, as it would for a leader that hands over. It declines
// until it has applied its own membership, so it is asked again.
func (s *server) start(ctx context.Context, forced bool) error {
	s.etcd.Start()
	s.kv, s.watcher = v3rpc.NewQuotaKVServer(s.etcd), v3rpc.NewWatchServer(s.etcd)
	s.peers = etcdhttp.NewPeerHandler(s.etcd.Logger(), s.etcd)

	ctx, cancel := context.WithTimeoutCause(ctx, StartLimit, fmt.Errorf("it was not ready within %s", StartLimit))
	defer cancel()
	err := s.do(ctx, func() error {
		self, applied := uint64(s.id()), uint64(0)
		for ready := s.etcd.ReadyNotify(); !closed(ready) && (forced || s.observe().alone()) && ctx.Err() == nil; sleep(ctx, ready, campaignInterval) {
			before := applied
			if applied = s.etcd.AppliedIndex(); s.etcd.Lead() == 0 && applied == before { // Not in mid-replay.
				_ = s.etcd.Process(ctx, &raftpb.Message{Type: raftpb.MsgTimeoutNow.Enum(), From: &self, To: &self})
			}
		}
		return context.Cause(ctx)
	})
	if err != nil {
		s.stop()
		return fmt.Errorf("etcd cannot start: %w", err)
	}
	s.serving.Store(true)
	return nil
}

// complete has the directory keep the server's data from now on.
func (s *server) complete(ctx context.Context, data *Directory) error {
	err := s.do(ctx, func() error {
		s.etcd.KV().Commit()
		s.allocateAhead()
		s.observe()
		return nil
	})
	if err == nil {
		err = data.markCreated()
	}
	s.caughtUp.Store(err == nil)
	return err
}

func (s *server) id() memberID { return memberID(s.etcd.MemberID()) }

func (s *server) stopped() bool { return closed(s.etcd.StoppingNotify()) }

func (s *server) stop() {
	s.serving.Store(false)
	ctx, cancel := context.WithTimeout(context.Background(), stopLimit)
	defer cancel()
	_ = s.do(ctx, func() error {
		s.etcd.HardStop()
		return nil
	})
}

func (s *server) Range(ctx context.Context, r *pb.RangeRequest) (*pb.RangeResponse, error) {
	return call(ctx, s, func() (*pb.RangeResponse, error) { return s.kv.Range(ctx, r) })
}

// Txn refuses a write that might fill the disk, which etcd would not survive.
func (s *server) Txn(ctx context.Context, r *pb.TxnRequest) (*pb.TxnResponse, error) {
	if !txn.IsTxnReadonly(r) {
		if lack := lackOfRoom(s.dir, writeRoom(proto.Size(r))); lack != "" {
			return nil, grpcstatus.Error(codes.Aborted, lack)
		}
	}
	return call(ctx, s, func() (*pb.TxnResponse, error) { return s.kv.Txn(ctx, r) })
}

func (s *server) watch(ctx context.Context) (pb.Watch_WatchClient, error) {
	return adapter.WatchServerToWatchClient(s.watcher).Watch(ctx)
}

// OnWrite implements zapcore.CheckWriteHook, for the entries after which etcd
// would end the process. The node can go on without it, so the goroutine is
// parked instead: like a killed one, it touches the data no further.
func (s *server) OnWrite(entry *zapcore.CheckedEntry, fields []zapcore.Field) {
	err := errors.New(entry.Message)
	for _, field := range fields {
		if cause, ok := field.Interface.(error); ok {
			err = fmt.Errorf("%w: %w", err, cause)
		}
	}
	s.markBroken(err)
	select {}
}

func (s *server) markBroken(err error) {
	s.breaking.Do(func() {
		if s.failure = fmt.Errorf("the store is corrupt or its disk has failed: %w", err); isDiskFull(err) {
			s.failure = fmt.Errorf("%w, and the node must be restarted once it has room: %w", ErrDiskFull, err)
		}
		close(s.broken)
	})
}

func (s *server) do(ctx context.Context, f func() error) error {
	_, err := call(ctx, s, func() (struct{}, error) { return struct{}{}, f() })
	return err
}

// call runs f on a goroutine of its own. In a broken etcd, f may be parked, or
// wait for ever for a lock; in one that has just stopped, it may panic.
func call[T any](ctx context.Context, s *server, f func() (T, error)) (none T, _ error) {
	if closed(s.broken) {
		return none, s.failure
	}
	type result struct {
		value T
		err   error
	}
	done := make(chan result, 1)
	go func() {
		defer func() {
			if reason := recover(); reason != nil && s.etcd != nil && s.stopped() {
				done <- result{err: errStopped}
			} else if reason != nil {
				s.markBroken(fmt.Errorf("%v", reason))
			}
		}()
		value, err := f()
		done <- result{value, err}
	}()
	select {
	case r := <-done:
		return r.value, r.err
	case <-s.broken:
		return none, s.failure
	case <-ctx.Done():
		return none, context.Cause(ctx)
	}
}

func closed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}
