package wiring

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"
	"sync"

	"keyup/actors/admin"
	"keyup/actors/admin/api"
	"keyup/actors/admin/desk"
	"keyup/actors/directory"
	"keyup/cluster"
	"keyup/cluster/store"
)

// steering is a node as the admin API sees it. Any goroutine may use it.
type steering struct {
	node          *Node
	externalStore bool

	drain, forget desk.Question[cluster.NodeName, struct{}]

	mu sync.Mutex
	// removed holds members that were removed alive, to be forgotten when they have gone.
	removed map[cluster.NodeName]cluster.Run
}

func newSteering(n *Node, externalStore bool) *steering {
	s := &steering{node: n, externalStore: externalStore, removed: map[cluster.NodeName]cluster.Run{}}
	s.drain = desk.Serve(n.desk, "drain", func(context.Context, cluster.NodeName) (struct{}, error) {
		_, err := n.startDrain()
		return struct{}{}, refusal(err)
	})
	s.forget = desk.Serve(n.desk, "forget", func(_ context.Context, name cluster.NodeName) (struct{}, error) {
		s.forgetHere(name)
		return struct{}{}, nil
	})
	return s
}

// Status joins what gossip and the store know. It does no I/O.
func (s *steering) Status(ctx context.Context) admin.Status {
	n := s.node
	status := admin.Status{Node: n.Host.Name(), Quorum: n.store.HasQuorum(), ExternalStore: s.externalStore}
	voters, err := n.store.Voters(ctx)
	if err = cmp.Or(err, n.store.Healthy()); err != nil {
		status.StoreFault = err.Error()
	}

	lines := map[cluster.NodeName]admin.Node{}
	for _, m := range s.departed() {
		lines[m.Name] = line(m, admin.Dead)
	}
	for _, m := range n.Host.Roster() {
		lines[m.Name] = line(m, states[m.State])
	}
	for _, voter := range voters {
		name := cluster.NodeName(voter.Name)
		l, known := lines[name]
		if !known { // It went before this node came.
			l = admin.Node{Name: name, Site: voter.Site, State: admin.Dead}
		}
		switch {
		case voter.Learner:
			l.Store = admin.Learner
		case voter.Leader && status.Quorum && l.State != admin.Dead:
			l.Store = admin.Leader
		default:
			l.Store = admin.Voter
		}
		lines[name] = l
	}
	for _, l := range lines {
		status.Nodes = append(status.Nodes, l)
	}
	slices.SortFunc(status.Nodes, func(a, b admin.Node) int {
		return cmp.Or(cmp.Compare(a.Site, b.Site), a.Address.Compare(b.Address), cmp.Compare(a.Name, b.Name))
	})
	return status
}

var states = map[cluster.State]admin.State{
	cluster.Joining: admin.Joining, cluster.Serving: admin.Serving, cluster.Draining: admin.Draining, cluster.Drained: admin.Drained,
}

func line(m cluster.Member, state admin.State) admin.Node {
	return admin.Node{Name: m.Name, Site: m.Site, State: state, Address: m.Gossip, HTTP: m.HTTP, SIP: m.SIP, Store: admin.StoreClient}
}

func (s *steering) departed() []cluster.Member {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.DeleteFunc(s.node.Host.Departed(), func(m cluster.Member) bool {
		run, removed := s.removed[m.Name]
		delete(s.removed, m.Name)
		if removed = removed && run == m.Run; removed {
			s.node.Host.Forget(m.Name)
		}
		return removed
	})
}

func (s *steering) DrainSelf(ctx context.Context) error { return refusal(s.node.Drain(ctx)) }

func (s *steering) Unseat(ctx context.Context, name cluster.NodeName) error {
	return refusal(s.node.store.Remove(ctx, string(name)))
}

func (s *steering) StartDrain(ctx context.Context, name cluster.NodeName) error {
	_, err := s.drain.Ask(ctx, name, name)
	if api.StatusOf(err) == http.StatusBadGateway { // An idle node can be drained before its answer is out.
		return nil
	}
	return err
}

func (s *steering) Forget(ctx context.Context, name cluster.NodeName) { s.forget.AskAll(ctx, name) }

func (s *steering) forgetHere(name cluster.NodeName) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, m := range s.node.Host.Roster() {
		if m.Name == name {
			s.removed[name] = m.Run
		}
	}
	s.node.Host.Forget(name)
	s.node.rememberPeers()
}

// refusal tells what an operator can mend from a fault of the node's.
func refusal(err error) error {
	switch {
	case errors.Is(err, store.ErrNoQuorum), errors.Is(err, store.ErrDiskFull), errors.Is(err, store.ErrFull):
		return api.Refusal(http.StatusServiceUnavailable, "%v", err)
	case errors.Is(err, ErrCannotDrain), errors.Is(err, store.ErrQuorumAtRisk), errors.Is(err, directory.ErrClash), errors.Is(err, directory.ErrRestoring):
		return api.Refusal(http.StatusConflict, "%v", err)
	}
	return err
}
