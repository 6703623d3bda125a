package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
)

// MaxWaitingWrites is the most writes that may wait for their turn.
const MaxWaitingWrites = 1 << 16

// ErrBusy is the cause of a write that finds MaxWaitingWrites ahead of it.
var ErrBusy = errors.New("too many writes are waiting")

// load measures what a transaction carries.
type load struct{ operations, octets int }

var (
	// embeddedBatch is how much several requests may share.
	embeddedBatch = load{4096, 4 << 20}
	// externalBatch stays within etcd's defaults of 128 operations and 1.5 MiB.
	externalBatch = load{120, 1 << 20}
)

func (l load) plus(m load) load { return load{l.operations + m.operations, l.octets + m.octets} }

func (l load) fits(room load) bool { return l.operations <= room.operations && l.octets <= room.octets }

// write is a change on its way to etcd.
type write struct {
	Change
	settles *record // The pending write that it carries out or overtakes, if any.
}

// request is what one caller wants made, all or nothing. From submit until done
// has been told, only the committer touches it.
type request struct {
	conditions []condition
	writes     []write
	// behind lists writes behind. Those that fit a batch become the writes when
	// its turn comes, and the rest are left here.
	behind []place
	flush  bool // Whether it is for writes behind, which are never refused for good.

	abandoned func() bool
	done      chan error
}

func (r *request) load() load {
	l := load{operations: len(r.writes) + len(r.conditions)}
	for _, w := range r.writes {
		l.octets += w.size()
	}
	for _, c := range r.conditions {
		l.octets += c.size()
	}
	return l
}

// submit returns once the request is durable and the tables have caught up.
func (s *Store) submit(ctx context.Context, r *request) error {
	if err := cmp.Or(s.life.Err(), ctx.Err()); err != nil {
		return s.explain(ctx, err)
	}
	r.abandoned, r.done = func() bool { return ctx.Err() != nil }, make(chan error, 1)
	select {
	case s.requests <- r:
	default:
		return s.explain(ctx, ErrBusy)
	}
	var err error
	select {
	case err = <-r.done:
	case <-ctx.Done():
		err = ctx.Err()
	case <-s.life.Done():
		err = ErrClosed
	}
	if err == nil || errors.Is(err, ErrConflict) {
		return err
	}
	return s.explain(ctx, err)
}

// explain names the first cause of a failed write.
func (s *Store) explain(ctx context.Context, err error) error {
	return fmt.Errorf("write to the store: %w", cmp.Or(context.Cause(s.life), context.Cause(ctx), err))
}

// commitRequests is the committer. It has one transaction on its way at a time,
// so that writes keep their order, and all that waited meanwhile share the next.
func (s *Store) commitRequests() {
	var waiting, batch []*request
	for s.life.Err() == nil {
		if len(waiting) == 0 {
			select {
			case r := <-s.requests:
				waiting = append(waiting, r)
			case <-s.life.Done():
				return
			}
		}
		// The batch is made up only when it can go, so that it holds nothing stale.
		_, err := s.awaitLeader(s.life)
		for len(s.requests) > 0 && len(waiting) < s.batchRoom.operations {
			waiting = append(waiting, <-s.requests)
		}
		if batch, waiting = nextBatch(waiting, s.batchRoom); err != nil {
			fail(batch, err)
		} else if len(batch) > 0 {
			s.commit(batch)
		}
	}
}

// nextBatch picks requests that touch different keys, as etcd demands of one
// transaction. No request overtakes another that has a key in common with it.
func nextBatch(waiting []*request, room load) (batch, rest []*request) {
	touched := make(map[place]bool)
	var taken load
	for i, r := range waiting {
		if r.abandoned() {
			continue
		}
		left := r.behind
		if r.flush {
			if r.writes, left = takeBehind(r.behind, room); len(r.writes) == 0 {
				r.behind = nil
				r.done <- nil
				continue
			}
		}
		with := taken.plus(r.load())
		switch {
		case !with.fits(room) && len(batch) > 0:
			return batch, append(rest, waiting[i:]...)
		case !with.fits(room):
			r.behind = left
			return []*request{r}, waiting[i+1:]
		case r.touch(touched):
			rest = append(rest, r)
		default:
			r.behind = left
			batch, taken = append(batch, r), with
		}
	}
	return batch, rest
}

// touch adds the request's keys to touched, and reports whether any was there.
func (r *request) touch(touched map[place]bool) (clash bool) {
	var places []place
	for _, w := range r.writes {
		places = append(places, w.place())
	}
	for _, c := range r.conditions {
		places = append(places, c.place())
	}
	clash = slices.ContainsFunc(places, func(p place) bool { return touched[p] })
	for _, p := range places {
		touched[p] = true
	}
	return clash
}

func (s *Store) commit(batch []*request) {
	t := s.newTransaction(batch)
	s.strain.Store(int64(strainOf(t.octets)))
	defer s.strain.Store(0)
	err := s.persist(s.life, t.octets, t.try)
	if err == nil {
		err = s.await(s.life, t.revision)
	}
	if err != nil {
		fail(batch, err)
		return
	}
	var settled []write
	for i, r := range batch {
		for _, w := range r.writes {
			if w.settles != nil && t.made[i] {
				settled = append(settled, w)
			}
		}
	}
	s.settle(settled)
	for i, r := range batch {
		if t.made[i] {
			r.done <- nil
		} else {
			r.done <- ErrConflict
		}
	}
}

func fail(batch []*request, err error) {
	for _, r := range batch {
		r.done <- err
	}
}
