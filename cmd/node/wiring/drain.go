package wiring

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"keyup/actors/call"
	"keyup/actors/edge"
	"keyup/actors/message"
	"keyup/cluster"
	"keyup/cluster/store"
)

const (
	// DrainLimit is how long a drain waits for calls that ring, or cannot move. Then it releases them.
	DrainLimit = time.Minute
	// releaseLimit is how long a node waits for its BYEs to be answered, or its last legs to be replaced.
	releaseLimit = 2 * time.Second

	// Calls move at an even pace, as a rush would delay the speech of all, and then
	// connections close: each within evacuationTime, and no fewer a second than these.
	evacuationTime     = 20 * time.Second
	callPace, flowPace = 50, 100

	abandonPause = 250 * time.Millisecond
	drainPoll    = 5 * time.Millisecond
)

// ErrCannotDrain is the cause of a drain that is refused.
var ErrCannotDrain = errors.New("the node cannot be drained")

// Drain hands the node's users, calls and clients to the others, and closes its
// SIP ports. The drain goes on if ctx ends first, and cannot be undone.
func (n *Node) Drain(ctx context.Context) error {
	done, err := n.startDrain()
	if err != nil {
		return err
	}
	select {
	case <-done:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (n *Node) startDrain() (<-chan struct{}, error) {
	if err := n.obstacle(); err != nil && n.Host.Self().State == cluster.Serving {
		return nil, fmt.Errorf("%w: %w", ErrCannotDrain, err)
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		n.draining.Do(n.drain)
	}()
	return done, nil
}

// obstacle returns why calls cannot move, or nil.
func (n *Node) obstacle() error {
	if !n.hasHeirs() {
		return errors.New("no other node serves")
	}
	if err := n.store.Healthy(); errors.Is(err, store.ErrNoQuorum) {
		return err
	}
	return nil
}

func (n *Node) hasHeirs() bool {
	return slices.ContainsFunc(n.Host.Members(), func(m cluster.Member) bool { return m.Name != n.Host.Name() && m.State == cluster.Serving })
}

func (n *Node) drain() {
	log := n.Host.Log
	log.Info("draining", "calls", n.Host.Resident(message.CallKind))
	n.edge.StopAdmitting()
	n.Host.Enter(cluster.Draining)
	ctx, cancel := context.WithTimeout(context.Background(), releaseLimit)
	defer cancel()
	if err := n.store.StepDown(ctx); err != nil {
		log.Warn("the store's leader could not hand over", "error", err)
	}
	await(cluster.HandOverLimit, n.Host.Settled)

	calls, hopeful := n.newRound(message.CallKind, call.Evacuate{}, callPace), time.Now()
	var flows *round
	await(DrainLimit, func() bool {
		if n.obstacle() == nil { // An election is no reason to give up.
			hopeful = time.Now()
		}
		if calls.advance() > 0 {
			return time.Since(hopeful) > releaseLimit
		}
		if flows == nil {
			flows = n.newRound(message.FlowKind, edge.Shed{}, flowPace)
		}
		flows.advance()
		return flows.complete() && n.edge.Idle()
	})
	if left := n.Host.Resident(message.CallKind); left > 0 {
		log.Warn("releasing the calls that could not be moved", "calls", left, "cause", n.obstacle())
	}
	n.releaseCalls()

	// The calls replace what legs are left once they hear of this.
	n.Host.Enter(cluster.Drained)
	await(cluster.HandOverLimit, n.Host.Settled)
	n.Host.Broadcast(message.LegKind, &message.Dismissal{})
	n.Host.Broadcast(message.TrunkKind, &message.Dismissal{})
	n.SIP.Close()
	_ = n.links.Close() // The partners turn to other gateways.
	log.Info("drained")
}

// round posts a message to each resident of a kind at an even pace, and again to those that stay.
type round struct {
	node    *cluster.Node
	kind    cluster.Kind
	message any
	pause   time.Duration
	// queue is what is left of the present lap, whose next turn is due then.
	queue []cluster.ActorID
	due   time.Time
	laps  int
}

func (n *Node) newRound(kind cluster.Kind, message any, perSecond int) *round {
	pause := min(time.Second/time.Duration(perSecond), evacuationTime/time.Duration(max(1, n.Host.Resident(kind))))
	return &round{node: n.Host.Node, kind: kind, message: message, pause: pause, due: time.Now()}
}

// advance takes the turns that are due, and counts the residents.
func (r *round) advance() int {
	for now := time.Now(); !r.due.After(now); r.due = r.due.Add(r.pause) {
		if len(r.queue) == 0 {
			r.queue, r.due = r.node.Residents(r.kind), now
			r.laps++
		}
		if len(r.queue) > 0 {
			r.node.Post(cluster.Address{Kind: r.kind, ID: r.queue[0]}, r.message)
			r.queue = r.queue[1:]
		}
	}
	return r.node.Resident(r.kind)
}

// complete reports whether each has had a turn.
func (r *round) complete() bool { return r.laps > 1 || r.laps == 1 && len(r.queue) == 0 }

// releaseCalls ends the node's calls, and waits a while for its legs to go.
func (n *Node) releaseCalls() {
	var last time.Time
	await(releaseLimit, func() bool {
		// More than once, for a call that was on its way when the edge closed.
		if time.Since(last) >= abandonPause {
			last = time.Now()
			n.Host.Broadcast(message.CallKind, call.Abandon{})
		}
		return n.Host.Resident(message.LegKind)+n.Host.Resident(message.TrunkKind) == 0
	})
}

// await polls, as what it waits for is spread over many actors.
func await(limit time.Duration, done func() bool) {
	for deadline := time.Now().Add(limit); !done() && time.Now().Before(deadline); {
		time.Sleep(drainPoll)
	}
}
