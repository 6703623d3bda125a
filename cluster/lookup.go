package cluster

import (
	"sync/atomic"

	"github.com/asynkron/protoactor-go/actor"
	protocluster "github.com/asynkron/protoactor-go/cluster"
)

// anywhere is the address of the PIDs that the lookup hands out.
const anywhere = "cluster"

// lookup is our IdentityLookup. Placement follows from the member list alone,
// so finding an actor asks nobody, and starting or stopping one tells nobody.
// Any goroutine may use it.
type lookup struct {
	self     NodeName
	specs    []KindSpec // Set before Setup.
	monitor  *monitor
	remoting *remoting

	tables atomic.Pointer[map[Kind]*table]
	view   atomic.Pointer[view]
}

// Setup implements protocluster.IdentityLookup.
func (l *lookup) Setup(c *protocluster.Cluster, _ []string, _ bool) {
	l.remoting.open(c.Remote, l.deliver)
	c.ActorSystem.EventStream.Subscribe(func(event any) {
		if topology, ok := event.(*protocluster.ClusterTopology); ok {
			l.view.Store(new(newView(topology.Members)))
		}
	})
	tables := make(map[Kind]*table)
	for _, spec := range l.specs {
		tables[spec.Kind] = newTable(spec, c.GetClusterKind(string(spec.Kind)), c.ActorSystem.Root, l.monitor)
	}
	l.tables.Store(&tables)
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
		l.route(parseAddress(pid.Id), msg, followUp)
	}), pid.Address == anywhere
}

// route takes msg to the member where the actor lives.
func (l *lookup) route(to Address, msg any, c class) bool {
	if t := l.table(to.Kind); t != nil && msg != nil {
		owner := l.members().owner(to.ID, t.spec.Placement)
		if owner != nil && owner.name != l.self {
			return l.monitor.record(to, msg, l.remoting.send(owner.remoting, to, msg, c))
		}
	}
	return l.deliver(to, msg, c)
}

// deliver takes msg to the actor on this node. It never passes a message on, so
// members whose lists differ for a moment cannot bounce one between them.
func (l *lookup) deliver(to Address, msg any, c class) bool {
	tables := l.allTables()
	result := undeliverable
	if tables == nil {
		result = notRunning
	} else if t := tables[to.Kind]; t != nil && msg != nil {
		result = t.deliver(to.ID, msg, c)
	}
	return l.monitor.record(to, msg, result)
}

func (l *lookup) table(kind Kind) *table { return l.allTables()[kind] }

func (l *lookup) allTables() map[Kind]*table {
	if tables := l.tables.Load(); tables != nil {
		return *tables
	}
	return nil
}

func (l *lookup) members() view {
	if v := l.view.Load(); v != nil {
		return *v
	}
	return nil
}

// conduit is an actor.Process with no mailbox: it runs on the sender's goroutine.
type conduit func(*actor.PID, any)

func (r conduit) SendUserMessage(pid *actor.PID, msg any) { r(pid, msg) }
func (conduit) SendSystemMessage(*actor.PID, any)         {}
func (conduit) Stop(*actor.PID)                           {}
