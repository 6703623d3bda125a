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

	// So many calls move at once, each for so long before another has its turn. More
	// would only queue, and a call that is half moved is silent.
	evacuationWindow = 16
	evacuationTurn   = 250 * time.Millisecond
	drainPoll        = 5 * time.Millisecond
)

// ErrCannotDrain is the cause of a drain that is refused.
var ErrCannotDrain = errors.New("the node cannot be drained")

// Drain hands the node's users, calls and clients to the others, and closes its
// SIP ports. The drain goes on if ctx ends first, and cannot be undone.
func (n *Node) Drain(ctx context.Context) error {
	if err := n.obstacle(); err != nil && n.Host.Self().State == cluster.Serving {
		return fmt.Errorf("%w: %w", ErrCannotDrain, err)
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		n.draining.Do(n.drain)
	}()
	select {
	case <-done:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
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

	asked, hopeful := map[cluster.ActorID]time.Time{}, time.Now()
	shed := everyTurn(func() { n.Host.Broadcast(message.FlowKind, edge.Shed{}) })
	await(DrainLimit, func() bool {
		if n.obstacle() == nil { // An election is no reason to give up.
			hopeful = time.Now()
		}
		if n.evacuate(asked) == 0 {
			shed()
			return n.edge.Idle()
		}
		return time.Since(hopeful) > releaseLimit
	})
	if left := n.Host.Resident(message.CallKind); left > 0 {
		log.Warn("releasing the calls that could not be moved", "calls", left, "cause", n.obstacle())
	}
	n.releaseCalls()

	// The calls replace what legs are left once they hear of this.
	n.Host.Enter(cluster.Drained)
	await(cluster.HandOverLimit, n.Host.Settled)
	n.Host.Broadcast(message.LegKind, &message.Dismissal{})
	n.SIP.Close()
	log.Info("drained")
}

// evacuate asks the next calls to move, and counts those that are left.
func (n *Node) evacuate(asked map[cluster.ActorID]time.Time) int {
	calls, now := n.Host.Residents(message.CallKind), time.Now()
	// Those that have never been asked come first, so that calls which ring hold up no others.
	slices.SortFunc(calls, func(a, b cluster.ActorID) int { return asked[a].Compare(asked[b]) })
	due := slices.DeleteFunc(slices.Clone(calls), func(id cluster.ActorID) bool { return now.Sub(asked[id]) < evacuationTurn })
	room := max(0, evacuationWindow-(len(calls)-len(due)))
	for _, id := range due[:min(room, len(due))] {
		asked[id] = now
		n.Host.Post(cluster.Address{Kind: message.CallKind, ID: id}, call.Evacuate{})
	}
	return len(calls)
}

// releaseCalls ends the node's calls, and waits a while for its legs to go.
func (n *Node) releaseCalls() {
	// More than once, for a call that was on its way when the edge closed.
	abandon := everyTurn(func() { n.Host.Broadcast(message.CallKind, call.Abandon{}) })
	await(releaseLimit, func() bool {
		abandon()
		return n.Host.Resident(message.LegKind) == 0
	})
}

// everyTurn returns f, but doing nothing within evacuationTurn of the last time.
func everyTurn(f func()) func() {
	var last time.Time
	return func() {
		if time.Since(last) >= evacuationTurn {
			last = time.Now()
			f()
		}
	}
}

// await polls, as what it waits for is spread over many actors.
func await(limit time.Duration, done func() bool) {
	for deadline := time.Now().Add(limit); !done() && time.Now().Before(deadline); {
		time.Sleep(drainPoll)
	}
}
