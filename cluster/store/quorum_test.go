package store

import (
	"context"
	"errors"
	"os"
	"testing"
	"time"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
)

func lacksQuorum(t *testing.T, errs ...error) {
	t.Helper()
	for i, err := range errs {
		if !errors.Is(err, ErrNoQuorum) {
			t.Errorf("error %d is %v, want no quorum", i, err)
		}
	}
}

func TestWithoutAQuorumWritesAreRefusedOrKept(t *testing.T) {
	t.Parallel()
	ctx, c := t.Context(), startCluster(t, 3, "a", "a", "a", "a")
	leader, client := c.pick("leader"), c.pick("client")
	client.write("before", "1")
	first := c.pick("follower")
	first.kill()
	c.pick("follower").kill()
	for _, n := range []*testNode{leader, client} {
		lacksQuorum(t, n.calls().Put(ctx, "refused", []byte("1")))
		n.calls().PutBehind(Key(n.name), []byte("kept"))
		lacksQuorum(t, n.calls().Swap(ctx, "before", []byte("1"), nil), n.Sync(ctx), n.Flush(ctx), n.Healthy(), n.Remove(ctx, first.name))
		if voters, err := n.Voters(ctx); len(voters) != 3 || err != nil {
			t.Errorf("the voters are %v, %v", voters, err)
		}
	}
	short, cancel := context.WithTimeout(ctx, time.Millisecond)
	defer cancel()
	lacksQuorum(t, client.AwaitQuorum(short))

	first.start().shows(Key(leader.name), "kept")
	first.shows(Key(client.name), "kept")
	holds(t, first.calls(), contents{"before": "1", Key(leader.name): "kept", Key(client.name): "kept"})

	first.kill()
	client.calls().PutBehind("late", nil)
	lacksQuorum(t, client.Close())
}

func TestVoterRestartsWithoutAQuorum(t *testing.T) {
	t.Parallel()
	c := startCluster(t, 3, "a", "a", "a", "a")
	voter, other, client := c.pick("follower"), c.pick("leader"), c.pick("client")
	voter.write("before", "1")
	for _, n := range c.nodes {
		n.kill()
	}
	opened := make(chan error)
	go func() { opened <- client.open(t.Context()) }()
	holds(t, voter.start().calls(), contents{"before": "1"})
	must(t, receive(t, opened))
	holds(t, client.calls(), contents{"before": "1"})
	lacksQuorum(t, voter.Healthy())

	other.start()
	client.write("after", "1")
	voter.shows("after", "1")
}

func TestMirrorCatchesUpPastACompaction(t *testing.T) {
	t.Parallel()
	c := startCluster(t, 1, "a", "a")
	voter, client := c.nodes[0], c.nodes[1]
	client.apply(t, put(client.calls(), "same", "1"), put(client.calls(), "gone", "1"))
	heard := follow(client.calls())
	receive(t, heard)
	receive(t, heard)

	voter.kill()
	apart := open(t, voter.dir)
	calls := apart.table(t, "calls")
	apart.apply(t, put(calls, "new", "1"), Change{calls, "gone", nil})
	apart.apply(t, put(calls, "new", "2"))
	etcd := apart.server.Load().etcd
	_, err := etcd.Compact(t.Context(), &pb.CompactionRequest{Revision: etcd.KV().Rev(), Physical: true})
	must(t, err)
	must(t, apart.Close())

	voter.start()
	expect(t, heard, "new=2", "gone deleted")
	client.write("later", "1")
	holds(t, client.calls(), contents{"same": "1", "new": "2", "later": "1"})
}

func TestClientOutlivesEachVoterThatItUses(t *testing.T) {
	t.Parallel()
	c := newCluster(t)
	c.adjust = func(cfg *Config) { cfg.MaxVoters = 3 }
	c.grow(3, "a", "b", "c", "b")
	client := c.pick("client")
	for _, voter := range c.nodes[1:3] {
		voter.kill()
		c.nodes[0].write("lost", voter.name)
		client.shows("lost", voter.name)
		voter.start()
		c.settle(3)
	}
	eventually(t, "it uses the voter at its own site", func() bool { return client.route.Load().status.Self == c.nodes[1].ownStatus().Self })
}

func TestRecoverFoundsANewStoreWithTheRecords(t *testing.T) {
	t.Parallel()
	c := startCluster(t, 3, "a", "a", "a", "a")
	survivor, client := c.nodes[1], c.nodes[3]
	survivor.apply(t, numbered(survivor.tableNamed("users"), pageSize+1, 600)...)
	survivor.write("before", "1")
	fails(t, Recover(survivor.dir), "in use")
	for _, n := range c.nodes {
		n.kill()
	}
	fails(t, Recover(client.dir), "no copy of the store")
	fails(t, Recover(client.dir+"/mistyped"), "does not exist")
	oldID := survivor.ID()
	must(t, Recover(survivor.dir))
	survivor.start().write("after", "1")
	if users := survivor.tableNamed("users").Len(); survivor.ID() == oldID || users != pageSize+1 {
		t.Errorf("store %s has become %s, with %d users", oldID, survivor.ID(), users)
	}
	for _, n := range []*testNode{c.nodes[0], c.nodes[2]} {
		if err := n.open(t.Context()); !errors.Is(err, ErrOtherStore) {
			t.Fatalf("a former voter opened with %v", err)
		}
		must(t, os.RemoveAll(n.dir))
		n.found = false
		holds(t, n.start().calls(), contents{"before": "1", "after": "1"})
	}
	c.settle(3)
}
