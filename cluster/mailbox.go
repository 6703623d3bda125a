package cluster

import (
	"sync/atomic"

	"github.com/asynkron/protoactor-go/actor"
)

// mailbox is Proto.Actor's mailbox with a count that is never too low. The
// library counts a message only after queueing it, so for an instant its count
// can miss one, and an actor that retired on that count would lose it.
// Any goroutine may post to it.
type mailbox struct {
	actor.Mailbox
	actor.MessageInvoker
	waiting atomic.Int32
}

func (m *mailbox) RegisterHandlers(invoker actor.MessageInvoker, dispatcher actor.Dispatcher) {
	m.MessageInvoker = invoker
	m.Mailbox.RegisterHandlers(m, dispatcher)
}

func (m *mailbox) PostUserMessage(msg any) {
	m.waiting.Add(1)
	m.Mailbox.PostUserMessage(msg)
}

func (m *mailbox) InvokeUserMessage(msg any) {
	m.waiting.Add(-1)
	m.MessageInvoker.InvokeUserMessage(msg)
}

func (m *mailbox) UserMessageCount() int { return int(m.waiting.Load()) }
