package host

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/cluster"
	"keyup/cluster/store"
	"keyup/config/identity"
)

// keepTimeout is how long a change waits for the store before it is refused.
const keepTimeout = 5 * time.Second

// RecordChanged tells an actor that the store may hold something new for it.
type RecordChanged struct{}

// Record is an actor's record in a table whose changes are stored before they are
// acknowledged. Another node may have written it: one that had the actor for a
// while, or that could not be reached. Only the actor may touch it.
type Record struct {
	host  *Host
	owner cluster.Address
	table *store.Table
	// known is the value that the actor goes by, and writing the next, until it is stored.
	known, writing []byte
}

// NewRecord returns the record under the actor's ID, of which the actor knows nothing yet.
func (h *Host) NewRecord(owner cluster.Address, table *store.Table) *Record {
	return &Record{host: h, owner: owner, table: table}
}

// Refresh reports whether the store holds what the actor has yet to load.
func (r *Record) Refresh() (value []byte, changed bool) {
	value, _ = r.table.Get(store.Key(r.owner.ID))
	if r.writing != nil || bytes.Equal(value, r.known) {
		return nil, false
	}
	r.known = value
	return value, true
}

// Keep stores the next value, unless the store holds another than the actor knows,
// and then sends the actor a [message.Stored], which it must give to [Record.Settle]
// before it keeps another. It never blocks.
func (r *Record) Keep(next proto.Message) {
	known := r.known
	value, err := proto.Marshal(next)
	r.writing = value
	go func() {
		ctx, cancel := context.WithTimeout(context.Background(), keepTimeout)
		defer cancel()
		if err == nil {
			err = r.table.Swap(ctx, store.Key(r.owner.ID), known, value)
		}
		if err != nil && !errors.Is(err, store.ErrConflict) {
			r.host.Log.Error("a change is refused, as it cannot be stored", "of", r.owner, "error", err)
		}
		r.host.Post(r.owner, &message.Stored{Failed: err != nil, Cause: causeOf(err)})
	}()
}

func causeOf(err error) message.Cause {
	switch {
	case errors.Is(err, store.ErrNoQuorum):
		return message.Cause_NO_QUORUM
	case errors.Is(err, store.ErrFull), errors.Is(err, store.ErrDiskFull):
		return message.Cause_STORE_FULL
	}
	return message.Cause_NO_CAUSE
}

// Settle ends the write that is under way.
func (r *Record) Settle(outcome *message.Stored) {
	if !outcome.GetFailed() && r.writing != nil {
		r.known = r.writing
	}
	r.writing = nil
}

// Decode reads the record of a user or alias. No value gives nil.
func Decode[T any, Record interface {
	*T
	proto.Message
	GetFormat() uint32
}](value []byte, id identity.ID, format uint32) (Record, error) {
	if value == nil {
		return nil, nil
	}
	record := Record(new(T))
	if err := proto.Unmarshal(value, record); err != nil {
		return nil, fmt.Errorf("the saved state of %s is unreadable: %w", id, err)
	}
	if record.GetFormat() != format {
		return nil, fmt.Errorf("the saved state of %s has format %d; this version reads %d", id, record.GetFormat(), format)
	}
	return record, nil
}

// Follow tells the actors of a kind on this node when their records change.
func (h *Host) Follow(kind cluster.Kind, table *store.Table) {
	table.Follow(func(key store.Key, value []byte) {
		address := cluster.Address{Kind: kind, ID: cluster.ActorID(key)}
		if h.IsResident(address) || value != nil && h.Owns(address) {
			h.Post(address, RecordChanged{})
		}
	})
}

// Wake sends a [message.Review] to each actor of a kind that has a record and has
// fallen to this node, so that it takes up its work.
func (h *Host) Wake(kind cluster.Kind, table *store.Table) {
	for id := range table.All() {
		if address := (cluster.Address{Kind: kind, ID: cluster.ActorID(id)}); !h.IsResident(address) && h.Owns(address) {
			h.Send(address, &message.Review{})
		}
	}
}
