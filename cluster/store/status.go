package store

import (
	"slices"
	"time"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
)

// memberID is etcd's name for a seat. A node that is seated again gets a new one.
type memberID uint64

// member is a voter or a learner.
type member struct {
	ID      memberID `json:"id"`
	Name    string   `json:"name"`
	URL     string   `json:"url"`
	Learner bool     `json:"learner,omitempty"`
}

// status is what a node knows of the store without asking another. All but Store
// is empty unless the node is a member.
type status struct {
	Store   string   `json:"store"`
	Voter   bool     `json:"voter,omitempty"`
	Self    memberID `json:"self,omitempty"`
	Leader  memberID `json:"leader,omitempty"`
	Term    uint64   `json:"term,omitempty"`
	Members []member `json:"members,omitempty"`
	// Removed says that the asker's seat has been taken away.
	Removed   bool   `json:"removed,omitempty"`
	QuotaFull bool   `json:"quota_full,omitempty"`
	DiskFull  string `json:"disk_full,omitempty"`
}

func votersOf(members []member) []member {
	return slices.DeleteFunc(slices.Clone(members), func(m member) bool { return m.Learner })
}

func memberNamed(members []member, name string) (member, bool) {
	if i := slices.IndexFunc(members, func(m member) bool { return m.Name == name }); i >= 0 {
		return members[i], true
	}
	return member{}, false
}

func (s *status) alone() bool { return s.Voter && len(votersOf(s.Members)) == 1 }

func (s *status) leads() bool { return s.Voter && s.Leader == s.Self }

// observe asks etcd for its status, and keeps it for those who must not wait.
func (s *server) observe() *status {
	s.observing.Lock()
	defer s.observing.Unlock()
	now := &status{
		Self: s.id(), Leader: memberID(s.etcd.Lead()), Term: s.etcd.Term(),
		Removed: s.etcd.IsIDRemoved(uint64(s.id())), DiskFull: lackOfRoom(s.dir, DiskReserve),
	}
	for _, m := range s.etcd.Cluster().Members() {
		now.Members = append(now.Members, member{memberID(m.ID), m.Name, m.PeerURLs[0], m.IsLearner})
		now.Voter = now.Voter || memberID(m.ID) == now.Self && !m.IsLearner
	}
	now.QuotaFull = slices.ContainsFunc(s.etcd.Alarms(), func(a *pb.AlarmMember) bool { return a.Alarm == pb.AlarmType_NOSPACE })
	s.latest.Store(now)
	return now
}

// keepObserving runs until etcd stops or breaks, and signals each new leader.
func (s *server) keepObserving(interval time.Duration, changed chan<- struct{}) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for leader := memberID(0); ; {
		elected := s.etcd.LeaderChangedNotify()
		if now := s.observe(); now.Leader != leader {
			leader = now.Leader
			wake(changed)
		}
		select {
		case <-ticker.C:
		case <-elected:
		case <-s.etcd.StoppingNotify():
			return
		case <-s.broken:
			wake(changed)
			return
		}
	}
}

// ownStatus tells of the node's own etcd, if that works and has caught up.
func (s *Store) ownStatus() status {
	_, now := s.member()
	return now
}

func (s *Store) member() (*server, status) {
	srv := s.server.Load()
	if srv == nil || !srv.caughtUp.Load() || closed(srv.broken) || srv.stopped() {
		return nil, status{Store: s.ID()}
	}
	now := *srv.latest.Load()
	now.Store = s.ID()
	return srv, now
}

// voter returns the node's own etcd only if that is a working voter.
func (s *Store) voter() (*server, status) {
	srv, now := s.member()
	if !now.Voter {
		return nil, now
	}
	return srv, now
}
