package cluster

import (
	"context"
	"fmt"
	"testing"
	"time"

	"keyup/actors/radio"
	"keyup/test/rig"
)

// redial replaces a few of the calls that a node carries with new ones, and
// returns when the last of those was answered.
func (f *fleet) redial(calls []call, at *rig.Member) (answered time.Time) {
	f.t.Helper()
	const few = 4
	var chosen []*call
	for i, c := range calls {
		if len(chosen) < few && c.caller.Status().Node == at.SIP {
			chosen = append(chosen, &calls[i])
		}
	}
	if len(chosen) == 0 {
		f.t.Fatalf("no caller is with %v", at)
	}
	each(f, chosen, (*call).hangUp)
	f.AwaitStored(len(calls) - len(chosen))
	each(f, chosen, func(c *call, ctx context.Context) (err error) {
		*c, err = c.pair().connect(ctx)
		return err
	})
	answered = time.Now()
	each(f, chosen, func(c *call, ctx context.Context) error {
		c.caller.Talk(c.caller.call, endless)
		return c.callee.hears(ctx, 1)
	})
	return answered
}

// awaitWritten waits until the store has all that the nodes have written behind so
// far. Each writes in order, so it is enough that a call placed now is stored.
func (f *fleet) awaitWritten(established int) {
	f.t.Helper()
	f.AwaitStored(established)
	var markers []call
	for _, m := range f.Running() {
		markers = append(markers, f.connect(pair{f.radio(m), f.radio(m)}))
	}
	f.AwaitStored(established + len(markers))
	each(f, markers, call.hangUp)
	f.AwaitStored(established)
	for _, c := range markers {
		f.switchOff(c.caller.Radio, c.callee.Radio)
	}
}

func TestCallsOutliveEachNode(t *testing.T) {
	t.Parallel()
	f := threeNodes(t, 36)
	calls := f.talking(f.pairs(18, f.Members...))
	for _, victim := range f.leaderFirst() {
		f.redial(calls, victim)
		f.AwaitStored(len(calls))
		victim.Kill()
		f.awaitMoved(calls, victim)
		f.restart(victim)
	}
	each(f, calls, call.finish)
	f.awaitNoCall()
}

func TestHoldAndEmergencyOutliveTheirNode(t *testing.T) {
	t.Parallel()
	f := threeNodes(t, 20)
	nodes := f.leaderFirst()
	var calls []call
	for _, transport := range transports {
		c := f.connect(pair{f.radio(nodes[0], over(transport)), f.radio(nodes[1], over(transport))})
		c.caller.RaiseEmergency(c.caller.call)
		await[radio.EmergencyChanged](f, c.callee.Radio)
		await[radio.EmergencyChanged](f, c.caller.Radio)
		c.callee.Hold(c.callee.call)
		await[radio.HoldChanged](f, c.caller.Radio)
		await[radio.HoldChanged](f, c.callee.Radio)
		calls = append(calls, c)
	}
	f.awaitWritten(len(calls))
	nodes[0].Kill()

	for _, c := range calls {
		await[radio.TakenOver](f, c.caller.Radio)
		await[radio.TakenOver](f, c.callee.Radio)
		if held, holder := c.caller.status(), c.callee.status(); !held.Held || !held.Emergency || !holder.Holding || !holder.Emergency {
			t.Fatalf("after the take-over the caller has %v, and the callee %v", held, holder)
		}
		f.awaitRegistered(c.caller.Radio)
		// A server that had forgotten either state would have nothing to tell the other party.
		c.callee.Resume(c.callee.call)
		if changed := await[radio.HoldChanged](f, c.caller.Radio); changed.On {
			t.Fatal(changed)
		}
		c.caller.CancelEmergency(c.caller.call)
		if changed := await[radio.EmergencyChanged](f, c.callee.Radio); changed.On {
			t.Fatal(changed)
		}
		f.must(c.talk(rig.Context(t)))

		target := f.radio(nodes[2], answering)
		c.callee.Transfer(c.callee.call, target.User())
		f.reaches(f.referred(c.caller.Radio), target)
	}
	f.awaitNoCall()
}

func TestRingingCallsEndWithTheirNode(t *testing.T) {
	t.Parallel()
	f := threeNodes(t, 20)
	nodes := f.leaderFirst()
	victim := nodes[0]
	var ringing []call
	for _, transport := range transports {
		for _, at := range [][2]*rig.Member{{victim, nodes[1]}, {nodes[2], victim}, {victim, victim}} {
			caller, callee := f.radio(at[0], over(transport)), f.radio(at[1], over(transport))
			placed := caller.Call(callee.User(), radio.CallOptions{})
			await[radio.Ringing](f, caller)
			ringing = append(ringing, call{party{caller, placed}, party{callee, await[radio.Incoming](f, callee).Call}})
		}
	}
	f.awaitWritten(0)
	victim.Kill()

	each(f, ringing, func(c call, ctx context.Context) error {
		if _, err := radio.Await[radio.Failed](ctx, c.caller.Radio); err != nil {
			return err
		}
		if _, err := c.callee.ended(ctx); err != nil {
			return fmt.Errorf("left ringing: %w", err)
		}
		return nil
	})
	f.awaitRegistered(f.radios...)
	each(f, ringing, func(c call, ctx context.Context) error { return calling(c.pair(), 1)(ctx) })
	f.awaitNoCall()
}
