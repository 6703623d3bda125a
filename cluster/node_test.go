package cluster

import (
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/asynkron/protoactor-go/actor"
	"go.uber.org/goleak"
)

func TestBadSettingsAreNamed(t *testing.T) {
	for want, cfg := range map[string]Config{
		`node name ""`:    {},
		`node name "a/b"`: {Name: "a/b"},
		"is longer than":  {Name: "a", Site: strings.Repeat("x", MaxNameSize+1)},
	} {
		if _, err := New(cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	good := KindSpec{Kind: sample, New: func(ActorID) actor.Actor { return nil }}
	for want, kinds := range map[string][]KindSpec{
		`kind "a/b"`:     {{Kind: "a/b", New: good.New}},
		"no constructor": {{Kind: sample}},
		"given twice":    {good, good},
	} {
		if err := newNode(t, "north").Start(kinds...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestANodeHostsOnlyTheKindsThatItListensFor(t *testing.T) {
	n := newNode(t, "north")
	must(t, n.Listen(pinned))
	err := n.Start(KindSpec{Kind: sample, New: func(ActorID) actor.Actor { return nil }})
	if err == nil || !strings.Contains(err.Error(), `kind "sample" was not given`) {
		t.Errorf("got %v", err)
	}
}

func TestLoneNodeNeedsOnlyAName(t *testing.T) {
	n, err := New(Config{Name: "north"})
	must(t, err)
	defer n.Stop()
	must(t, n.Start())
	if got := namesOf(n.Members()); !slices.Equal(got, []NodeName{"north"}) {
		t.Errorf("members are %v", got)
	}
	if n.Start() == nil {
		t.Error("it started twice")
	}
}

func TestStopEndsEveryActorQuietly(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	var started, stopping atomic.Int32
	count := func(ctx actor.Context) {
		switch ctx.Message().(type) {
		case *actor.Started:
			started.Add(1)
		case *actor.Stopping:
			stopping.Add(1)
		}
	}
	n := startNode(t, func(n *Node, ctx actor.Context) {
		count(ctx)
		obey(n, ctx)
		if _, ok := ctx.Message().(*actor.Stopping); ok {
			n.Post(Address{sample, "latecomer"}, nothing)
		}
	})
	for _, id := range []ActorID{"alice", "bob"} {
		n.Post(Address{sample, id}, func(ctx actor.Context) { ctx.Spawn(actor.PropsFromFunc(count)) })
	}
	n.System().Root.Spawn(actor.PropsFromFunc(count))
	eventually(t, "five actors run", func() bool { return started.Load() >= 5 && n.Processes() == 5 })

	n.Stop()
	if stopping.Load() != started.Load() || n.Processes() != 0 || n.Resident(sample) != 0 {
		t.Errorf("%d of %d actors were told to stop, and %d run on", stopping.Load(), started.Load(), n.Processes())
	}
	if n.Admit(Address{sample, "alice"}, nothing) {
		t.Error("a stopped node admitted work")
	}
	if text := n.logged.String(); text != "" {
		t.Errorf("logged:\n%s", text)
	}
}

func TestUndeliverableMessagesAreCounted(t *testing.T) {
	idle := newNode(t, "south")
	idle.Broadcast(sample, "early")
	if idle.Admit(Address{sample, "alice"}, "early") || idle.Stats().Dropped != 1 {
		t.Errorf("before Start: %+v", idle.Stats())
	}

	n := startNode(t, obey)
	n.Post(Address{"unknown", "alice"}, "a key")
	n.Send(Address{sample, "alice"}, nil)
	n.System().Root.Send(n.System().NewLocalPID("gone"), "a key")
	if got := n.Stats(); got != (Stats{Dropped: 3}) {
		t.Errorf("got %+v", got)
	}
	if text := n.logged.String(); !strings.Contains(text, "unknown/alice") || strings.Contains(text, "a key") {
		t.Errorf("logged:\n%s", text)
	}
}

// The race detector is the judge here: the libraries have global state.
func TestNodesStartAndStopSideBySide(t *testing.T) {
	for i := range 4 {
		t.Run(strconv.Itoa(i), func(t *testing.T) {
			t.Parallel()
			n, handled := startNode(t, obey), make(chan int)
			n.Post(Address{sample, "alice"}, func(actor.Context) { handled <- i })
			expect(t, handled, i)
		})
	}
}
