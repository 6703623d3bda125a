package cluster

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"keyup/actors/radio"
	"keyup/actors/radio/speech"
	"keyup/test/rig"
)

// recorded is how long after its answer a call must outlive its node. The
// benchmarks hold the server to that; a test may share a busy machine, and waits for the store.
const recorded = 250 * time.Millisecond

// endless is more frames than any test hears.
const endless = math.MaxInt32

// A pair is two radios that call each other.
type pair struct{ caller, callee *radio.Radio }

// A party is a radio in one call.
type party struct {
	*radio.Radio
	call radio.CallID
}

func (p party) String() string { return fmt.Sprintf("%s in %v", p.User(), p.call) }

// status is zero once the call has ended.
func (p party) status() radio.CallStatus {
	for _, status := range p.Status().Calls {
		if status.Call == p.call {
			return status
		}
	}
	return radio.CallStatus{}
}

// connected waits for the answer to a call that the party has placed.
func (p party) connected(ctx context.Context) error {
	event, err := radio.AwaitWhere(ctx, p.Radio, func(e radio.Event) bool {
		connected, _ := e.(radio.Connected)
		failed, _ := e.(radio.Failed)
		return connected.Call == p.call || failed.Call == p.call
	})
	if failed, ok := event.(radio.Failed); ok {
		return fmt.Errorf("%s: %v", p.User(), failed)
	}
	return err
}

func (p party) ended(ctx context.Context) (radio.Ended, error) {
	return radio.AwaitWhere(ctx, p.Radio, func(e radio.Ended) bool { return e.Call == p.call })
}

// hears waits for so many more frames, none of them altered.
func (p party) hears(ctx context.Context, frames int) error {
	meter, err := p.Meter(p.call)
	if err != nil {
		return err
	}
	tally, err := p.AwaitHeard(ctx, p.call, meter.Tally().Arrived()+frames)
	switch {
	case errors.Is(err, speech.ErrStopped):
		ended, _ := p.ended(ctx)
		return fmt.Errorf("%w: %v", err, ended)
	case err != nil:
		return fmt.Errorf("%w: %v, through %v", err, p.status(), p.status().Relay)
	case tally.Altered > 0:
		return fmt.Errorf("%v: %v", p, tally)
	}
	return nil
}

// A call is one between two radios. In most the caller talks without end.
type call struct{ caller, callee party }

// connect sets up a call. If that fails, the caller has hung up.
func (p pair) connect(ctx context.Context) (call, error) {
	earlier := p.callee.Status().LastCall
	caller := party{p.caller, p.caller.Call(p.callee.User(), radio.CallOptions{Mode: radio.Automatic})}
	var answered radio.Connected
	err := caller.connected(ctx)
	if err == nil {
		answered, err = radio.AwaitWhere(ctx, p.callee, func(e radio.Connected) bool { return e.Call > earlier })
	}
	if err != nil {
		caller.HangUp(caller.call)
	}
	return call{caller, party{p.callee, answered.Call}}, err
}

func (c call) pair() pair { return pair{c.caller.Radio, c.callee.Radio} }

func (c call) reversed() call { return call{c.callee, c.caller} }

// talk has the caller talk until further notice, and waits until it is heard.
func (c call) talk(ctx context.Context) error {
	c.caller.Talk(c.caller.call, endless)
	return c.goesOn(ctx)
}

// goesOn waits for more speech than could have been on its way.
func (c call) goesOn(ctx context.Context) error { return c.callee.hears(ctx, 10) }

// hangUp has the caller end the call, which the callee must be told.
func (c call) hangUp(ctx context.Context) error {
	if c.callee.status().Call == 0 {
		ended, _ := c.callee.ended(ctx)
		return fmt.Errorf("%s, before anybody hung up: %v", c.callee.User(), ended)
	}
	c.caller.HangUp(c.caller.call)
	ended, err := c.callee.ended(ctx)
	if err == nil && !ended.ByPeer {
		return fmt.Errorf("%s was not told of the hang-up: %v", c.callee.User(), ended)
	}
	if err == nil {
		_, err = c.caller.ended(ctx)
	}
	return err
}

// finish shows that all of a talking call works: the floor changes hands, speech
// flows the other way, and the callee hangs up.
func (c call) finish(ctx context.Context) error {
	c.caller.Release(c.caller.call)
	if err := c.reversed().talk(ctx); err != nil {
		return err
	}
	return c.reversed().hangUp(ctx)
}

// carriedBy reports whether the call's speech passes through a node.
func (c call) carriedBy(m *rig.Member) bool {
	return c.caller.status().Relay.Addr() == m.Address || c.callee.status().Relay.Addr() == m.Address
}

func carriedBy(m *rig.Member, calls []call) (carried []call) {
	for _, c := range calls {
		if c.carriedBy(m) {
			carried = append(carried, c)
		}
	}
	return carried
}

func (f *fleet) connect(p pair) call {
	f.t.Helper()
	c, err := p.connect(rig.Context(f.t))
	f.must(err)
	return c
}

// talking returns a call for each pair, in which the caller talks.
func (f *fleet) talking(pairs []pair) (calls []call) {
	f.t.Helper()
	for _, p := range pairs {
		calls = append(calls, f.connect(p))
	}
	each(f, calls, call.talk)
	return calls
}

// awaitMoved waits until talking calls go on without a node, and the others hold all of them.
func (f *fleet) awaitMoved(calls []call, from *rig.Member) {
	f.t.Helper()
	each(f, calls, func(c call, ctx context.Context) error {
		for {
			// Speech from before the fault cannot satisfy the wait that follows the move.
			moved := !c.carriedBy(from)
			if err := c.goesOn(ctx); err != nil || moved {
				return err
			}
		}
	})
	f.AwaitCalls(len(calls))
}
