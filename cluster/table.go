package cluster

import (
	"hash/maphash"
	"maps"
	"slices"
	"sync"

	"github.com/asynkron/protoactor-go/actor"
	protocluster "github.com/asynkron/protoactor-go/cluster"
	"google.golang.org/protobuf/proto"
)

const shardCount = 64

// class says whether MailboxLimit applies to a message.
type class struct {
	newWork bool
	reserve uint32 // How far past the limit it is still taken.
}

// table holds this node's residents of one kind. Any goroutine may use it.
type table struct {
	spec    KindSpec
	kind    *protocluster.ActivatedKind
	root    *actor.RootContext
	lookup  *lookup
	monitor *monitor
	seed    maphash.Seed
	shards  [shardCount]shard
}

// shard is a part of a table. Delivery and retirement both happen under its
// lock, which is why no message can slip in behind an actor that is leaving.
// No actor's code ever runs under it.
type shard struct {
	mu        sync.Mutex
	residents map[ActorID]*activation
	closed    bool
}

func newTable(spec KindSpec, kind *protocluster.ActivatedKind, root *actor.RootContext, l *lookup) *table {
	t := &table{spec: spec, kind: kind, root: root, lookup: l, monitor: l.monitor, seed: maphash.MakeSeed()}
	for i := range t.shards {
		t.shards[i].residents = make(map[ActorID]*activation)
	}
	return t
}

func (t *table) lock(id ActorID) *shard {
	s := &t.shards[maphash.String(t.seed, string(id))%shardCount]
	s.mu.Lock()
	return s
}

func (t *table) deliver(id ActorID, msg any, c class, mayActivate bool) outcome {
	s := t.lock(id)
	defer s.mu.Unlock()
	if s.closed {
		return lost
	}
	a := s.residents[id]
	if a == nil && !mayActivate {
		return absent
	}
	if a == nil {
		t.kind.Inc()
		a = t.activate(s, id)
	}
	switch {
	case c.newWork && a.backlog() >= MailboxLimit+int(c.reserve):
		return refused
	case a.leaving:
		a.held = append(a.held, msg)
	default:
		a.mailbox.PostUserMessage(msg)
	}
	return delivered
}

// activate spawns the actor for id. The caller holds the lock of s.
func (t *table) activate(s *shard, id ActorID) *activation {
	a := &activation{table: t, id: id}
	a.mailbox.Mailbox = actor.UnboundedLockfree()()
	props := *t.kind.Props
	t.root.SpawnPrefix(props.Configure(
		actor.WithProducer(func() actor.Actor { return a }),
		actor.WithMailbox(func() actor.Mailbox { return &a.mailbox }),
	), string(t.spec.Kind))
	s.residents[id] = a
	t.monitor.activations.Add(1)
	return a
}

// release forgets an activation that has stopped. What came while it was leaving
// goes to its successor, here or on another member.
func (t *table) release(old *activation) {
	l := t.lookup
	l.mu.RLock()
	s := t.lock(old.id)
	waiting := slices.Concat(old.carried, old.held)
	if l.isStray(t, old.id) {
		to, k := Address{t.spec.Kind, old.id}, l.links[l.view.hashed(old.id).Run]
		for _, msg := range waiting {
			if travels(msg) {
				t.monitor.record(to, msg, k.post(letter{to: to, msg: msg}))
			}
		}
		waiting = nil
	}
	if len(waiting) == 0 || s.closed {
		delete(s.residents, old.id)
		t.kind.Dec()
	} else {
		successor := t.activate(s, old.id)
		for _, msg := range waiting {
			successor.mailbox.PostUserMessage(msg)
		}
	}
	s.mu.Unlock()
	l.mu.RUnlock()
	if old.evicted.Load() {
		l.left()
	}
}

func travels(msg any) bool {
	_, ok := actor.UnwrapEnvelopeMessage(msg).(proto.Message)
	return ok
}

// evict has the residents that match leave for another member, and counts them.
func (t *table) evict(matches func(ActorID) bool) (count int) {
	t.eachShard(func(s *shard) {
		for id, a := range s.residents {
			if !matches(id) || a.evicted.Swap(true) {
				continue
			}
			if count++; !a.leaving {
				a.mailbox.PostUserMessage(eviction{})
			}
		}
	})
	return count
}

func (t *table) has(id ActorID) bool {
	s := t.lock(id)
	defer s.mu.Unlock()
	return s.residents[id] != nil
}

func (t *table) ids() []ActorID {
	var ids []ActorID
	t.eachShard(func(s *shard) { ids = slices.AppendSeq(ids, maps.Keys(s.residents)) })
	return ids
}

func (t *table) broadcast(msg any) {
	t.eachShard(func(s *shard) {
		for _, a := range s.residents {
			if !a.leaving {
				a.mailbox.PostUserMessage(msg)
			} else if len(a.held) > 0 {
				a.held = append(a.held, msg)
			}
		}
	})
}

func (t *table) close() {
	t.eachShard(func(s *shard) {
		s.closed = true
		for _, a := range s.residents {
			a.leave()
		}
	})
}

func (t *table) eachShard(visit func(*shard)) {
	for i := range t.shards {
		s := &t.shards[i]
		s.mu.Lock()
		visit(s)
		s.mu.Unlock()
	}
}
