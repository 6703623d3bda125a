package call

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/cluster"
	"keyup/cluster/store"
)

// tenure is the time for which one run of one node has a call. Each has a record
// under a key of its own, so that an owner which does not know that it has been
// replaced cannot write over its heir.
type tenure struct {
	epoch uint32
	node  cluster.NodeName
	run   cluster.Run
}

const (
	keyLayout    = "%s %d %s %s"
	catchUpLimit = 5 * time.Second
)

func (t tenure) key(id message.CallID) store.Key {
	return store.Key(fmt.Sprintf(keyLayout, id, t.epoch, t.node, t.run))
}

func readKey(key store.Key) (id message.CallID, t tenure, err error) {
	_, err = fmt.Sscanf(string(key), keyLayout, &id, &t.epoch, &t.node, &t.run)
	return id, t, err
}

func compareTenures(a, b tenure) int {
	return cmp.Or(cmp.Compare(a.epoch, b.epoch), cmp.Compare(a.node, b.node), cmp.Compare(a.run, b.run))
}

// Book knows who has each established call, by the records in the store. Any goroutine may use it.
type Book struct {
	host  *host.Host
	store *store.Store
	table *store.Table

	// heard are the changes of a transaction that the store is telling. They count
	// only together, as a call that passes to an heir loses one record and gains another.
	heard []entry

	catchingUp atomic.Int32

	mu      sync.RWMutex
	tenures map[message.CallID][]tenure
}

type entry struct {
	id message.CallID
	tenure
	present bool
}

// OpenBook follows the table of calls.
func OpenBook(h *host.Host, s *store.Store, table *store.Table) *Book {
	b := &Book{host: h, store: s, table: table, tenures: map[message.CallID][]tenure{}}
	table.Follow(b.hear)
	s.AfterChanges(b.enter)
	return b
}

func (b *Book) hear(key store.Key, record []byte) {
	if id, t, err := readKey(key); err != nil {
		b.host.Log.Error("ignored the record of a call", "key", key, "error", err)
	} else {
		b.heard = append(b.heard, entry{id, t, record != nil})
	}
}

func (b *Book) enter() {
	heard := b.heard
	if b.heard = nil; len(heard) == 0 {
		return
	}
	b.mu.Lock()
	for _, e := range heard {
		tenures := slices.DeleteFunc(slices.Clone(b.tenures[e.id]), func(known tenure) bool { return known == e.tenure })
		if e.present {
			tenures = append(tenures, e.tenure)
		}
		if b.tenures[e.id] = tenures; len(tenures) == 0 {
			delete(b.tenures, e.id)
		}
	}
	b.mu.Unlock()
	for _, e := range heard {
		if address := addressOf(e.id); b.host.IsResident(address) {
			b.host.Post(address, host.RecordChanged{})
		} else {
			b.wake(e.id)
		}
	}
}

// Len counts the calls of the whole cluster that would outlive their nodes.
func (b *Book) Len() int {
	b.mu.RLock()
	defer b.mu.RUnlock()
	return len(b.tenures)
}

// CatchUp has the calls wait until the book shows what happened while this node
// was cut off or stood still, for up to catchUpLimit. It never blocks.
func (b *Book) CatchUp() {
	b.catchingUp.Add(1)
	go func() {
		ctx, cancel := context.WithTimeout(context.Background(), catchUpLimit)
		defer cancel()
		if b.store.AwaitQuorum(ctx) == nil {
			_ = b.store.Sync(ctx) // If it fails, the calls go by what is known.
		}
		b.catchingUp.Add(-1)
		b.host.Broadcast(message.CallKind, host.RecordChanged{})
	}()
}

// doubtful reports whether the book may lack take-overs that the other nodes know of.
func (b *Book) doubtful() bool { return b.host.Suspects() || b.catchingUp.Load() > 0 }

// Sweep wakes the calls that have fallen to this node.
func (b *Book) Sweep() {
	b.mu.RLock()
	ids := slices.Collect(maps.Keys(b.tenures))
	b.mu.RUnlock()
	for _, id := range ids {
		b.wake(id)
	}
}

func (b *Book) wake(id message.CallID) {
	if _, recorded := b.latest(id); recorded && b.host.Owns(addressOf(id)) {
		b.host.Post(addressOf(id), host.RecordChanged{})
	}
}

func (b *Book) all(id message.CallID) []tenure {
	b.mu.RLock()
	defer b.mu.RUnlock()
	return b.tenures[id]
}

func (b *Book) latest(id message.CallID) (t tenure, recorded bool) {
	if tenures := b.all(id); len(tenures) > 0 {
		return slices.MaxFunc(tenures, compareTenures), true
	}
	return t, false
}

// home is the kind's [cluster.KindSpec.Home].
func (b *Book) home(id cluster.ActorID) (cluster.NodeName, cluster.Run, bool) {
	t, recorded := b.latest(message.CallID(id))
	return t.node, t.run, recorded
}

// erase deletes a tenure's record, and any that former owners have left.
func (b *Book) erase(id message.CallID, own tenure) {
	b.table.DeleteBehind(own.key(id))
	for _, t := range b.all(id) {
		if compareTenures(t, own) < 0 {
			b.table.DeleteBehind(t.key(id))
		}
	}
}

func addressOf(id message.CallID) cluster.Address {
	return cluster.Address{Kind: message.CallKind, ID: cluster.ActorID(id)}
}
