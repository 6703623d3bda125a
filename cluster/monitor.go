package cluster

import (
	"fmt"
	"log/slog"
	"runtime"
	"strings"
	"sync/atomic"

	"github.com/asynkron/protoactor-go/actor"
)

// Stats holds a node's counts since it was made.
type Stats struct {
	// Activations counts the actors that a message brought to life.
	Activations uint64
	// Panics counts the panics of those actors and of their descendants.
	Panics uint64
	// Refused counts new work turned away at MailboxLimit or LinkLimit.
	Refused uint64
	// Dropped counts messages for an unknown kind, an actor that cannot start, a
	// PID that has stopped, or a node that is not running, and those past
	// MaxMessageSize or LinkLimit.
	Dropped uint64
}

// Stats returns the node's counts.
func (n *Node) Stats() Stats {
	m := n.monitor
	return Stats{m.activations.Load(), m.panics.Load(), m.refused.Load(), m.dropped.Load()}
}

// outcome is what became of a message.
type outcome uint8

const (
	delivered outcome = iota
	refused
	lost          // The node is not running, or a member is out of reach.
	absent        // The actor is not resident, and may not be activated.
	undeliverable // The sender's mistake.
)

// monitor counts and logs what goes wrong. It logs a message's type but never
// its content, which may hold keys. Any goroutine may use it.
type monitor struct {
	log                                   *slog.Logger
	activations, panics, refused, dropped atomic.Uint64
}

// record notes an outcome, and reports whether the message is on its way.
func (m *monitor) record(to Address, msg any, result outcome) bool {
	switch result {
	case delivered:
		return true
	case refused:
		m.refused.Add(1)
	case lost:
		m.dropped.Add(1)
	case absent:
	case undeliverable:
		m.dropped.Add(1)
		m.log.Error("dropped a message that is nil, too large or for an unknown kind",
			"to", to.String(), "type", fmt.Sprintf("%T", actor.UnwrapEnvelopeMessage(msg)))
	}
	return false
}

func (m *monitor) countDeadLetter(event any) {
	letter, dead := event.(*actor.DeadLetterEvent)
	if !dead {
		return
	}
	switch letter.Message.(type) {
	case actor.SystemMessage, *Frame: // A frame is sent again.
	default:
		m.dropped.Add(1)
	}
}

// panicked must be called from the deferred function that recovered, while the
// stack still shows the cause.
func (m *monitor) panicked(who string, msg, reason any) {
	m.log.Error("actor panicked", "actor", who, "handling", fmt.Sprintf("%T", msg),
		"panic", describe(reason), "stack", callers())
	m.panics.Add(1)
}

// callers is the stack without the values of arguments, which Go's own trace shows, and which may be keys.
func callers() string {
	var text strings.Builder
	counters := make([]uintptr, 64)
	frames := runtime.CallersFrames(counters[:runtime.Callers(3, counters)])
	for more := true; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		fmt.Fprintf(&text, "%s\n\t%s:%d\n", frame.Function, frame.File, frame.Line)
	}
	return text.String()
}

// kindProps returns the props that every activation starts from.
func (m *monitor) kindProps(d *dispatcher) *actor.Props {
	return actor.PropsFromProducer(nil, actor.WithSpawnMiddleware(m.guardChildren), actor.WithDispatcher(d))
}

// guardChildren puts guard round each child, and round their children in turn.
func (m *monitor) guardChildren(spawn actor.SpawnFunc) actor.SpawnFunc {
	return func(system *actor.ActorSystem, id string, props *actor.Props, parent actor.SpawnerContext) (*actor.PID, error) {
		guarded := props.Clone(actor.WithReceiverMiddleware(m.guard), actor.WithSpawnMiddleware(m.guardChildren))
		return spawn(system, id, guarded, parent)
	}
}

// guard reports a child's panic and leaves the rest to its supervisor, unless
// the child may be stopping: a restart then would keep its parent waiting for ever.
func (m *monitor) guard(receive actor.ReceiverFunc) actor.ReceiverFunc {
	return func(ctx actor.ReceiverContext, envelope *actor.MessageEnvelope) {
		defer func() {
			reason := recover()
			if reason == nil {
				return
			}
			m.panicked(ctx.Self().Id, envelope.Message, reason)
			switch envelope.Message.(type) {
			case *actor.Stopping, *actor.Stopped, *actor.Restarting, *actor.Terminated:
			default:
				panic(reason)
			}
		}()
		receive(ctx, envelope)
	}
}
