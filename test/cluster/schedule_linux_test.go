package cluster

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"
)

// A fault befalls one node for a while.
type fault string

const (
	killed    fault = "kill"
	frozen    fault = "freeze"
	siteCut   fault = "cut with its clients"
	serverCut fault = "cut from the other nodes"
)

// A step begins or ends a fault.
type step struct {
	at    time.Duration
	node  int
	fault fault
	ends  bool
}

func (s step) String() string {
	verb := "begin"
	if s.ends {
		verb = "end"
	}
	return fmt.Sprintf("%5.2fs node %d: %s %s", s.at.Seconds(), s.node+1, verb, s.fault)
}

// schedule draws faults that all end within a span of time. Some are too short
// to be noticed, and those of different nodes may overlap and cost the quorum.
func schedule(dice *rand.Rand, span time.Duration, nodes int, faults []fault) (steps []step) {
	between := func(least, most time.Duration) time.Duration {
		return least + time.Duration(dice.Int64N(int64(most-least)))
	}
	var pack []fault // Dealt like cards, so that a short run has every kind.
	well := make([]time.Duration, nodes)
	for at := time.Second; at < span; at += between(500*time.Millisecond, 4*time.Second) {
		node := dice.IntN(nodes)
		if at <= well[node] {
			continue
		}
		if len(pack) == 0 {
			pack = slices.Clone(faults)
			dice.Shuffle(len(pack), func(i, j int) { pack[i], pack[j] = pack[j], pack[i] })
		}
		well[node] = min(at+between(100*time.Millisecond, 5*time.Second), span)
		steps = append(steps, step{at, node, pack[0], false}, step{well[node], node, pack[0], true})
		pack = pack[1:]
	}
	slices.SortStableFunc(steps, func(a, b step) int { return cmp.Compare(a.at, b.at) })
	return steps
}
