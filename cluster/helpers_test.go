package cluster

import (
	"log/slog"
	"net/netip"
	"testing"
	"time"

	"github.com/asynkron/protoactor-go/actor"
	"go.uber.org/goleak"

	"keyup/cluster/trust"
	"keyup/test/tools"
)

const (
	patience      = 30 * time.Second
	secret        = "sixteen octets at the least"
	sample   Kind = "sample"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type testNode struct {
	*Node
	logged *tools.Log
}

func trustOf(t testing.TB, secret string) *trust.Trust {
	t.Helper()
	keys, err := trust.New([]byte(secret), nil)
	must(t, err)
	return keys
}

func newNode(t testing.TB, name NodeName, join ...netip.AddrPort) testNode {
	t.Helper()
	return newTimedNode(t, name, WAN, join...)
}

func newTimedNode(t testing.TB, name NodeName, timing Timing, join ...netip.AddrPort) testNode {
	t.Helper()
	logged := new(tools.Log)
	n, err := New(Config{Name: name, Trust: trustOf(t, secret), Timing: timing, Log: slog.New(slog.NewTextHandler(logged, nil))})
	must(t, err)
	t.Cleanup(n.Stop)
	must(t, n.Join(join...))
	return testNode{n, logged}
}

func (n testNode) address() netip.AddrPort { return n.Self().Gossip }

func namesOf(members []Member) (names []NodeName) {
	for _, m := range members {
		names = append(names, m.Name)
	}
	return names
}

// startNode starts a lone node, all of whose actors run receive.
func startNode(t testing.TB, receive func(*Node, actor.Context)) testNode {
	t.Helper()
	n := newNode(t, "north")
	must(t, n.Start(KindSpec{Kind: sample, New: func(ActorID) actor.Actor {
		return actor.ReceiveFunc(func(ctx actor.Context) { receive(n.Node, ctx) })
	}}))
	return n
}

// obey runs each message that is a function, as the actor.
func obey(_ *Node, ctx actor.Context) {
	if order, ok := ctx.Message().(func(actor.Context)); ok {
		order(ctx)
	}
}

// hold keeps an obedient actor busy until release is called; it then runs next.
func hold(t *testing.T, n testNode, to Address, next func(actor.Context)) (release func()) {
	t.Helper()
	busy, gate := make(chan bool), make(chan bool)
	n.Post(to, func(ctx actor.Context) {
		close(busy)
		<-gate
		next(ctx)
	})
	receive(t, busy)
	return func() { close(gate) }
}

func nothing(actor.Context) {}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func receive[T any](t testing.TB, from <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-from:
	case <-time.After(patience):
		t.Fatal("nothing came")
	}
	return value
}

func expect[T comparable](t *testing.T, from <-chan T, want ...T) {
	t.Helper()
	for _, w := range want {
		if got := receive(t, from); got != w {
			t.Fatalf("got %v, want %v of %v", got, w, want)
		}
	}
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); <-time.After(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func awaitEmpty(t testing.TB, n testNode) {
	t.Helper()
	eventually(t, "no actor is resident", func() bool { return n.Resident(sample) == 0 })
	if left := n.Processes(); left != 0 {
		t.Fatalf("%d processes outlived the residents", left)
	}
}
