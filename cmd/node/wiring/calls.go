package wiring

import (
	"sync/atomic"

	"keyup/actors/admin"
	"keyup/actors/call"
	"keyup/actors/message"
	"keyup/cluster"
	"keyup/cluster/journal"
	"keyup/config"
)

// records is what a node keeps of its calls.
type records struct{ journal *journal.Journal }

// callKind returns the kind of the call actors, with those who watch them.
func (n *Node) callKind(settings config.Settings, metrics *admin.Metrics, book *call.Book) (kind cluster.KindSpec, err error) {
	if n.records.journal, err = n.openJournal(settings, metrics, "calls"); err != nil {
		return kind, err
	}
	var takenOver atomic.Uint64
	metrics.Counter("keyup_calls_taken_over_total", "Calls that this node has taken over from another.", nil, takenOver.Load)
	metrics.Gauge("keyup_calls_stored", "Established calls of the whole cluster that this node knows to be stored.", nil, book.Len)
	return call.Kind(n.Host, n.Directory, n.Relays, book, call.Observer{Ended: metrics.CallEnded, TakenOver: func(message.CallID) { takenOver.Add(1) }}), nil
}

func (o operator) serveCalls() {}
