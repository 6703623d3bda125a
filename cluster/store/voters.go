package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"
)

// RemoveLimit is how long Remove waits for the voter to go.
const RemoveLimit = 30 * time.Second

// ErrQuorumAtRisk is the cause of a refusal to take away a voter.
var ErrQuorumAtRisk = errors.New("the store would lose its quorum")

// Voter is a node that runs etcd. A learner is about to get its vote.
type Voter struct {
	Name, Site      string
	Leader, Learner bool
}

// Voters returns the voters and learners by name, as this node last heard of
// them. It needs no quorum. There are none with an external etcd.
func (s *Store) Voters(context.Context) ([]Voter, error) {
	if err := context.Cause(s.life); err != nil {
		return nil, err
	}
	now := s.route.Load().status
	var voters []Voter
	for _, m := range now.Members {
		site := s.nodes.get(m.Name).Site
		if m.Name == s.name {
			site = s.config.Site
		}
		voters = append(voters, Voter{m.Name, site, m.ID == now.Leader, m.Learner})
	}
	slices.SortFunc(voters, func(a, b Voter) int { return cmp.Compare(a.Name, b.Name) })
	return voters, nil
}

// Remove takes away a node's vote, if it has one, and a spare node gets it. If the
// node lives, it goes on as a client, and is no spare until it restarts.
func (s *Store) Remove(ctx context.Context, name string) error {
	if s.config.external() {
		return nil
	}
	ctx, cancel := s.whileAlive(ctx)
	defer cancel()
	ctx, stop := context.WithTimeoutCause(ctx, RemoveLimit, fmt.Errorf("it is still a voter after %s, and goes once that is safe", RemoveLimit))
	defer stop()
	err := s.retire(ctx, name)
	for errors.Is(err, ErrConflict) {
		err = s.retire(ctx, name)
	}
	for err == nil {
		if _, seated := memberNamed(s.route.Load().status.Members, name); !seated {
			return nil
		}
		sleep(ctx, nil, s.timing.tick/2)
		err = cmp.Or(context.Cause(ctx), s.route.Load().refusal())
	}
	return fmt.Errorf("remove %s from the store: %w", name, err)
}

// retire leaves the rest to the steward, so that one node makes all changes.
func (s *Store) retire(ctx context.Context, name string) error {
	if err := s.Sync(ctx); err != nil {
		return err
	}
	now := s.route.Load().status
	m, seated := memberNamed(now.Members, name)
	if seated && !m.Learner {
		others := slices.DeleteFunc(votersOf(now.Members), func(v member) bool { return v.ID == m.ID })
		if len(others) > 0 {
			if err := s.checkQuorum(ctx, others); err != nil {
				return err
			}
		} else if s.ports == nil || len(s.view(now).eligible()) < 2 {
			return fmt.Errorf("%w: it is the only voter, and no other node can take over", ErrQuorumAtRisk)
		}
	}
	stored, known := s.nodes.table.Get(Key(name))
	if !known && !seated {
		return nil
	}
	record := decodeNode(stored)
	record.Retired = true
	return s.nodes.table.Swap(ctx, Key(name), stored, record.encode())
}

// checkQuorum asks the would-be voters themselves, as gossip learns late of a death.
func (s *Store) checkQuorum(ctx context.Context, voters []member) error {
	answered, needed := 0, len(voters)/2+1
	count := func(answer status) bool {
		if slices.ContainsFunc(voters, func(m member) bool { return m.ID == answer.Self }) {
			answered++
		}
		return answered >= needed
	}
	if count(s.ownStatus()) {
		return nil
	}
	for answer := range s.askEach(ctx, s.addressesOf(voters)) {
		if count(answer) {
			return nil
		}
	}
	return fmt.Errorf("%w: %d of the %d voters that would be left answer, and %d must", ErrQuorumAtRisk, answered, len(voters), needed)
}

// StepDown hands leadership to another voter, if this node has it and there is one.
func (s *Store) StepDown(ctx context.Context) error {
	srv, now := s.voter()
	if !now.leads() || now.alone() {
		return nil
	}
	ctx, cancel := s.whileAlive(ctx)
	defer cancel()
	v := s.view(now)
	heirs := slices.DeleteFunc(votersOf(now.Members), func(m member) bool { return m.ID == now.Self })
	merit := func(m member) int {
		n := v.nodes[m.Name]
		return rankOf(v.working(m.Name), !n.Retired, !n.draining, n.Site == s.config.Site)
	}
	slices.SortFunc(heirs, func(a, b member) int { return cmp.Compare(merit(b), merit(a)) })
	for _, heir := range heirs {
		// The leader takes no writes while it waits for an heir, so that must answer.
		for answer := range s.askEach(ctx, s.addressesOf([]member{heir})) {
			if answer.Self == heir.ID && s.handOver(ctx, srv, heir.ID) {
				return nil
			}
		}
	}
	return fmt.Errorf("hand over the store's leadership: %w", cmp.Or(context.Cause(ctx), errors.New("no other voter took it")))
}

func (s *Store) handOver(ctx context.Context, srv *server, heir memberID) bool {
	ctx, cancel := context.WithTimeout(ctx, 2*s.timing.election)
	defer cancel()
	_ = srv.do(ctx, func() error { // Whoever leads afterwards will do.
		defer srv.observe()
		return srv.etcd.MoveLeader(ctx, uint64(srv.id()), uint64(heir))
	})
	wake(s.reroute)
	return !srv.latest.Load().leads()
}
