package store

import (
	"context"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"go.etcd.io/etcd/client/pkg/v3/types"
	"go.etcd.io/etcd/server/v3/etcdserver/api/membership"
)

// steward changes the members, one step at a time, while its node is the leader.
// One goroutine runs it.
type steward struct {
	store   *Store
	waiting map[memberID]time.Time // Since when a voter is dead, or a learner learning.
	shunned map[string]time.Time   // Until when a node that failed to learn is passed over.
}

func newSteward(s *Store) *steward {
	return &steward{s, make(map[memberID]time.Time), make(map[string]time.Time)}
}

func (st *steward) run() {
	s := st.store
	for pause := s.timing.tick; sleep(s.life, nil, pause); {
		pause = s.timing.tick
		if err := st.work(); err != nil && s.life.Err() == nil {
			s.log.Debug("cannot change the store's voters yet", "error", err)
			pause = 5 * s.timing.tick
		}
	}
}

func (st *steward) work() error {
	s := st.store
	srv, now := s.voter()
	if !now.leads() {
		clear(st.waiting)
		return nil
	}
	// A learner could not find a leader that has yet to publish its name and address.
	if own, _ := memberNamed(now.Members, s.name); own.URL != s.ports.url() {
		return nil
	}
	ctx, cancel := context.WithTimeout(s.life, 2*s.timing.patience)
	defer cancel()
	if v := st.view(now); v.next().action == rest {
		return st.forgetRetired(ctx, v)
	}
	if err := s.Sync(ctx); err != nil {
		return err
	}
	for {
		latest, err := call(ctx, srv, func() (*status, error) { return srv.observe(), nil })
		if err != nil || !latest.leads() {
			return err
		}
		next := st.view(*latest).next()
		if next.action == rest {
			return nil
		} else if next.action == remove && next.member.ID == latest.Self {
			return s.StepDown(ctx) // The next leader comes to the same step.
		} else if err := st.take(ctx, srv, latest.Members, next); err != nil {
			return err
		}
	}
}

// view joins the members with what the registry and gossip say of each node.
func (s *Store) view(now status) view {
	v := view{members: now.Members, nodes: make(map[string]node), leader: now.Leader, maxVoters: s.config.MaxVoters}
	for name, record := range s.nodes.all() {
		v.nodes[name] = node{nodeRecord: record}
	}
	for _, m := range now.Members {
		v.nodes[m.Name] = node{nodeRecord: v.nodes[m.Name].nodeRecord}
	}
	for _, peer := range s.config.Peers() {
		n := v.nodes[peer.Name]
		n.live, n.draining, n.Site = true, peer.Draining, peer.Site
		v.nodes[peer.Name] = n
	}
	own := s.ownRecord()
	own.Retired = v.nodes[s.name].Retired
	v.nodes[s.name] = node{nodeRecord: own, live: true}
	return v
}

// view adds what only time can tell.
func (st *steward) view(now status) view {
	v, t := st.store.view(now), st.store.timing
	waiting := make(map[memberID]time.Time)
	for _, m := range v.members {
		n := v.nodes[m.Name]
		if !m.Learner && n.live || m.Learner && n.Seat == m.ID {
			continue
		}
		since, known := st.waiting[m.ID]
		if !known {
			since = time.Now()
		}
		waiting[m.ID] = since
		if m.Learner && time.Since(since) > t.learnLimit {
			st.shunned[m.Name] = time.Now().Add(t.learnLimit)
		}
		n.overdue = !m.Learner && time.Since(since) > t.replaceAfter
		v.nodes[m.Name] = n
	}
	st.waiting = waiting
	maps.DeleteFunc(st.shunned, func(_ string, until time.Time) bool { return time.Now().After(until) })
	for name := range st.shunned {
		n := v.nodes[name]
		n.overdue = true
		v.nodes[name] = n
	}
	return v
}

func (st *steward) take(ctx context.Context, srv *server, members []member, next step) error {
	s, m := st.store, next.member
	others := slices.DeleteFunc(votersOf(members), func(v member) bool { return v.ID == m.ID })
	var err error
	if next.action == promote {
		err = s.checkQuorum(ctx, append(others, m))
	} else if !m.Learner {
		err = s.checkQuorum(ctx, others)
	}
	if err != nil {
		return err
	}
	return srv.do(ctx, func() (err error) {
		var news string
		switch next.action {
		case addLearner:
			news = "a node is copying the store to become a voter"
			_, err = srv.etcd.AddMember(ctx, membership.Member{
				ID: types.ID(rand.Uint64() | 1), Attributes: membership.Attributes{Name: m.Name},
				RaftAttributes: membership.RaftAttributes{PeerURLs: []string{m.URL}, IsLearner: true},
			})
		case promote:
			news = "a node has become a voter of the store"
			_, err = srv.etcd.PromoteMember(ctx, uint64(m.ID))
		default:
			news = "a node has lost its seat in the store"
			_, err = srv.etcd.RemoveMember(ctx, uint64(m.ID))
		}
		if err == nil {
			s.log.Info(news, "voter", m.Name)
		}
		return err
	})
}

// forgetRetired deletes the records of removed nodes that have gone.
func (st *steward) forgetRetired(ctx context.Context, v view) error {
	table := st.store.nodes.table
	for name, n := range v.nodes {
		if _, seated := memberNamed(v.members, name); n.Retired && !n.live && !seated {
			return table.Swap(ctx, Key(name), n.encode(), nil)
		}
	}
	return nil
}
