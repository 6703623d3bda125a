package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"
)

// The keys in etcd, behind the store's root. One watch spans them all, so that a
// transaction arrives whole, and its receipt shows that it has arrived.
const (
	idKey         = "store/id"
	receiptPrefix = "store/receipt/"
	tablePrefix   = "table/"
)

const pageSize = 10_000 // Records in one read.

var errCompacted = errors.New("the history that the tables need has been compacted")

// progress is how far the tables and their followers have got.
type progress struct {
	revision int64
	passed   chan struct{} // Closed when they get further.
}

func prefixEnd(prefix string) []byte { return []byte(clientv3.GetPrefixRangeEnd(prefix)) }

// mirror keeps the tables current for the life of the store, over whichever link
// is in use. It needs no quorum, and closes loaded once they are being watched.
func (s *Store) mirror(loaded chan<- struct{}) {
	watching := func() {
		if loaded != nil {
			close(loaded)
			loaded = nil
		}
	}
	for stale := true; s.life.Err() == nil; {
		r := s.route.Load()
		var err error
		if r.link != nil && stale {
			err = s.load(r.linked, r.link)
			stale = err != nil
		}
		if r.link != nil && !stale {
			err = s.watch(r.linked, r.link, watching)
			stale = errors.Is(err, errCompacted)
		}
		if err != nil && r.linked.Err() == nil {
			s.log.Debug("the tables' watch has ended", "error", err)
		}
		sleep(r.linked, nil, s.timing.tick)
	}
}

// load reads all tables at one revision, and takes in what differs. It runs on
// the goroutine that alone changes what they store, and so reads that unlocked.
func (s *Store) load(ctx context.Context, l link) error {
	var changes []Change
	present := make(map[place]bool)
	tables := s.root + tablePrefix
	read := &pb.RangeRequest{Key: []byte(tables), RangeEnd: prefixEnd(tables), Limit: pageSize, Serializable: true}
	for more := true; more; {
		page, err := l.Range(ctx, read)
		if err != nil {
			return err
		}
		for _, kv := range page.Kvs {
			if c, ok := s.changeOf(kv); ok {
				present[c.place()] = true
				if old, ok := c.Table.stored[c.Key]; !ok || !bytes.Equal(old, c.Value) {
					changes = append(changes, c)
				}
			}
		}
		if read.Revision == 0 {
			read.Revision = page.Header.Revision
		}
		if more = page.More; more {
			read.Key = append(bytes.Clone(page.Kvs[len(page.Kvs)-1].Key), 0)
		}
	}
	if read.Revision < s.progress.Load().revision {
		return errors.New("the voter is behind the tables")
	}
	for _, t := range s.allTables() {
		for key := range t.stored {
			if !present[place{t, key}] {
				changes = append(changes, Change{t, key, nil})
			}
		}
	}
	s.absorb(changes, read.Revision)
	return nil
}

func (s *Store) watch(ctx context.Context, l link, watching func()) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := l.watch(ctx)
	if err != nil {
		return err
	}
	err = stream.Send(&pb.WatchRequest{RequestUnion: &pb.WatchRequest_CreateRequest{CreateRequest: &pb.WatchCreateRequest{
		Key: []byte(s.root + idKey), RangeEnd: prefixEnd(s.root + tablePrefix), StartRevision: s.progress.Load().revision + 1,
	}}})
	if err != nil {
		return err
	}
	for {
		response, err := stream.Recv()
		switch {
		case err != nil:
			return err
		case response.CompactRevision != 0:
			return errCompacted
		case response.Canceled:
			return fmt.Errorf("etcd cancelled it: %s", response.CancelReason)
		}
		watching()
		s.absorbEvents(response.Events)
	}
}

func (s *Store) absorbEvents(events []*mvccpb.Event) {
	if len(events) == 0 {
		return
	}
	changes := make([]Change, 0, len(events))
	for _, event := range events {
		if c, ok := s.changeOf(event.Kv); ok {
			if event.Type == clientv3.EventTypeDelete {
				c.Value = nil
			}
			changes = append(changes, c)
		}
	}
	s.absorb(changes, events[len(events)-1].Kv.ModRevision)
}

func (s *Store) changeOf(kv *mvccpb.KeyValue) (Change, bool) {
	rest, inTable := strings.CutPrefix(string(kv.Key[len(s.root):]), tablePrefix)
	name, key, named := strings.Cut(rest, "/")
	if !inTable || !named {
		return Change{}, false
	}
	return Change{s.tableNamed(TableName(name)), Key(key), valueOf(kv)}, true
}

func valueOf(kv *mvccpb.KeyValue) []byte {
	if kv.Value == nil {
		return []byte{} // Empty, not deleted.
	}
	return kv.Value
}

// absorb takes in what etcd holds at revision, each table all at once. Followers
// do not hear of a change that a pending write hides.
func (s *Store) absorb(changes []Change, revision int64) {
	s.telling.Lock()
	defer s.telling.Unlock()
	locked := make(map[*Table]bool)
	visible := changes[:0]
	for _, c := range changes {
		if !locked[c.Table] {
			locked[c.Table] = true
			c.Table.mu.Lock()
		}
		record{c.Key, c.Value}.applyTo(c.Table.stored)
		if c.Table.pending[c.Key] == nil {
			visible = append(visible, c)
		}
	}
	for t := range locked {
		t.mu.Unlock()
	}
	s.tell(visible)
	close(s.progress.Swap(&progress{revision, make(chan struct{})}).passed)
}

// await returns once the tables and their followers have reached revision.
func (s *Store) await(ctx context.Context, revision int64) error {
	for p := s.progress.Load(); p.revision < revision; p = s.progress.Load() {
		if err := s.route.Load().refusal(); err != nil {
			return err
		}
		if !sleep(ctx, p.passed, s.timing.election) {
			return context.Cause(ctx)
		}
	}
	return nil
}

// Sync returns once the tables show all that any node committed before the call.
func (s *Store) Sync(ctx context.Context) error {
	ctx, cancel := s.whileAlive(ctx)
	defer cancel()
	var latest int64
	receipts := s.root + receiptPrefix
	err := s.persist(ctx, 0, func(ctx context.Context, r *route) error {
		found, err := r.link.Range(ctx, &pb.RangeRequest{Key: []byte(receipts), RangeEnd: prefixEnd(receipts)})
		for _, receipt := range found.GetKvs() {
			latest = max(latest, receipt.ModRevision)
		}
		return err
	})
	if err == nil {
		err = s.await(ctx, latest)
	}
	if err != nil {
		return fmt.Errorf("catch up with the store: %w", err)
	}
	return nil
}
