package store

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"time"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
)

var (
	errAbandoned = errors.New("nobody waits for the write any more")
	errOvertaken = errors.New("an earlier write of this node arrived first")
)

// transaction is a batch of requests that is made at most once, however often it
// is sent. Each node has a receipt in the store, and every transaction replaces
// it on condition that it is as the node last saw it. So a copy that turns up
// late does nothing, and the receipt tells whether an unanswered one was made.
type transaction struct {
	store  *Store
	batch  []*request
	token  []byte // What it writes on the receipt.
	octets int
	// readFirst has the receipt read before the transaction is sent. That also
	// proves a quorum, without which a refused write could wait in a voter's
	// log and be made after all.
	readFirst  bool
	unanswered time.Time // When an attempt last was.

	revision int64  // At which it was made.
	made     []bool // For each request, whether its conditions held.
}

func (s *Store) newTransaction(batch []*request) *transaction {
	t := &transaction{store: s, batch: batch, token: []byte(rand.Text()), made: make([]bool, len(batch))}
	for _, r := range batch {
		t.octets += r.load().octets
		t.readFirst = t.readFirst || !r.flush
	}
	return t
}

func (s *Store) receiptKey() []byte { return []byte(s.root + receiptPrefix + s.name) }

// try is one attempt, over one link.
func (t *transaction) try(ctx context.Context, r *route) error {
	s := t.store
	for again := t.readFirst || s.receiptRevision == 0; again; {
		found, err := r.link.Range(ctx, &pb.RangeRequest{Key: s.receiptKey()})
		if err != nil {
			return err
		}
		s.receiptRevision = 0
		for _, receipt := range found.Kvs {
			if s.receiptRevision = receipt.ModRevision; bytes.Equal(receipt.Value, t.token) {
				return t.reconstruct(ctx, r.link, receipt.ModRevision)
			}
		}
		// A large one that is unanswered is more likely slow than lost.
		again = time.Since(t.unanswered) < strainOf(t.octets)-s.timing.tick && sleep(ctx, nil, s.timing.tick)
	}
	t.readFirst = true
	if !slices.ContainsFunc(t.batch, func(r *request) bool { return !r.abandoned() }) {
		return errAbandoned
	}
	if r.status.DiskFull != "" {
		return diskFull(r.status.DiskFull)
	}
	response, err := r.link.Txn(ctx, t.message())
	if err != nil {
		t.unanswered = time.Now()
		return err
	} else if !response.Succeeded {
		return errOvertaken
	}
	t.revision, s.receiptRevision = response.Header.Revision, response.Header.Revision
	next := 0
	for i, r := range t.batch {
		if len(r.conditions) == 0 {
			t.made[i], next = true, next+len(r.writes)
		} else {
			t.made[i], next = response.Responses[next].GetResponseTxn().GetSucceeded(), next+1
		}
	}
	return nil
}

// reconstruct stands in for a lost answer, by what the store held just before.
func (t *transaction) reconstruct(ctx context.Context, l link, revision int64) error {
	var reads []*pb.RequestOp
	for _, r := range t.batch {
		for _, c := range r.conditions {
			read := &pb.RangeRequest{Key: c.etcdKey(), Revision: revision - 1}
			reads = append(reads, &pb.RequestOp{Request: &pb.RequestOp_RequestRange{RequestRange: read}})
		}
	}
	var answers []*pb.ResponseOp
	if len(reads) > 0 {
		response, err := l.Txn(ctx, &pb.TxnRequest{Success: reads})
		if err != nil {
			return err
		}
		answers = response.Responses
	}
	for i, r := range t.batch {
		t.made[i] = true
		for _, c := range r.conditions {
			var value []byte
			for _, kv := range answers[0].GetResponseRange().GetKvs() {
				value = valueOf(kv)
			}
			t.made[i], answers = t.made[i] && c.holdsFor(value), answers[1:]
		}
	}
	t.revision = revision
	return nil
}

func (t *transaction) message() *pb.TxnRequest {
	var all []*pb.RequestOp
	for _, r := range t.batch {
		operations := make([]*pb.RequestOp, len(r.writes))
		for i, w := range r.writes {
			operations[i] = operation(w.etcdKey(), w.Value)
		}
		if len(r.conditions) == 0 {
			all = append(all, operations...)
			continue
		}
		nested := &pb.TxnRequest{Success: operations}
		for _, c := range r.conditions {
			nested.Compare = append(nested.Compare, c.comparison())
		}
		all = append(all, &pb.RequestOp{Request: &pb.RequestOp_RequestTxn{RequestTxn: nested}})
	}
	receipt := t.store.receiptKey()
	return &pb.TxnRequest{
		Compare: []*pb.Compare{changedAt(receipt, pb.Compare_EQUAL, t.store.receiptRevision)},
		Success: append(all, operation(receipt, t.token)),
	}
}

func (c condition) comparison() *pb.Compare {
	switch {
	case c.anyValue:
		return changedAt(c.etcdKey(), pb.Compare_GREATER, 0)
	case c.Value == nil:
		return changedAt(c.etcdKey(), pb.Compare_EQUAL, 0)
	}
	return &pb.Compare{Key: c.etcdKey(), Target: pb.Compare_VALUE, Result: pb.Compare_EQUAL, TargetUnion: &pb.Compare_Value{Value: c.Value}}
}

// changedAt compares the revision of a key's last change, which is 0 if it is absent.
func changedAt(key []byte, result pb.Compare_CompareResult, revision int64) *pb.Compare {
	return &pb.Compare{Key: key, Target: pb.Compare_MOD, Result: result, TargetUnion: &pb.Compare_ModRevision{ModRevision: revision}}
}

func operation(key, value []byte) *pb.RequestOp {
	if value == nil {
		return &pb.RequestOp{Request: &pb.RequestOp_RequestDeleteRange{RequestDeleteRange: &pb.DeleteRangeRequest{Key: key}}}
	}
	return &pb.RequestOp{Request: &pb.RequestOp_RequestPut{RequestPut: &pb.PutRequest{Key: key, Value: value}}}
}
