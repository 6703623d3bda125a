package cluster

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/asynkron/protoactor-go/actor"
)

func explode(actor.Context) { panic("boom") }

// startTraced starts obedient actors that report their life cycle, and panic in
// the parts of it that are named.
func startTraced(t *testing.T, panicIn string) (testNode, chan string) {
	events := make(chan string, 100)
	return startNode(t, func(n *Node, ctx actor.Context) {
		if name, ok := strings.CutPrefix(fmt.Sprintf("%T", ctx.Message()), "*actor."); ok {
			events <- name
			if strings.Contains(panicIn, name) {
				explode(ctx)
			}
		}
		obey(n, ctx)
	}), events
}

func TestPanicEndsAnIdleActor(t *testing.T) {
	n, events := startTraced(t, "")
	n.Post(Address{sample, "alice"}, explode)
	expect(t, events, "Started", "Stopping", "Stopped")
	awaitEmpty(t, n)
	for _, want := range []string{"actor panicked", "sample/alice", "boom", "cluster.explode"} {
		if !strings.Contains(n.logged.String(), want) {
			t.Errorf("no %q in:\n%s", want, n.logged)
		}
	}
	if got := n.Stats().Panics; got != 1 {
		t.Errorf("counted %d panics", got)
	}
}

func TestAPanicLogsNoMessageOrArgument(t *testing.T) {
	n := startNode(t, obey)
	secret := &Frame{Type: "hush"}
	n.Post(Address{sample, "alice"}, func(actor.Context) { panicWith(secret, 0xabcdef42) })
	n.Post(Address{sample, "bob"}, func(ctx actor.Context) {
		ctx.Logger().Error("as the library logs", "message", secret, "reason", secret, "actor", struct{ Key string }{"hush"})
		n.Retire(ctx)
	})
	awaitEmpty(t, n)
	logged := n.logged.String()
	if strings.Contains(logged, "hush") || strings.Contains(logged, "abcdef42") || strings.Count(logged, "*cluster.Frame") != 3 {
		t.Errorf("logged:\n%s", logged)
	}
}

//go:noinline
func panicWith(reason *Frame, key uint64) {
	defer func() { runtime.KeepAlive(key) }()
	panic(reason)
}

func TestWaitingMessagesSurviveAnyNumberOfPanics(t *testing.T) {
	const panics = 20 // Proto.Actor's own supervisor gives up after ten.
	n, events := startTraced(t, "Restarting Stopping Stopped")
	alice := Address{sample, "alice"}
	release := hold(t, n, alice, nothing)
	for range panics {
		n.Post(alice, explode)
	}
	n.Post(alice, func(ctx actor.Context) {
		events <- "survivor"
		n.Retire(ctx)
	})
	release()
	for range panics {
		expect(t, events, "Started", "Restarting")
	}
	expect(t, events, "Started", "survivor", "Stopping", "Stopped")
	awaitEmpty(t, n)
}

func TestActorThatCannotStartDoesNotSpin(t *testing.T) {
	n, events := startTraced(t, "Started")
	n.Post(Address{sample, "alice"}, nothing)
	expect(t, events, "Started", "Restarting")
	awaitEmpty(t, n)
	if got := n.Stats(); got != (Stats{Activations: 1, Panics: 1, Dropped: 1}) {
		t.Errorf("got %+v", got)
	}
}

func TestConstructorIsTriedAgainAfterAPanic(t *testing.T) {
	n := newNode(t, "north")
	gate, handled, tries := make(chan bool), make(chan string, 2), 0
	must(t, n.Start(KindSpec{Kind: sample, New: func(ActorID) actor.Actor {
		if tries++; tries == 1 {
			<-gate
			panic("boom")
		}
		return actor.ReceiveFunc(func(ctx actor.Context) { obey(n.Node, ctx) })
	}}))
	n.Post(Address{sample, "alice"}, func(actor.Context) { handled <- "first" })
	n.Post(Address{sample, "alice"}, func(actor.Context) { handled <- "second" })
	close(gate)
	expect(t, handled, "second")
}

func TestChildThatPanicsDoesNotWedgeItsParent(t *testing.T) {
	n := startNode(t, obey)
	alice, starts := Address{sample, "alice"}, make(chan bool, 2)
	n.Post(alice, func(ctx actor.Context) {
		ctx.Send(ctx.Spawn(actor.PropsFromFunc(func(ctx actor.Context) {
			switch ctx.Message().(type) {
			case *actor.Started:
				starts <- true
			case string, *actor.Stopping:
				explode(ctx)
			}
		})), "work")
	})
	expect(t, starts, true, true)
	n.Post(alice, func(ctx actor.Context) { n.Retire(ctx) })
	awaitEmpty(t, n)
	if n.Stats().Panics != 2 || !strings.Contains(n.logged.String(), "cluster.explode") {
		t.Errorf("%+v, logged:\n%s", n.Stats(), n.logged)
	}
}
