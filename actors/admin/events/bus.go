package events

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"keyup/actors/admin/desk"
	"keyup/cluster"
)

const (
	// kept is how many events a node keeps for a client that lags.
	kept = 8192
	// pollLimit is how long a poll waits for an event. The bus keeps events for twice as long after a poll.
	pollLimit = 3 * time.Second
)

// Bus holds a node's latest events. It is safe for concurrent use.
type Bus struct {
	node cluster.NodeName
	run  cluster.Run
	desk *desk.Desk
	poll desk.Question[place, batch]
	// wanted is the Unix time, in seconds, until which somebody may be listening.
	wanted atomic.Int64

	mu    sync.Mutex
	ring  []Event
	count uint64
	news  chan struct{} // Closed at the next event, if somebody waits.
}

// A place is how far a client has read in one run of a node. The zero value asks for the present.
type place struct {
	Run   cluster.Run
	Count uint64
}

type batch struct {
	Events []Event
	Next   place
}

// NewBus returns the bus of one run of a node.
func NewBus(node cluster.NodeName, run cluster.Run, d *desk.Desk) *Bus {
	b := &Bus{node: node, run: run, desk: d}
	b.poll = desk.Serve(d, "events", b.after)
	return b
}

// Publish stamps an event with the time and the node. It never blocks, and costs next to nothing while nobody listens.
func (b *Bus) Publish(event Event) {
	wanted := b.wanted.Load()
	if wanted == 0 {
		return
	}
	event.Time, event.Node = time.Now(), b.node
	if event.Time.Unix() > wanted {
		b.wanted.CompareAndSwap(wanted, 0)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.ring == nil {
		b.ring = make([]Event, kept)
	}
	b.ring[b.count%kept] = event
	if b.count++; event.Time.Unix() > wanted { // Whoever comes back after this has missed something.
		b.count += kept
	}
	if b.news != nil {
		close(b.news)
		b.news = nil
	}
}

// after returns the events that follow a place, and waits a while if there are none.
func (b *Bus) after(ctx context.Context, from place) (batch, error) {
	b.wanted.Store(time.Now().Add(2*pollLimit).Unix() + 1)
	read, news := b.read(from)
	if news != nil {
		select {
		case <-news:
			read, _ = b.read(from)
		case <-time.After(pollLimit):
		case <-ctx.Done():
		}
	}
	return read, nil
}

// read returns a channel to wait on if there is nothing to tell.
func (b *Bus) read(from place) (read batch, news <-chan struct{}) {
	b.mu.Lock()
	defer b.mu.Unlock()
	read.Next = place{b.run, b.count}
	switch {
	case from.Run == "":
	case from.Run != b.run || b.count-from.Count > kept:
		read.Events = []Event{{Time: time.Now(), Node: b.node, Kind: Missed}}
	case from.Count == b.count:
		if b.news == nil {
			b.news = make(chan struct{})
		}
		news = b.news
	default:
		for n := from.Count; n < b.count; n++ {
			read.Events = append(read.Events, b.ring[n%kept])
		}
	}
	return read, news
}
