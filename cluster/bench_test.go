package cluster

import (
	"fmt"
	"runtime"
	"strconv"
	"sync"
	"testing"

	"github.com/asynkron/protoactor-go/actor"
)

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// BenchmarkStartAndStop takes an actor from its first message to *actor.Stopped.
func BenchmarkStartAndStop(b *testing.B) {
	for _, residents := range []int{1000, 100_000} {
		b.Run(fmt.Sprint("beside ", residents), func(b *testing.B) {
			var done sync.WaitGroup
			n := startNode(b, func(n *Node, ctx actor.Context) {
				switch ctx.Message() {
				case "stay":
					done.Done()
				case "retire":
					n.Retire(ctx)
				}
				if _, ok := ctx.Message().(*actor.Stopped); ok {
					done.Done()
				}
			})
			post := func(id int, msg any) {
				done.Add(1)
				n.Post(Address{sample, ActorID(strconv.Itoa(id))}, msg)
				done.Wait()
			}
			empty := liveHeap()
			for id := range residents {
				post(id, "stay")
			}
			perResident := (liveHeap() - empty) / float64(residents)

			b.ReportAllocs()
			for id := residents; b.Loop(); id++ {
				post(id, "retire")
			}
			b.ReportMetric(perResident, "B/resident")
			done.Add(residents) // They stop with the node.
		})
	}
}

// BenchmarkPost delivers to a resident, in bursts of a thousand.
func BenchmarkPost(b *testing.B) {
	n := startNode(b, obey)
	alice, drained := Address{sample, "alice"}, make(chan bool)
	b.ReportAllocs()
	for i := 1; b.Loop(); i++ {
		if n.Post(alice, nothing); i%1000 == 0 {
			n.Post(alice, func(actor.Context) { drained <- true })
			<-drained
		}
	}
}

func BenchmarkNodeStartAndStop(b *testing.B) {
	for b.Loop() {
		startNode(b, obey).Stop()
	}
}
