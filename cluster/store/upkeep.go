package store

import (
	"context"
	"errors"
	"time"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/server/v3/storage/mvcc"
)

// keepTidy bounds a voter's database. The leader compacts history for all, and
// each gives back its own unused space. etcd's compactor would write to a full disk.
func (s *Store) keepTidy() {
	var aged int64 // The revision that will be old enough at due.
	var due time.Time
	for pause := time.Duration(0); sleep(s.life, nil, pause); pause = s.timing.upkeep {
		srv, now := s.voter()
		if srv == nil || now.DiskFull != "" {
			continue
		}
		ripe := time.Now().After(due)
		old := aged
		revision, err := call(s.life, srv, func() (int64, error) {
			revision := srv.etcd.KV().Rev()
			defer srv.allocateAhead()
			var err error
			switch {
			case now.leads() && now.QuotaFull:
				err = srv.compact(s.life, revision)
			case now.leads() && ripe:
				err = srv.compact(s.life, old)
			}
			return revision, errors.Join(err, srv.reclaim(s.life, now, s.timing.quota))
		})
		if err != nil && s.life.Err() == nil && s.HasQuorum() {
			s.log.Warn("cannot tidy the store", "error", err)
		}
		if ripe {
			aged, due = revision, time.Now().Add(s.timing.history)
		}
	}
}

func (s *server) compact(ctx context.Context, revision int64) error {
	if revision <= max(1, s.etcd.KV().FirstRev()) {
		return nil
	}
	_, err := s.etcd.Compact(ctx, &pb.CompactionRequest{Revision: revision, Physical: true})
	if errors.Is(err, mvcc.ErrCompacted) {
		return nil
	}
	return err
}

// reclaim rewrites a database that is mostly empty, which holds up this voter's
// reads and writes meanwhile, and lifts the quota's alarm once there is room.
func (s *server) reclaim(ctx context.Context, now status, quota int64) error {
	db := s.etcd.Backend()
	if now.QuotaFull {
		db.ForceCommit() // Only a commit counts the pages that compaction has freed.
	}
	used := db.SizeInUse()
	unused := db.Size() - used
	if unused > quota/16 && (now.QuotaFull || unused > used) && lackOfRoom(s.dir, DiskReserve+used) == "" {
		if err := s.etcd.Defragment(); err != nil {
			return err
		}
	}
	if !now.QuotaFull || !now.leads() || db.Size() > quota-quota/16 {
		return nil
	}
	// A voter that still has no room raises its alarm again.
	for _, alarm := range s.etcd.Alarms() {
		if alarm.Alarm == pb.AlarmType_NOSPACE {
			lift := &pb.AlarmRequest{Action: pb.AlarmRequest_DEACTIVATE, Alarm: alarm.Alarm, MemberID: alarm.MemberID}
			if _, err := s.etcd.Alarm(ctx, lift); err != nil {
				return err
			}
		}
	}
	return nil
}
