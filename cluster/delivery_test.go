package cluster

import (
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/asynkron/protoactor-go/actor"
	"google.golang.org/protobuf/types/known/wrapperspb"
)

func TestLocalActorGetsTheMessageItself(t *testing.T) {
	got := make(chan any, 2)
	n := startNode(t, func(_ *Node, ctx actor.Context) {
		if msg, ok := ctx.Message().(*wrapperspb.StringValue); ok {
			got <- msg
		}
	})
	alice, msg := Address{sample, "alice"}, wrapperspb.String("hello")
	n.Send(alice, msg)
	n.Admit(alice, msg)
	expect[any](t, got, msg, msg)
	if !n.IsResident(alice) || n.IsResident(Address{sample, "bob"}) || n.Stats().Activations != 1 {
		t.Errorf("residents %v, %+v", n.Residents(sample), n.Stats())
	}
}

func TestRetireWaitsForAnEmptyMailbox(t *testing.T) {
	n := startNode(t, obey)
	alice, retired := Address{sample, "alice"}, make(chan bool, 2)
	retire := func(ctx actor.Context) { retired <- n.Retire(ctx) }
	release := hold(t, n, alice, retire)
	n.Post(alice, retire)
	release()
	expect(t, retired, false, true)
	awaitEmpty(t, n)
}

func TestSuccessorStartsAfterTheChildrenHaveStopped(t *testing.T) {
	n := startNode(t, obey)
	alice, events, gate := Address{sample, "alice"}, make(chan string, 4), make(chan bool)
	n.Post(alice, func(ctx actor.Context) {
		ctx.Spawn(actor.PropsFromFunc(func(ctx actor.Context) {
			if _, ok := ctx.Message().(*actor.Stopping); ok {
				events <- "child stopping"
				<-gate
				events <- "child stopped"
			}
		}))
		n.Retire(ctx)
	})
	expect(t, events, "child stopping")
	n.Broadcast(sample, func(actor.Context) { events <- "broadcast to an actor that had retired" })
	n.Post(alice, func(actor.Context) { events <- "message" })
	n.Broadcast(sample, func(actor.Context) { events <- "broadcast" })
	if got := n.Stats().Activations; got != 1 {
		t.Errorf("%d activations at once", got)
	}
	close(gate)
	expect(t, events, "child stopped", "message", "broadcast")
	if n.Stats().Activations != 2 || n.Resident(sample) != 1 {
		t.Errorf("%d residents, %+v", n.Resident(sample), n.Stats())
	}
}

// The actor retires whenever it can, while several senders race it.
func TestRetiringLosesAndReordersNothing(t *testing.T) {
	const senders, each = 4, 3000
	type numbered struct{ sender, number int }
	var next [senders]int // Unguarded: the race detector would see two activations at once.
	var live, handled atomic.Int32
	n := startNode(t, func(n *Node, ctx actor.Context) {
		switch msg := ctx.Message().(type) {
		case *actor.Started:
			if live.Add(1) != 1 {
				t.Error("two activations at once")
			}
		case *actor.Stopped:
			live.Add(-1)
		case numbered:
			if msg.number != next[msg.sender] {
				t.Errorf("got %v, want number %d", msg, next[msg.sender])
			}
			next[msg.sender] = msg.number + 1
			handled.Add(1)
		}
		n.Retire(ctx)
	})
	var all sync.WaitGroup
	var sent atomic.Int32
	for sender := range senders {
		all.Go(func() {
			for number := range each {
				ticket := sent.Add(1)
				n.Post(Address{sample, "alice"}, numbered{sender, number})
				for handled.Load() < ticket && n.Resident(sample) > 0 {
					runtime.Gosched()
				}
			}
		})
	}
	all.Wait()
	awaitEmpty(t, n)
	if handled.Load() != senders*each || n.Stats().Activations < 2 {
		t.Errorf("handled %d of %d messages, %+v", handled.Load(), senders*each, n.Stats())
	}
}

func TestAdmitRefusesOnlyNewWork(t *testing.T) {
	n := startNode(t, obey)
	alice, handled, total := Address{sample, "alice"}, 0, make(chan int)
	work := func(actor.Context) { handled++ }
	release := hold(t, n, alice, nothing)
	for i := range MailboxLimit + 1 {
		if n.Admit(alice, work) != (i < MailboxLimit) {
			t.Fatalf("wrong answer with %d waiting", i)
		}
	}
	if !n.AdmitAhead(alice, work, 1) || n.AdmitAhead(alice, work, 1) {
		t.Fatal("a reserve of one did not take just one")
	}
	n.Post(alice, func(actor.Context) { total <- handled })
	release()
	expect(t, total, MailboxLimit+1)
	if !n.Admit(alice, work) || n.Stats().Refused != 2 {
		t.Errorf("once drained: %+v", n.Stats())
	}
}

func TestBroadcastReachesEveryResident(t *testing.T) {
	n := startNode(t, obey)
	var want []ActorID
	for i := range 200 {
		want = append(want, ActorID(fmt.Sprintf("%03d", i)))
		n.Post(Address{sample, want[i]}, nothing)
	}
	if got := slices.Sorted(slices.Values(n.Residents(sample))); !slices.Equal(got, want) {
		t.Errorf("residents are %v", got)
	}
	n.Broadcast(sample, func(ctx actor.Context) { n.Retire(ctx) })
	awaitEmpty(t, n)
}

func TestActorThatStopsItselfFreesItsAddress(t *testing.T) {
	n := startNode(t, obey)
	n.Post(Address{sample, "alice"}, func(ctx actor.Context) { ctx.Stop(ctx.Self()) })
	awaitEmpty(t, n)
}
