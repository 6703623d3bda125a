package store

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"sync"
	"sync/atomic"
	"time"

	"go.etcd.io/etcd/api/v3/etcdserverpb"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.etcd.io/etcd/server/v3/embed"
	"go.etcd.io/etcd/server/v3/etcdserver/api/v3client"
	"go.etcd.io/raft/v3/raftpb"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

const (
	// Quota is the most octets that the database may take, history included.
	Quota = 4 << 30
	// History is how long old revisions are kept before they are compacted.
	History = time.Minute
	// StartLimit is how long Open waits for etcd to replay its log.
	StartLimit = 2 * time.Minute

	campaignInterval = 2 * time.Millisecond
)

// ErrFull is the cause of writes that fail because the database has reached Quota.
var ErrFull = errors.New("the store has reached its quota; a restart reclaims the space of old revisions")

// server is the embedded etcd: one voter that listens nowhere. Its owner calls
// start and then stop; any goroutine may call healthy between the two.
type server struct {
	log     *slog.Logger
	serving atomic.Bool
	etcd    *embed.Etcd

	report   func(error) // Told why etcd broke.
	breaking sync.Once
	broken   chan struct{}
	failure  error // Set before broken is closed.
}

func newServer(log *slog.Logger, report func(error)) *server {
	return &server{log: log.With("library", "etcd"), report: report, broken: make(chan struct{})}
}

func (s *server) config(dir string) *embed.Config {
	c := embed.NewConfig()
	c.Name, c.Dir = "keyup", dir
	c.ListenPeerUrls, c.ListenClientUrls, c.AdvertiseClientUrls = nil, nil, nil
	c.AdvertisePeerUrls = []url.URL{{Scheme: "http", Host: "127.0.0.1:0"}} // Required, but never dialled.
	c.InitialCluster = c.InitialClusterFromName(c.Name)
	// A lone voter never waits for an election, but etcd gives each request 5 s
	// and two election time-outs, and the largest Apply needs room on a busy disk.
	c.TickMs, c.ElectionMs = 500, 25_000
	c.MaxTxnOps, c.MaxRequestBytes = MaxApplyChanges, MaxApplySize+MaxApplyChanges*changeOverhead
	c.WarningApplyDuration = time.Minute // The warning lists every key.
	c.QuotaBackendBytes = Quota
	c.AutoCompactionMode, c.AutoCompactionRetention = embed.CompactorModePeriodic, History.String()
	c.BootstrapDefragThresholdMegabytes = 256
	// Our entries are whole batches, so fewer are kept in memory and replayed.
	c.SnapshotCount, c.SnapshotCatchUpEntries = 1000, 100
	c.ZapLoggerBuilder = embed.NewZapLoggerBuilder(
		zap.New(logCore{log: s.log, serving: &s.serving}, zap.WithFatalHook(s), zap.WithPanicHook(s)))
	return c
}

// start returns a client once etcd takes writes.
func (s *server) start(ctx context.Context, dir string) (*clientv3.Client, error) {
	err := s.unlessBroken(func() (err error) {
		s.etcd, err = embed.StartEtcd(s.config(dir))
		return err
	})
	if err == nil {
		err = s.lead(ctx)
	}
	if err == nil {
		err = s.clearQuotaAlarm(ctx)
	}
	if err != nil {
		return nil, fmt.Errorf("etcd cannot start: %w", err)
	}
	s.serving.Store(true)
	return v3client.New(s.etcd.Server), nil
}

// lead has the voter stand at once, as it would for a leader that hands over.
// It declines until it has applied its own membership, so it is asked again.
func (s *server) lead(ctx context.Context) error {
	ctx, cancel := context.WithTimeoutCause(ctx, StartLimit, fmt.Errorf("it was not ready within %s", StartLimit))
	defer cancel()
	etcd := s.etcd.Server
	self := uint64(etcd.MemberID())
	for ctx.Err() == nil {
		if etcd.Lead() == 0 {
			_ = etcd.Process(ctx, &raftpb.Message{Type: raftpb.MsgTimeoutNow.Enum(), From: &self, To: &self})
		}
		select {
		case <-etcd.ReadyNotify():
			return nil
		case <-time.After(campaignInterval):
		}
	}
	return context.Cause(ctx)
}

// clearQuotaAlarm lifts an alarm left by an earlier run, which no outside tool
// could reach. etcd raises it again if the database is still too large.
func (s *server) clearQuotaAlarm(ctx context.Context) error {
	if !errors.Is(s.healthy(), ErrFull) {
		return nil
	}
	_, err := s.etcd.Server.Alarm(ctx, &etcdserverpb.AlarmRequest{
		Action:   etcdserverpb.AlarmRequest_DEACTIVATE,
		Alarm:    etcdserverpb.AlarmType_NOSPACE,
		MemberID: uint64(s.etcd.Server.MemberID()),
	})
	return err
}

func (s *server) healthy() error {
	for _, alarm := range s.etcd.Server.Alarms() {
		if alarm.Alarm == etcdserverpb.AlarmType_NOSPACE {
			return ErrFull
		}
	}
	if s.etcd.Server.Lead() == 0 {
		return errors.New("the store has no leader")
	}
	return nil
}

func (s *server) stop() {
	s.serving.Store(false)
	_ = s.unlessBroken(func() error {
		if s.etcd != nil {
			s.etcd.Close()
		}
		return nil
	})
}

// OnWrite implements zapcore.CheckWriteHook, for the entries after which etcd
// would end the process. The node can go on without its store, so the goroutine
// is parked instead: like a killed one, it touches the data no further.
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
		s.failure = fmt.Errorf("the store is corrupt or its disk has failed: %w", err)
		close(s.broken)
		s.report(s.failure)
	})
}

// unlessBroken runs f, but does not wait for it once etcd has broken.
func (s *server) unlessBroken(f func() error) error {
	select {
	case <-s.broken:
		return s.failure
	default:
	}
	done := make(chan error, 1)
	go func() {
		defer func() {
			if reason := recover(); reason != nil {
				s.markBroken(fmt.Errorf("%v", reason))
			}
		}()
		done <- f()
	}()
	select {
	case err := <-done:
		return err
	case <-s.broken:
		return s.failure
	}
}
