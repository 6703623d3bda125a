package store

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"syscall"
	"time"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
)

// waitNotice is how often a node that waits for the store says so.
const waitNotice = 5 * time.Second

// ErrOtherStore is the cause of Open's refusal of another store's directory.
var ErrOtherStore = errors.New("it belongs to another store")

func (s *Store) open(ctx context.Context) error {
	data := s.config.Data
	prepare := s.prepareEmbedded
	if s.config.external() {
		prepare = s.prepareExternal
	}
	if err := prepare(ctx); err != nil {
		return err
	}
	pilot := newPilot(s)
	pilot.steer()
	s.workers.Go(pilot.run)
	loaded := make(chan struct{})
	s.workers.Go(func() { s.mirror(loaded) })
	if err := s.awaitTables(ctx, loaded); err != nil {
		return err
	}
	if err := data.update(func(i *identity) { i.Store, i.External = s.ID(), s.config.external() }); err != nil {
		return data.blame(err)
	}
	s.workers.Go(s.commitRequests)
	s.workers.Go(s.writeBehind)
	if !s.config.external() {
		s.nodes.follow(s.tableNamed(nodesTable))
		s.workers.Go(s.keepSeat)
		s.workers.Go(s.keepTidy)
	}
	// Without a quorum, the last known values will have to do.
	catching, cancel := context.WithTimeout(ctx, 2*s.timing.patience)
	defer cancel()
	if err := s.Sync(catching); err != nil && ctx.Err() == nil {
		s.log.Warn("starting with the store's last known values", "error", err)
	}
	if s.ports != nil {
		s.workers.Go(s.keepRegistered)
		s.workers.Go(newSteward(s).run)
		s.awaitSeat(ctx)
	}
	return context.Cause(ctx)
}

// prepareEmbedded opens the ports, and starts etcd if the node is to be a voter
// from the outset.
func (s *Store) prepareEmbedded(ctx context.Context) (err error) {
	data := s.config.Data
	if data.read().External {
		return data.blame(fmt.Errorf("%w: it has been used with an external etcd", ErrOtherStore))
	}
	if err := verify(data.etcd()); err != nil {
		return data.blame(err)
	}
	if s.config.Trust != nil {
		if s.ports, err = openPorts(s); err != nil {
			return err
		}
	}
	if !data.hasData() && (!s.config.Found || s.ID() != "") {
		if s.ports == nil {
			return data.blame(errors.New("it is not a voter's, and so needs the rest of its cluster"))
		}
		return nil
	}
	err = s.startVoter(ctx)
	if isDiskFull(err) && s.ID() != "" && len(s.config.Peers()) > 0 {
		s.giveUpSeat(err)
		return nil
	} else if err != nil {
		return data.blame(err)
	}
	return s.checkPeers(ctx)
}

// isDiskFull also looks at the text, since etcd does not wrap every cause.
func isDiskFull(err error) bool {
	return err != nil && strings.Contains(err.Error(), syscall.ENOSPC.Error())
}

// startVoter starts etcd on the directory's data, or founds a store if it has none.
func (s *Store) startVoter(ctx context.Context) error {
	data := s.config.Data
	if !data.hasData() {
		if err := data.discardData(); err != nil {
			return fmt.Errorf("cannot write to it: %w", err)
		}
	}
	srv, err := s.startServer(ctx, nil)
	if err != nil {
		return err
	}
	id, err := storeID(ctx, srv, s.root)
	if err == nil && s.ID() != "" && id != s.ID() {
		err = fmt.Errorf("%s is of store %s, but etcd/ of %s; if a recovery was cut short, run it again", identityFile, s.ID(), id)
	}
	if err == nil {
		err = srv.complete(ctx, data)
	}
	if err != nil {
		srv.stop()
		return err
	}
	s.id.Store(&id)
	s.server.Store(srv)
	return nil
}

// storeID reads the store's ID, or gives it one. Only the latter needs a quorum.
func storeID(ctx context.Context, l link, root string) (string, error) {
	key := []byte(root + idKey)
	read := &pb.RangeRequest{Key: key, Serializable: true}
	found, err := l.Range(ctx, read)
	if err != nil {
		return "", fmt.Errorf("read the store's ID: %w", err)
	} else if len(found.Kvs) > 0 {
		return string(found.Kvs[0].Value), nil
	}
	id := randomID()
	response, err := l.Txn(ctx, &pb.TxnRequest{
		Compare: []*pb.Compare{changedAt(key, pb.Compare_EQUAL, 0)},
		Success: []*pb.RequestOp{operation(key, []byte(id))},
		Failure: []*pb.RequestOp{{Request: &pb.RequestOp_RequestRange{RequestRange: read}}},
	})
	if err != nil {
		return "", fmt.Errorf("give the store an ID: %w", err)
	}
	for _, kv := range response.Responses[0].GetResponseRange().GetKvs() {
		id = string(kv.Value) // Another node was quicker.
	}
	return id, nil
}

// checkPeers refuses the directory if the peers have a working store, and none
// of them has this one.
func (s *Store) checkPeers(ctx context.Context) error {
	if s.ports == nil || s.ID() == "" {
		return nil
	}
	var addresses []string
	for _, peer := range s.config.Peers() {
		if peer.Client.IsValid() {
			addresses = append(addresses, peer.Client.String())
		}
	}
	var other string
	for answer := range s.askEach(ctx, addresses) {
		if answer.Store == s.ID() {
			return nil
		} else if answer.Leader != 0 {
			other = answer.Store
		}
	}
	return s.refuseUnless(other)
}

// refuseUnless compares the ID of the store that was found, if any, with ours.
func (s *Store) refuseUnless(found string) error {
	if found == "" || s.ID() == "" || found == s.ID() {
		return nil
	}
	return s.config.Data.blame(fmt.Errorf("%w (%s) than the cluster's (%s); to join the cluster, start with an empty one", ErrOtherStore, s.ID(), found))
}

func (s *Store) awaitTables(ctx context.Context, loaded <-chan struct{}) error {
	notice := time.Now().Add(waitNotice)
	for {
		select {
		case <-loaded:
			return nil
		case <-ctx.Done():
			return fmt.Errorf("load the store: %w", errors.Join(context.Cause(ctx), s.route.Load().cause))
		case <-time.After(s.timing.election):
		}
		if r := s.route.Load(); r.link == nil {
			if err := s.checkPeers(ctx); err != nil {
				return err
			}
			if err := s.unfit.Load(); err != nil && r.refusal() != nil {
				return s.config.Data.blame(*err) // It may be the very voter that it waits for.
			}
			if time.Now().After(notice) {
				s.log.Warn("waiting for the store", "error", r.cause)
				notice = time.Now().Add(waitNotice)
			}
		}
	}
}
