package host

import (
	"testing"
	"time"

	"github.com/asynkron/protoactor-go/actor"

	"keyup/actors/message"
	"keyup/cluster"
)

func TestOnlyALossIsFollowedUp(t *testing.T) {
	node, err := cluster.New(cluster.Config{Name: "north"})
	must(t, err)
	defer node.Stop()
	heard := make(chan *message.Census, 4)
	must(t, node.Start(cluster.KindSpec{Kind: message.CallKind, New: func(cluster.ActorID) actor.Actor {
		return actor.ReceiveFunc(func(ctx actor.Context) {
			if recount, ok := ctx.Message().(Recount); ok {
				heard <- recount.Census
			}
		})
	}}))
	node.Post(cluster.Address{Kind: message.CallKind, ID: "call"}, Tick{})
	r := &Rechecker{Host: &Host{Node: node}, Kinds: []cluster.Kind{message.CallKind}, After: []time.Duration{0, time.Millisecond}}
	defer r.Close()

	if r.Follow(&message.Census{Gone: []cluster.NodeName{"drained"}}); len(r.timers) > 0 {
		t.Error("a drain is followed up")
	}
	r.Follow(&message.Census{Gone: []cluster.NodeName{"dead"}, Died: true})
	for range r.After {
		if census := <-heard; !census.Disrupted() || census.Lost("dead") || !census.Hosts("north") {
			t.Errorf("got %v", census)
		}
	}
}
