package store

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"google.golang.org/grpc/codes"
	grpcstatus "google.golang.org/grpc/status"
)

// scout keeps a link to one address, and asks again and again for its status.
type scout struct {
	store   *Store
	address string
	stop    context.CancelFunc
	latest  atomic.Pointer[report]
	eager   atomic.Bool // Whether writes depend on what it hears.
	hurry   chan struct{}

	// The rest is its goroutine's own.
	link         *remote
	failingSince time.Time
	lastFailure  time.Time // When the last attempt that failed began.
}

// report is a scout's last word. One that has failed may still hold a link.
type report struct {
	link   *remote
	status status
	err    error
}

func (s *Store) startScout(address string) *scout {
	ctx, stop := context.WithCancel(s.life)
	sc := &scout{store: s, address: address, stop: stop, hurry: make(chan struct{}, 1)}
	sc.latest.Store(&report{err: errors.New("no answer yet")})
	s.workers.Go(func() {
		defer sc.hangUp()
		for pause := time.Duration(0); sleep(ctx, sc.hurry, pause); pause = sc.pause() {
			sc.ask(ctx)
			wake(s.reroute)
		}
	})
	return sc
}

func (sc *scout) setEager(eager bool) {
	if !sc.eager.Swap(eager) && eager {
		wake(sc.hurry)
	}
}

func (sc *scout) pause() time.Duration {
	t := sc.store.timing
	switch {
	case !sc.eager.Load():
		return t.election
	case sc.latest.Load().status.Voter:
		return t.tick
	default:
		return 4 * t.tick
	}
}

func (sc *scout) ask(ctx context.Context) {
	s, began := sc.store, time.Now()
	var asker memberID
	srv := s.server.Load()
	if srv != nil {
		asker = srv.id()
	}
	before := sc.received()
	now, err := sc.status(ctx, asker)
	late := grpcstatus.Code(err) == codes.DeadlineExceeded
	switch {
	case late && before > 0 && sc.received() > before:
		return // It is busy with a large read or write of ours.
	case err != nil:
		if sc.lastFailure = began; sc.failingSince.IsZero() {
			sc.failingSince = began
		}
		// A slow answer is no reason to cut off a large read or write.
		if !late || time.Since(sc.failingSince) > s.timing.patience {
			sc.hangUp()
		}
		sc.latest.Store(&report{link: sc.link, err: fmt.Errorf("%s: %s", sc.address, grpcstatus.Convert(err).Message())})
		return
	case s.ID() != "" && now.Store != s.ID():
		sc.latest.Store(&report{err: fmt.Errorf("%s: it has store %q, not %q", sc.address, now.Store, s.ID())})
		return
	case now.Removed && srv != nil:
		srv.unseated.Store(true)
	}
	if s.ports != nil && !sc.failingSince.IsZero() && time.Since(sc.failingSince) > s.timing.patience {
		s.ports.resetStreams(func(st stream) bool { return st.to == now.Self && st.since.Before(sc.lastFailure) })
	}
	sc.failingSince = time.Time{}
	sc.latest.Store(&report{link: sc.link, status: now})
}

func (sc *scout) status(ctx context.Context, asker memberID) (_ status, err error) {
	limit := sc.store.timing.election + time.Duration(sc.store.strain.Load())
	if sc.link == nil {
		limit *= 2 // For the handshakes.
	}
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	if sc.link == nil {
		if sc.link, err = sc.store.dial(ctx, sc.address); err != nil {
			return status{}, err
		}
	}
	return sc.link.status(ctx, asker)
}

func (sc *scout) received() int64 {
	if sc.link == nil {
		return 0
	}
	return sc.link.received.Load()
}

func (sc *scout) hangUp() {
	if sc.link != nil {
		_ = sc.link.close()
		sc.link = nil
	}
}
