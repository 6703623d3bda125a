package cluster

import (
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/asynkron/protoactor-go/actor"
	protocluster "github.com/asynkron/protoactor-go/cluster"
)

const (
	// anywhere is the address of the PIDs that the lookup hands out.
	anywhere = "cluster"

	// Members whose views differ pass a message back and forth until they agree:
	// from the second hop with a pause, and for maxHops at most.
	bouncePause = 20 * time.Millisecond
	maxHops     = 250
)

// letter is a message on its way to an actor.
type letter struct {
	to    Address
	msg   any
	class class
	hops  uint32
	from  NodeName // The member that passed it to this node, if any.
}

// lookup is our IdentityLookup. Placement follows from the member list alone,
// so finding an actor asks nobody, and starting or stopping one tells nobody.
// Any goroutine may use it.
type lookup struct {
	self     NodeName
	monitor  *monitor
	remoting *remoting
	tables   atomic.Pointer[map[Kind]*table]

	// mu is held for reading while a message is routed, so that each goes by one
	// view or the next. It is taken before any other lock.
	mu       sync.RWMutex
	view     *view
	links    map[Run]*link
	handOver handOver
}

func newLookup(self NodeName, m *monitor, r *remoting) *lookup {
	return &lookup{self: self, monitor: m, remoting: r, view: newView(nil), links: map[Run]*link{}, handOver: handOver{marks: map[Run]*Frame{}}}
}

// Setup implements protocluster.IdentityLookup. The kinds come later, to host.
func (*lookup) Setup(*protocluster.Cluster, []string, bool) {}

func (l *lookup) host(c *protocluster.Cluster, specs []KindSpec) error {
	tables := make(map[Kind]*table)
	for _, spec := range specs {
		kind, known := c.TryGetClusterKind(string(spec.Kind))
		if !known {
			return fmt.Errorf("kind %q was not given to Listen", spec.Kind)
		}
		tables[spec.Kind] = newTable(spec, kind, c.ActorSystem.Root, l)
	}
	l.tables.Store(&tables)
	return nil
}

// Get implements protocluster.IdentityLookup. The PID stands for the address,
// not for one activation, so it never goes stale.
func (l *lookup) Get(id *protocluster.ClusterIdentity) *actor.PID {
	return actor.NewPID(anywhere, id.AsKey())
}

// RemovePid implements protocluster.IdentityLookup. There is nothing to forget.
func (*lookup) RemovePid(*protocluster.ClusterIdentity, *actor.PID) {}

// Shutdown implements protocluster.IdentityLookup. It tells every resident to
// stop, and activates no more.
func (l *lookup) Shutdown() {
	for _, t := range l.allTables() {
		t.close()
	}
}

// resolve is the actor.AddressResolver for the PIDs that Get returns.
func (l *lookup) resolve(pid *actor.PID) (actor.Process, bool) {
	return conduit(func(pid *actor.PID, msg any) {
		l.route(letter{to: parseAddress(pid.Id), msg: msg})
	}), pid.Address == anywhere
}

// route takes a letter to the member where the actor lives.
func (l *lookup) route(letter letter) bool {
	l.mu.RLock()
	defer l.mu.RUnlock()
	return l.dispatch(letter)
}

// dispatch is route for a caller that holds mu.
func (l *lookup) dispatch(letter letter) bool {
	t, result := l.tableFor(letter)
	if t != nil {
		switch owner := l.view.owner(&t.spec, letter.to.ID); {
		case owner != nil && l.links[owner.Run] != nil:
			result = l.sendAway(t, letter, l.links[owner.Run])
		case t.spec.Placement != Hashed || !l.holds(letter):
			result = t.deliver(letter.to.ID, letter.msg, letter.class, true)
		}
	}
	return l.monitor.record(letter.to, letter.msg, result)
}

func (l *lookup) sendAway(t *table, letter letter, k *link) outcome {
	if t.spec.Placement == Hashed { // One that has yet to leave takes its messages along, in their order.
		if result := t.deliver(letter.to.ID, letter.msg, letter.class, false); result != absent {
			return result
		}
		if l.keepsEarly(letter) {
			return delivered
		}
	}
	switch {
	case letter.hops >= maxHops:
		return lost
	case letter.hops >= 2 && letter.from != "" && t.spec.Placement == Pinned:
		letter.from = ""
		time.AfterFunc(bouncePause, func() { l.route(letter) })
		return delivered
	}
	return k.post(letter)
}

// deliver takes a letter to the actor on this node. It activates no Hashed actor
// that is, or may still be, at work elsewhere.
func (l *lookup) deliver(letter letter) bool {
	l.mu.RLock()
	defer l.mu.RUnlock()
	t, result := l.tableFor(letter)
	if t != nil {
		id := letter.to.ID
		result = t.deliver(id, letter.msg, letter.class, t.spec.Placement != Hashed || !l.isStray(t, id) && !l.expects(id))
	}
	return l.monitor.record(letter.to, letter.msg, result)
}

// tableFor returns the table of the addressee's kind, or else what becomes of the letter.
func (l *lookup) tableFor(letter letter) (*table, outcome) {
	tables := l.allTables()
	switch t := tables[letter.to.Kind]; {
	case tables == nil:
		return nil, lost
	case t == nil || letter.msg == nil:
		return nil, undeliverable
	default:
		return t, delivered
	}
}

// acknowledged takes a member's reply to our frames.
func (l *lookup) acknowledged(reply *Frame) {
	l.mu.RLock()
	defer l.mu.RUnlock()
	if k := l.links[reply.GetFromRun()]; k != nil {
		k.hear(reply)
	}
}

func (l *lookup) chase(now time.Time) {
	l.mu.RLock()
	defer l.mu.RUnlock()
	for _, k := range l.links {
		k.chase(now)
	}
}

func (l *lookup) table(kind Kind) *table { return l.allTables()[kind] }

func (l *lookup) allTables() map[Kind]*table {
	if tables := l.tables.Load(); tables != nil {
		return *tables
	}
	return nil
}

func (l *lookup) members() *view {
	l.mu.RLock()
	defer l.mu.RUnlock()
	return l.view
}

// conduit is an actor.Process with no mailbox: it runs on the sender's goroutine.
type conduit func(*actor.PID, any)

func (r conduit) SendUserMessage(pid *actor.PID, msg any) { r(pid, msg) }
func (conduit) SendSystemMessage(*actor.PID, any)         {}
func (conduit) Stop(*actor.PID)                           {}
