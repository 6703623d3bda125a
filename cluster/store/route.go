package store

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	"google.golang.org/grpc/codes"
	grpcstatus "google.golang.org/grpc/status"
)

const (
	// WriteLimit is how long a small write is retried while there is a leader.
	WriteLimit = 30 * time.Second
	// slowestRate is the octets a second below which a large write is taken for lost.
	slowestRate = 1 << 20
)

var (
	// ErrNoQuorum is the cause of whatever fails for want of a leader.
	ErrNoQuorum = errors.New("the store has no quorum")
	// ErrFull is the cause of writes that fail because the database has reached its quota.
	ErrFull = errors.New("the store has reached its quota")
	// ErrDiskFull is the cause of writes that fail because no voter in reach has room.
	ErrDiskFull = errors.New("the store's disk is full")
)

// link is a way to one etcd server, in this process or another.
type link interface {
	Range(context.Context, *pb.RangeRequest) (*pb.RangeResponse, error)
	Txn(context.Context, *pb.TxnRequest) (*pb.TxnResponse, error)
	watch(context.Context) (pb.Watch_WatchClient, error)
}

// route is how the node reaches the store for now. It never changes.
type route struct {
	link   link // Nil if no voter answers.
	status status
	// Without a leader, cause says why, and writes wait for one until giveUp.
	cause  error
	giveUp time.Time

	linked context.Context // Ends when another link is taken.
	led    context.Context // Ends with linked, or when the leader changes.
}

func (r *route) hasLeader() bool { return r.link != nil && r.status.Leader != 0 }

// refusal returns ErrNoQuorum once an ordinary election would be over.
func (r *route) refusal() error {
	if r.hasLeader() || time.Now().Before(r.giveUp) {
		return nil
	}
	return fmt.Errorf("%w: %w", ErrNoQuorum, r.cause)
}

func (s *Store) awaitLeader(ctx context.Context) (*route, error) {
	for ctx.Err() == nil {
		r := s.route.Load()
		if r.hasLeader() {
			return r, nil
		}
		if err := r.refusal(); err != nil {
			return nil, err
		}
		sleep(ctx, r.led.Done(), time.Until(r.giveUp))
	}
	return nil, context.Cause(ctx)
}

// AwaitQuorum returns once the store has a leader, however long that takes.
func (s *Store) AwaitQuorum(ctx context.Context) error {
	ctx, cancel := s.whileAlive(ctx)
	defer cancel()
	for r := s.route.Load(); !r.hasLeader(); r = s.route.Load() {
		if !sleep(ctx, r.led.Done(), time.Hour) {
			return fmt.Errorf("%w: %w", ErrNoQuorum, context.Cause(ctx))
		}
	}
	return nil
}

// persist repeats a request of that many octets until it is answered. etcd says
// nothing of a proposal that is lost, so an attempt ends when the leader changes.
func (s *Store) persist(ctx context.Context, octets int, try func(context.Context, *route) error) error {
	transfer := time.Duration(octets) * time.Second / slowestRate
	allowance, deadline := 2*s.timing.election+transfer, time.Now().Add(WriteLimit+transfer)
	for {
		r, err := s.awaitLeader(ctx)
		if err != nil {
			return err
		}
		attempt, cancel := context.WithTimeout(ctx, allowance)
		detach := context.AfterFunc(r.led, cancel)
		err = try(attempt, r)
		if errors.Is(attempt.Err(), context.DeadlineExceeded) {
			allowance *= 2
		}
		detach()
		cancel()
		if err == nil {
			return nil
		} else if cause := lasting(err); cause != nil {
			return cause
		} else if time.Now().After(deadline) {
			return fmt.Errorf("%w: its leader does not answer: %w", ErrNoQuorum, err)
		}
		if !errors.Is(err, errOvertaken) {
			sleep(ctx, r.led.Done(), s.timing.tick/2)
		}
	}
}

// lasting returns the cause of a failure that another attempt would meet too.
func lasting(err error) error {
	text, code := grpcstatus.Convert(err).Message(), grpcstatus.Code(err)
	switch known := rpctypes.Error(err); {
	case errors.Is(err, errAbandoned), errors.Is(err, ErrDiskFull):
		return err
	case code == codes.Aborted:
		return diskFull(text)
	case errors.Is(known, rpctypes.ErrNoSpace):
		return ErrFull
	case errors.Is(known, rpctypes.ErrTooManyOps):
		return fmt.Errorf("%w: the external etcd takes fewer changes at once; raise its --max-txn-ops (128 by default)", ErrTooLarge)
	case errors.Is(known, rpctypes.ErrRequestTooLarge), code == codes.ResourceExhausted && strings.Contains(text, "larger than max"):
		return fmt.Errorf("%w: the external etcd takes fewer octets at once; raise its --max-request-bytes (1.5 MiB by default)", ErrTooLarge)
	case code == codes.InvalidArgument, code == codes.PermissionDenied, code == codes.OutOfRange:
		return known
	}
	return nil
}

// strainOf is how long a sound cluster may be busy with a write of that many octets.
func strainOf(octets int) time.Duration {
	return time.Duration(octets) * time.Second / (8 * slowestRate)
}

func diskFull(detail string) error { return fmt.Errorf("%w: %s", ErrDiskFull, detail) }

// sleep waits for a signal or for limit, and reports whether ctx still lives.
func sleep(ctx context.Context, signal <-chan struct{}, limit time.Duration) bool {
	timer := time.NewTimer(limit)
	defer timer.Stop()
	select {
	case <-ctx.Done():
	case <-signal:
	case <-timer.C:
	}
	return ctx.Err() == nil
}

func wake(sleeper chan<- struct{}) {
	select {
	case sleeper <- struct{}{}:
	default:
	}
}
