package store

import (
	"context"
	"errors"
	"os"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"
)

func TestVotersGrowToThreeAndFive(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	c := startCluster(t, 1, "a")
	c.nodes[0].write("first", "1")
	for i, voters := range []int{1, 3, 3, 5, 5} {
		c.grow(voters, "a")
		n := c.nodes[i+1]
		n.shows("first", "1")
		n.write("latest", n.name)
		must(t, c.nodes[0].Sync(t.Context()))
		holds(t, c.nodes[0].calls(), contents{"first": "1", "latest": n.name})
		if n.ID() != c.nodes[0].ID() || n.config.Data.StoreID() != n.ID() {
			t.Errorf("the IDs are %s, %s and %s", c.nodes[0].ID(), n.ID(), n.config.Data.StoreID())
		}
	}
	for _, n := range c.nodes {
		must(t, n.Close())
	}
}

func TestNodesStartedTogetherSurviveTheLossOfEach(t *testing.T) {
	t.Parallel()
	c := newCluster(t)
	var starting sync.WaitGroup
	for _, n := range []*testNode{c.add("a"), c.add("a"), c.add("a")} {
		starting.Go(func() {
			if err := n.open(t.Context()); err != nil {
				t.Error(err)
			}
		})
	}
	starting.Wait()
	for i, n := range c.nodes {
		c.settle(3)
		n.kill()
		c.nodes[(i+1)%3].write("lost", n.name)
		n.start().shows("lost", n.name)
	}
}

func TestVoteMovesToANewSite(t *testing.T) {
	t.Parallel()
	c := newCluster(t)
	c.adjust = func(cfg *Config) { cfg.MaxVoters = 3 }
	c.grow(3, "a", "a", "a")
	for _, step := range [][2]string{{"b", "a a b"}, {"c", "a b c"}} {
		n := c.add(step[0]).start()
		eventually(t, "the voters are at "+step[1], func() bool { return c.settle(3) == step[1] })
		n.write("site", step[0])
	}
	former := c.pick("client")
	former.shows("site", "c")
	former.write("site", "a")
	eventually(t, "the former voter's copy is gone", func() bool { return !former.config.Data.hasData() })
}

func TestRemovedVoterIsReplacedAndReturnsAsAClient(t *testing.T) {
	t.Parallel()
	c := startCluster(t, 3, "a", "a", "a", "a")
	dead, spare := c.pick("leader"), c.pick("client")
	dead.kill()
	err := spare.Remove(t.Context(), c.pick("follower").name)
	if !errors.Is(err, ErrQuorumAtRisk) {
		t.Fatalf("removing a second voter gave %v", err)
	}
	must(t, spare.Remove(t.Context(), dead.name))
	c.settle(3)
	spare.write("after", "1")

	dead.start().shows("after", "1")
	dead.write("back", "1")
	if c.settle(3); c.pick("client") != dead {
		t.Error("the removed voter is no client")
	}
}

func TestRemovingLiveVotersNeverRestsAtTwo(t *testing.T) {
	t.Parallel()
	c := startCluster(t, 3, "a", "a", "a")
	first := c.pick("leader")
	must(t, first.Remove(t.Context(), first.name))
	c.settle(1)
	second := c.pick("leader")
	must(t, first.Remove(t.Context(), second.name))
	c.settle(1)
	fails(t, first.Remove(t.Context(), c.pick("leader").name), "only voter")
	must(t, first.Remove(t.Context(), "nobody"))
	first.write("still", "1")
	second.shows("still", "1")
}

func TestLongDeadVoterIsReplacedByItself(t *testing.T) {
	t.Parallel()
	c := newCluster(t)
	c.adjust = func(cfg *Config) { cfg.timing.replaceAfter = 200 * time.Millisecond }
	c.grow(3, "a", "a", "a", "a")
	c.pick("follower").kill()
	c.settle(3)
}

func TestVoterThatLostItsDataGetsANewSeat(t *testing.T) {
	t.Parallel()
	c := startCluster(t, 3, "a", "a", "a")
	c.nodes[0].write("before", "1")
	for i, lost := range []string{"", "/etcd"} { // Without its name, and with it.
		n := c.nodes[i+1]
		old := n.ownStatus().Self
		n.kill()
		must(t, os.RemoveAll(n.dir+lost))
		must(t, c.nodes[0].AwaitQuorum(t.Context()))
		n.start().shows("before", "1")
		if c.settle(3); n.ownStatus().Self == old {
			t.Error("it has its old seat")
		}
	}
}

func TestFounderThatMovedStillGrows(t *testing.T) {
	t.Parallel()
	c := newCluster(t)
	founder := c.add("a")
	lone := open(t, founder.dir)
	lone.apply(t, put(lone.table(t, "calls"), "old", "1"))
	must(t, lone.Close())
	must(t, os.Remove(founder.dir+"/"+identityFile)) // As an earlier version left it.

	c.adjust = func(cfg *Config) { cfg.PeerPort, cfg.ClientPort = 0, 0 }
	founder.found = false
	founder.start().kill()
	founder.start()
	c.grow(3, "a", "a")
	founder.kill()
	c.nodes[1].write("new", "1")
	holds(t, c.nodes[1].calls(), contents{"old": "1", "new": "1"})
	if c.nodes[1].ID() != lone.ID() {
		t.Errorf("the ID was %s and is %s", lone.ID(), c.nodes[1].ID())
	}

	founder.start().shows("new", "1")
	c.settle(3)
	c.nodes[1].kill()
	founder.write("moved", "1")
}

func TestStepDownHandsOverLeadership(t *testing.T) {
	t.Parallel()
	c := startCluster(t, 3, "a", "a", "a")
	leader := c.pick("leader")
	must(t, leader.StepDown(t.Context()))
	if now := leader.ownStatus(); now.leads() {
		t.Error("it still leads")
	}
	leader.write("after", "1")
}

func TestDirectoryOfAnotherStoreIsRefused(t *testing.T) {
	t.Parallel()
	ours, theirs := startCluster(t, 1, "a"), startCluster(t, 1, "a", "a")
	for _, stranger := range theirs.nodes { // A voter and a client.
		stranger.kill()
		n := ours.add("a")
		n.dir = stranger.dir
		ctx, cancel := context.WithTimeout(t.Context(), patience)
		defer cancel()
		fails(t, n.open(ctx), n.dir, "another store", stranger.ID(), ours.nodes[0].ID())
	}
}
