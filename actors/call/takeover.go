package call

import (
	"fmt"
	"time"

	"keyup/actors/message"
	"keyup/actors/relay"
	"keyup/media/rtp"
)

// Each take-over begins an epoch, and each epoch has a range of CSeq numbers above
// the last's. So a client that has followed an heir refuses all its predecessors.
const (
	epochShift = 20
	// MaxEpoch keeps a CSeq below 2³¹ (RFC 3261 §8.1.1.5). A call is taken over no more often.
	MaxEpoch = 1<<(31-epochShift) - 1
)

// Resume carries on a call that another node had, once this one has claimed it.
// The call must not be stepped until the relay is open.
func (c *Call) Resume(now time.Time, state *message.CallState, epoch uint32, census *message.Census) ([]Effect, error) {
	if epoch > MaxEpoch {
		return nil, fmt.Errorf("it has been taken over %d times", MaxEpoch)
	}
	if err := c.restore(state); err != nil {
		return nil, err
	}
	c.now, c.phase, c.epoch, c.census, c.tentative = now, resuming, epoch, census, true
	c.command(relay.Open{Caller: c.caller().relayClient(), Callee: c.callee().relayClient(), CallerRemote: c.remote(rtp.Caller, c.caller().theirs)})
	if cause := c.protectHops(); cause != message.Cause_NO_CAUSE {
		c.end(cause)
		return c.flush(), nil
	}
	c.command(relay.Hear{Gate: c.firstGate()})
	for _, side := range sides {
		c.command(relay.Connect{Side: side, Remote: c.remote(side, c.parties[side].theirs)})
	}
	return c.flush(), nil
}

// Resuming reports whether the call still awaits its new relay.
func (c *Call) Resuming() bool { return c.phase == resuming }

// reconnected has the parties follow, once the relay is ready for both.
func (c *Call) reconnected(event relay.Connected) {
	c.parties[event.Side].listenAt(event.Ports)
	if event.Side != rtp.Callee {
		return
	}
	c.phase = established
	c.limitDuration()
	c.reseatAll()
	c.openFloor()
}

// Reclaim makes sure of the parties, when the record of this call has gone from
// the store: an heir has given it up, or else has had it and ended it.
func (c *Call) Reclaim(now time.Time) []Effect {
	if c.now = now; c.State() == nil {
		return c.flush()
	}
	for _, side := range sides {
		// A phone that has had an heir's key would count the rollovers of our old one from 0.
		if p := &c.parties[side]; p.hasSDES() {
			p.renewSDES()
			c.command(relay.Connect{Side: side, Remote: c.remote(side, p.theirs)})
		}
	}
	c.reseatAll()
	return c.flush()
}

func (c *Call) reseatAll() {
	for _, side := range sides {
		c.reseat(side)
	}
	c.announce()
}

// Movable reports whether the call is up, and nothing is in hand that a move would lose.
func (c *Call) Movable() bool {
	settled := func(p *party) bool { return p.leg != nil && p.offered == nil }
	return c.phase == established && settled(c.caller()) && settled(c.callee()) &&
		(c.transfer == nil || c.transfer.stage == awaitingOutcome)
}

// Yield ends this node's part in a call that goes on elsewhere. Neither the clients
// nor the users hear of it.
func (c *Call) Yield() []Effect {
	if c.phase != over {
		for _, side := range sides {
			c.dismissFormer(&c.parties[side])
			c.send(message.ToLeg(c.parties[side].GetLeg(), &message.Dismissal{}))
		}
	}
	c.phase = over
	return c.flush()
}

// loseParty notes that an heir cannot reach a party, while it has reached neither.
// If it can reach none it lets the call be: the former owner may only be cut off.
func (c *Call) loseParty(p *party) {
	p.engaged, p.former, p.reseatAt = false, nil, time.Time{}
	if !c.caller().engaged && !c.callee().engaged {
		c.tellEnded(c.caller().id())
		c.tellEnded(c.callee().id())
		c.phase = over
		c.effects = append(c.effects, Ended{Caller: c.caller().id(), Callee: c.callee().id(), Cause: message.Cause_NODE_LOST, Answered: c.answered})
	}
}
