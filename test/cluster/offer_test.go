package cluster

import (
	"testing"

	"keyup/actors/radio"
	"keyup/test/rig"
)

// The node stands still first, so that it never answers. Package interop has the other offers, with a phone that can withhold an answer.
func TestFaultNodeDiesWithARadiosOfferUnanswered(t *testing.T) {
	t.Parallel()
	f := threeNodes(t, 12)
	nodes := f.leaderFirst()
	victim := nodes[2]
	var calls []call
	for _, transport := range transports {
		calls = append(calls, f.connect(pair{f.radio(victim, over(transport)), f.radio(nodes[0], over(transport))}))
	}
	f.awaitWritten(len(calls))
	victim.Freeze()
	for _, c := range calls {
		c.caller.Hold(c.caller.call)
		c.caller.status() // It is answered once the offer has gone.
	}
	victim.Kill()

	for _, c := range calls {
		for _, holds := range []bool{true, false} {
			for _, p := range []party{c.caller, c.callee} {
				if changed := await[radio.HoldChanged](f, p.Radio); changed.On != holds {
					t.Fatalf("%v: %v", p, changed)
				}
			}
			if holds {
				c.caller.Resume(c.caller.call)
			}
		}
		if c.carriedBy(victim) {
			t.Fatalf("%v still sends to the dead node", c.caller)
		}
		f.must(c.talk(rig.Context(t)))
	}
	each(f, calls, call.finish)
	f.awaitNoCall()
}
