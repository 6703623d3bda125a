package wiring

import (
	"keyup/actors/admin"
	callrecords "keyup/actors/admin/records"
	"keyup/actors/call"
	"keyup/actors/edge"
	"keyup/cluster"
	"keyup/cluster/journal"
	"keyup/config"
)

// records is what a node keeps of its calls.
type records struct {
	journal *journal.Journal
	keeper  *callrecords.Keeper
}

// callKind returns the kind of the call actors, with those who watch them.
func (n *Node) callKind(settings config.Settings, metrics *admin.Metrics, book *call.Book) (kind cluster.KindSpec, err error) {
	if n.records.journal, err = n.openJournal(settings, metrics, "calls"); err != nil {
		return kind, err
	}
	keeper := callrecords.NewKeeper(callrecords.Config{
		Node: n.Host.Name(), Journal: n.records.journal, Log: n.Host.Log, Publish: n.events.Publish,
		Count: metrics.CountEnd, Status: edge.StatusFor, PartnerOf: n.Directory.PartnerOf,
	})
	n.records.keeper = keeper
	metrics.Counter("keyup_calls_taken_over_total", "Calls that this node has taken over from another.", nil, keeper.TakenOver)
	metrics.Gauge("keyup_calls_stored", "Established calls of the whole cluster that this node knows to be stored.", nil, book.Len)
	return call.Kind(n.Host, n.Directory, n.Relays, book, keeper.Observer()), nil
}

func (o operator) serveCalls() { callrecords.Serve(o.api, o.desk, o.records.keeper) }
