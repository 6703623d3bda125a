package host

import (
	"context"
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

// Keep stores an actor's record under the actor's ID, and then sends it a
// [message.Stored]. It never blocks. The actor must wait for that before it keeps another.
func (h *Host) Keep(owner cluster.Address, table *store.Table, record proto.Message) {
	go func() {
		err := keep(table, store.Key(owner.ID), record)
		if err != nil {
			h.Log.Error("a change is refused, as it cannot be stored", "of", owner, "error", err)
		}
		h.Post(owner, &message.Stored{Failed: err != nil})
	}()
}

func keep(table *store.Table, key store.Key, record proto.Message) error {
	value, err := proto.Marshal(record)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(context.Background(), keepTimeout)
	defer cancel()
	old, existed := table.Get(key)
	// A write that is given up may yet be made, and must then be undone.
	switch err = table.Put(ctx, key, value); {
	case err == nil:
	case existed:
		table.PutBehind(key, old)
	default:
		table.DeleteBehind(key)
	}
	return err
}

// Load reads the record of a user or alias, which is nil if it has none.
func Load[T any, Record interface {
	*T
	proto.Message
	GetFormat() uint32
}](table *store.Table, id identity.ID, format uint32) (Record, error) {
	value, ok := table.Get(store.Key(id))
	if !ok {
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

// Wake sends a [message.Review] to each actor of a kind that has a record, so
// that it takes up its work after a restart.
func (h *Host) Wake(kind cluster.Kind, table *store.Table) {
	for id := range table.All() {
		h.Send(cluster.Address{Kind: kind, ID: cluster.ActorID(id)}, &message.Review{})
	}
}
