// Package desk lets the API of one node wait for an actor, or for another node. It
// uses the cluster's own links, so nodes need not share tokens or reach each other's HTTP ports.
package desk

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/http"
	"sync"

	"github.com/asynkron/protoactor-go/actor"
	"google.golang.org/protobuf/proto"

	"keyup/actors/admin/api"
	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/cluster"
)

// Desk is a node's. Any goroutine but an actor's may use it, as it waits.
type Desk struct {
	host *host.Host
	// answering bounds the questions that are being answered.
	answering chan struct{}

	mu      sync.Mutex
	waiting map[message.DeskID]chan proto.Message
	topics  map[string]answerer
}

// New returns a desk. The host must be started with its [Desk.Kind].
func New(h *host.Host) *Desk {
	return &Desk{host: h, answering: make(chan struct{}, maxAnswering), waiting: map[message.DeskID]chan proto.Message{}, topics: map[string]answerer{}}
}

// Kind returns the kind whose actors take answers and questions. Each request has
// an address of its own, so whatever comes to that address is its answer.
func (d *Desk) Kind() cluster.KindSpec {
	return cluster.KindSpec{Kind: message.DeskKind, Placement: cluster.Pinned, New: func(id cluster.ActorID) actor.Actor { return clerk{d, id} }}
}

type clerk struct {
	desk *Desk
	id   cluster.ActorID
}

func (c clerk) Receive(ctx actor.Context) {
	switch m := ctx.Message().(type) {
	case actor.SystemMessage, actor.AutoReceiveMessage:
		return
	case *message.DeskQuestion:
		c.desk.answer(c.id.Node(), m)
	case proto.Message:
		c.desk.mu.Lock()
		select {
		case c.desk.waiting[message.DeskID(c.id)] <- m:
		default: // Nobody waits any more.
		}
		c.desk.mu.Unlock()
	}
	c.desk.host.Retire(ctx)
}

// Hears returns a refusal if no answer can reach this node, as when it is drained.
func (d *Desk) Hears() error {
	if !d.host.Hosts(d.host.Name(), "") {
		return api.Refusal(http.StatusServiceUnavailable, "this node is %s, and no longer hears the others: ask another", d.host.Self().State)
	}
	return nil
}

// open returns an address, and what comes to it until it is closed.
func (d *Desk) open(room int) (replyTo *message.ReplyTo, answers <-chan proto.Message, closeIt func(), err error) {
	if err := d.Hears(); err != nil {
		return nil, nil, nil, err
	}
	id, inbox := message.DeskID(cluster.PinnedID(d.host.Name(), rand.Text())), make(chan proto.Message, room)
	d.mu.Lock()
	defer d.mu.Unlock()
	d.waiting[id] = inbox
	return &message.ReplyTo{Desk: id}, inbox, func() {
		d.mu.Lock()
		defer d.mu.Unlock()
		delete(d.waiting, id)
	}, nil
}

// Request sends an actor what letter returns, and waits for the answer that the
// actor gives with [message.ReplyTo.With]. A message can be lost with a node, so ctx needs a deadline.
func Request[Answer proto.Message](ctx context.Context, d *Desk, letter func(*message.ReplyTo) message.Envelope) (answer Answer, err error) {
	replyTo, answers, closeIt, err := d.open(1)
	if err != nil {
		return answer, err
	}
	defer closeIt()
	envelope := letter(replyTo)
	d.host.Deliver(envelope)
	select {
	case m := <-answers:
		answer, ok := m.(Answer)
		if !ok {
			return answer, fmt.Errorf("%v answered with a %T", envelope.To, m)
		}
		return answer, nil
	case <-ctx.Done():
		return answer, fmt.Errorf("no answer from %v: %w", envelope.To, ctx.Err())
	}
}
