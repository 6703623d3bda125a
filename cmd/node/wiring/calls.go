package wiring

import (
	"keyup/actors/admin/records"
	"keyup/actors/call"
	"keyup/actors/edge"
	"keyup/cluster"
	"keyup/config"
)

// callKind returns the kind of the call actors, with those who watch them.
func (n *Node) callKind(settings config.Settings, book *call.Book) (kind cluster.KindSpec, err error) {
	journal, err := n.openJournal(settings, "calls")
	if err != nil {
		return kind, err
	}
	keeper := records.NewKeeper(records.Config{
		Node: n.Host.Name(), Journal: journal, Log: n.Host.Log, Publish: n.events.Publish,
		Count: n.metrics.CountEnd, Status: edge.StatusFor, PartnerOf: n.Directory.PartnerOf,
	})
	n.keeper = keeper
	n.metrics.Counter("keyup_calls_taken_over_total", "Calls that this node has taken over from another.", nil, keeper.TakenOver)
	n.metrics.Gauge("keyup_calls_stored", "Established calls of the whole cluster that this node knows to be stored.", nil, book.Len)
	return call.Kind(n.Host, n.Directory, n.Relays, book, keeper.Observer()), nil
}

func (o operator) serveCalls() { records.Serve(o.api, o.desk, o.keeper) }
