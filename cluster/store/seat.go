package store

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"go.etcd.io/etcd/client/pkg/v3/types"
	"go.etcd.io/etcd/server/v3/etcdserver/api/membership"
)

// startServer starts etcd: as a new learner among members, or if that is nil on
// what the directory holds.
func (s *Store) startServer(ctx context.Context, members []member) (_ *server, err error) {
	data := s.config.Data
	settings := etcdSettings(s.name, data.etcd(), nowhere, s.timing)
	if s.ports != nil {
		settings = etcdSettings(s.name, data.etcd(), peerURL(s.ports.peerAddr), s.timing)
		if settings.PeerTLSInfo, err = data.dialKeys(s.config.Trust.PEM()); err != nil {
			return nil, fmt.Errorf("cannot write to it: %w", err)
		}
	}
	if seat, ok := memberNamed(members, s.name); ok {
		if settings, err = joining(settings, seat.ID, members); err != nil {
			return nil, err
		}
	}
	srv, err := newServer(settings, s.log)
	if err != nil {
		return nil, err
	}
	noteErr := data.update(func(i *identity) { i.Seat = srv.id() })
	if err := srv.start(ctx, false); err != nil { // Only a server that has started can be stopped.
		return nil, err
	}
	if noteErr != nil {
		srv.stop()
		return nil, noteErr
	}
	go srv.keepObserving(s.timing.tick, s.reroute)
	return srv, nil
}

// keepSeat starts and stops the node's etcd as the steward seats and unseats it.
func (s *Store) keepSeat() {
	for pause := s.timing.tick; sleep(s.life, nil, pause); {
		pause = s.timing.tick
		if err := s.tendSeat(); err != nil && s.life.Err() == nil {
			s.log.Debug("cannot tend this node's seat in the store yet", "error", err)
			pause = 5 * s.timing.tick
		}
	}
}

func (s *Store) tendSeat() error {
	srv := s.server.Load()
	switch {
	case s.unfit.Load() != nil:
		return nil
	case srv == nil:
		return s.takeSeat()
	case closed(srv.broken):
		// What is left of it could go on leading, with nothing reaching its disk.
		go srv.etcd.PauseSending()
		s.giveUpSeat(srv.failure)
		return nil
	case srv.unseated.Load() || srv.latest.Load().Removed:
		s.log.Info("this node is no longer a voter of the store, and goes on as a client")
		return s.leaveSeat(srv)
	case srv.stopped() && !srv.caughtUp.Load():
		return s.leaveSeat(srv)
	case srv.stopped():
		return s.restart(srv)
	case !srv.caughtUp.Load():
		return s.catchUp(srv)
	}
	return s.correctAddress(srv)
}

func (s *Store) giveUpSeat(cause error) {
	s.unfit.Store(&cause)
	s.log.Error("this node cannot be a voter of the store until it is restarted", "error", cause)
}

// takeSeat starts a learner if the steward has made room for one.
func (s *Store) takeSeat() error {
	data, members := s.config.Data, s.route.Load().status.Members
	seat, ok := memberNamed(members, s.name)
	if !ok || !seat.Learner || seat.URL != s.ports.url() || seat.ID == data.read().Seat {
		return nil
	}
	if err := data.discardData(); err != nil {
		return err
	}
	srv, err := s.startServer(s.life, members)
	if err != nil {
		_ = data.discardData() // The next attempt reports it.
		return err
	}
	s.server.Store(srv)
	return nil
}

// catchUp completes a learner's data once it holds all that the leader does.
func (s *Store) catchUp(srv *server) error {
	ctx, cancel := context.WithTimeout(s.life, s.timing.patience)
	defer cancel()
	if srv.latest.Load().Leader == 0 {
		return nil
	}
	if err := srv.do(ctx, func() error { return srv.etcd.LinearizableReadNotify(ctx) }); err != nil {
		return err
	}
	return srv.complete(s.life, s.config.Data)
}

func (s *Store) leaveSeat(srv *server) error {
	s.server.Store(nil)
	s.ports.resetStreams(func(stream) bool { return true })
	srv.stop()
	return s.config.Data.discardData()
}

// restart is for an etcd that has stopped by itself. It does so when told that it
// has been removed, but also when a message of its own meets a former member's
// successor. So its data is kept until a voter confirms the removal.
func (s *Store) restart(old *server) error {
	old.stop()
	for wait := time.Now().Add(2 * s.timing.election); time.Now().Before(wait); {
		if old.unseated.Load() || !sleep(s.life, nil, s.timing.tick) {
			return nil
		}
	}
	srv, err := s.startServer(s.life, nil)
	if err != nil && s.life.Err() == nil {
		s.giveUpSeat(err)
	}
	if err != nil {
		return err
	}
	srv.caughtUp.Store(true)
	s.server.Store(srv)
	return nil
}

// correctAddress tells the other members where a voter is that has moved.
func (s *Store) correctAddress(srv *server) error {
	now := srv.latest.Load()
	if s.ports == nil || !now.Voter || now.Leader == 0 || now.DiskFull != "" ||
		slices.ContainsFunc(now.Members, func(m member) bool { return m.ID == now.Self && m.URL == s.ports.url() }) {
		return nil
	}
	ctx, cancel := context.WithTimeout(s.life, s.timing.patience)
	defer cancel()
	return srv.do(ctx, func() error {
		moved := membership.Member{ID: types.ID(now.Self), RaftAttributes: membership.RaftAttributes{PeerURLs: []string{s.ports.url()}}}
		_, err := srv.etcd.UpdateMember(ctx, moved)
		srv.observe()
		return err
	})
}

// awaitSeat gives a joining node a moment to become a voter, if it is to be one,
// so that three nodes that have all started can lose any one.
func (s *Store) awaitSeat(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, 2*s.timing.patience)
	defer cancel()
	for s.Healthy() == nil {
		now := s.route.Load().status
		v := s.view(now)
		if _, seated := memberNamed(now.Members, s.name); len(now.Members) == 1 && seated {
			return
		}
		for name, n := range v.nodes {
			n.URL = cmp.Or(n.URL, name) // One that started with this node is about to register.
			v.nodes[name] = n
		}
		srv, _ := s.voter()
		if !v.choose()[s.name] || srv != nil && len(votersOf(now.Members))%2 == 1 || !sleep(ctx, nil, s.timing.tick/2) {
			return
		}
	}
}
