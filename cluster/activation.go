package cluster

import (
	"sync/atomic"

	"github.com/asynkron/protoactor-go/actor"
)

// eviction wakes an activation that has been evicted.
type eviction struct{}

// activation is one stay of an actor on this node. It is what Proto.Actor runs:
// it hosts the kind's own actor, outlives that actor's panics, and gives up its
// place in the table when it stops.
type activation struct {
	table   *table
	id      ActorID
	mailbox mailbox
	evicted atomic.Bool // It belongs on another member.

	// The shard's lock guards these.
	leaving bool
	held    []any // What came while leaving, for the successor.

	// Only Receive touches these.
	hosted     actor.Actor // Nil if it failed to start.
	restarting bool
	packed     bool
	carried    []any // The luggage, and what was in the mailbox, for the successor.
}

// Receive implements actor.Actor.
func (a *activation) Receive(ctx actor.Context) {
	switch ctx.Message().(type) {
	case *actor.Started:
		a.start(ctx)
		a.move()
	case *actor.Stopping:
		s := a.table.lock(a.id)
		a.leaving = true // News only if something other than the table stopped it.
		s.mu.Unlock()
		a.pass(ctx)
	case *actor.Stopped:
		a.pass(ctx)
		a.table.release(a)
	case *actor.Restarting, *actor.Terminated:
		if !a.pass(ctx) && a.hosted != nil {
			a.replace()
		}
	case eviction:
		a.move()
	default:
		a.handle(ctx)
		a.move()
	}
}

func (a *activation) handle(ctx actor.Context) {
	switch {
	case a.packed && ctx.Sender() != nil:
		a.carried = append(a.carried, &actor.MessageEnvelope{Message: ctx.Message(), Sender: ctx.Sender()})
	case a.packed:
		a.carried = append(a.carried, ctx.Message())
	case a.hosted == nil:
		a.table.monitor.dropped.Add(1)
		a.replace()
	case !a.pass(ctx):
		a.replace()
	}
}

// move takes an evicted actor a step towards leaving: it packs when it is ready,
// and stops when its mailbox is empty.
func (a *activation) move() {
	if !a.evicted.Load() || a.restarting || !a.packed && !a.pack() {
		return
	}
	s := a.table.lock(a.id)
	defer s.mu.Unlock()
	if a.packed, a.leaving = true, true; a.mailbox.UserMessageCount() == 0 {
		a.mailbox.PostSystemMessage(&actor.Stop{})
	}
}

func (a *activation) pack() (ready bool) {
	mover, moves := a.hosted.(Mover)
	if !moves {
		return true
	}
	luggage, ready := mover.Pack()
	if ready && luggage != nil {
		a.carried = append(a.carried, luggage)
	}
	return ready
}

// start makes the hosted actor. If that panics, the next message is dropped
// before another try, so that an actor that can never start does not spin.
func (a *activation) start(ctx actor.Context) {
	a.hosted, a.restarting = nil, false
	if a.try(ctx, func() { a.hosted = a.table.spec.New(a.id) }) && a.pass(ctx) {
		return
	}
	a.pass(restartingContext{ctx})
	a.hosted = nil
	a.retire()
}

// pass gives the current message to the hosted actor, and reports whether it
// was handled.
func (a *activation) pass(ctx actor.Context) bool {
	return a.hosted != nil && a.try(ctx, func() { a.hosted.Receive(ctx) })
}

func (a *activation) try(ctx actor.Context, f func()) (ok bool) {
	defer func() {
		if reason := recover(); reason != nil {
			a.table.monitor.panicked(Address{a.table.spec.Kind, a.id}.String(), ctx.Message(), reason)
		}
	}()
	f()
	return true
}

// replace disposes of an actor that panicked, whose state cannot be trusted.
// A fresh one takes the waiting messages. If there are none the activation
// ends, since nothing would prompt a fresh actor to retire.
func (a *activation) replace() {
	s := a.table.lock(a.id)
	defer s.mu.Unlock()
	switch {
	case a.leaving || a.restarting:
	case a.mailbox.UserMessageCount() == 0:
		a.leave()
	default:
		a.restarting = true
		a.mailbox.PostSystemMessage(&actor.SuspendMailbox{})
		a.mailbox.PostSystemMessage(&actor.Restart{})
	}
}

func (a *activation) retire() bool {
	s := a.table.lock(a.id)
	defer s.mu.Unlock()
	if a.mailbox.UserMessageCount() == 0 {
		a.leave()
	}
	return a.leaving
}

// backlog is 0 for nil. The caller holds the shard's lock.
func (a *activation) backlog() int {
	if a == nil {
		return 0
	}
	return a.mailbox.UserMessageCount() + len(a.held)
}

// leave tells the actor to stop. The caller holds the shard's lock.
func (a *activation) leave() {
	if !a.leaving {
		a.leaving = true
		a.mailbox.PostSystemMessage(&actor.Stop{})
	}
}

// restartingContext lets an actor that panicked in *actor.Started clean up.
type restartingContext struct{ actor.Context }

func (restartingContext) Message() any { return &actor.Restarting{} }
