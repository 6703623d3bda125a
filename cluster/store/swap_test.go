package store

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
)

func conflicts(t *testing.T, err error) {
	t.Helper()
	if !errors.Is(err, ErrConflict) {
		t.Errorf("got %v, want a conflict", err)
	}
}

func TestSwapAndSucceed(t *testing.T) {
	ctx, calls := t.Context(), open(t, t.TempDir()).table(t, "calls")
	must(t, calls.Swap(ctx, "a", nil, []byte{}))
	conflicts(t, calls.Swap(ctx, "a", nil, []byte("absent is not empty")))
	conflicts(t, calls.Swap(ctx, "b", []byte{}, []byte("empty is not absent")))
	must(t, calls.Swap(ctx, "a", []byte{}, []byte("1")))
	calls.PutBehind("b", []byte("behind"))
	must(t, calls.Swap(ctx, "b", []byte("behind"), []byte("2")))
	conflicts(t, calls.Succeed(ctx, "a", "b", []byte("taken")))
	conflicts(t, calls.Succeed(ctx, "gone", "c", []byte("3")))
	conflicts(t, calls.Succeed(ctx, "a", "a", []byte("itself")))
	must(t, calls.Succeed(ctx, "a", "c", []byte("3")))
	must(t, calls.Swap(ctx, "b", []byte("2"), nil))
	holds(t, calls, contents{"c": "3"})
}

// claimAll has each node claim every call at once, and counts the winners.
func claimAll(t testing.TB, calls []Change, heirs ...*testNode) int {
	var won atomic.Int64
	var claiming sync.WaitGroup
	for _, call := range calls {
		for _, n := range heirs {
			claiming.Go(func() {
				err := n.calls().Succeed(t.Context(), call.Key, call.Key+Key(n.name), []byte(n.name))
				if _, ours := n.calls().Get(call.Key + Key(n.name)); err == nil && ours {
					won.Add(1)
				} else if !errors.Is(err, ErrConflict) || ours {
					t.Errorf("the claim gave %v, and its record is there: %t", err, ours)
				}
			})
		}
	}
	claiming.Wait()
	return int(won.Load())
}

func TestEachCallOfADeadLeaderHasOneHeir(t *testing.T) {
	t.Parallel()
	c := startCluster(t, 3, "a", "a", "a", "a")
	leader := c.pick("leader")
	calls := numbered(leader.calls(), 500, 600)
	leader.apply(t, calls...)
	before := leader.progress.Load().revision
	leader.kill()
	if won := claimAll(t, calls, c.running()...); won != len(calls) {
		t.Errorf("%d claims won", won)
	}
	if transactions := c.running()[0].progress.Load().revision - before; transactions > int64(len(calls))/2 {
		t.Errorf("the claims took %d transactions", transactions)
	}
}

func TestSwapsCountExactlyWhileLeadersChange(t *testing.T) {
	t.Parallel()
	c := startCluster(t, 3, "a", "a", "a", "a")
	var counted atomic.Int64
	var counting sync.WaitGroup
	done := make(chan struct{})
	for _, n := range c.nodes {
		counting.Go(func() {
			for !closed(done) {
				old, _ := n.calls().Get("count")
				count, _ := strconv.Atoi(string(old))
				if err := n.calls().Swap(t.Context(), "count", old, fmt.Append(nil, count+1)); err == nil {
					counted.Add(1)
				} else {
					conflicts(t, err)
				}
			}
		})
	}
	for range 8 {
		_ = c.pick("leader").StepDown(t.Context())
	}
	close(done)
	counting.Wait()
	must(t, c.nodes[0].Sync(t.Context()))
	holds(t, c.nodes[0].calls(), contents{"count": fmt.Sprint(counted.Load())})
}

// deaf passes each write on, and loses its answer.
type deaf struct {
	link
	sent *pb.TxnRequest
}

func (d *deaf) Txn(ctx context.Context, r *pb.TxnRequest) (*pb.TxnResponse, error) {
	d.sent = r
	_, _ = d.link.Txn(ctx, r)
	return nil, errors.New("the answer was lost")
}

func TestTransactionIsMadeOnceWhateverIsLost(t *testing.T) {
	s := open(t, t.TempDir())
	calls, sound := s.table(t, "calls"), s.route.Load()
	s.apply(t, put(calls, "a", "1"), put(calls, "b", "1"))
	swap := func(key Key, old, value string) *request {
		return &request{
			conditions: []condition{{Change: put(calls, key, old)}}, writes: []write{{Change: put(calls, key, value)}},
			abandoned: func() bool { return false },
		}
	}
	lossy := &deaf{link: sound.link}
	transaction := s.newTransaction([]*request{swap("a", "1", "2"), swap("b", "0", "1")})
	fails(t, transaction.try(t.Context(), &route{link: lossy}), "lost")
	must(t, transaction.try(t.Context(), sound))
	if !transaction.made[0] || transaction.made[1] {
		t.Errorf("made: %v", transaction.made)
	}

	s.apply(t, put(calls, "a", "1"))
	_, err := sound.link.Txn(t.Context(), lossy.sent) // A copy turns up late.
	must(t, err)
	must(t, s.Sync(t.Context()))
	holds(t, calls, contents{"a": "1", "b": "1"})
}
