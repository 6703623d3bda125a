package wiring

import (
	"time"

	"keyup/actors/admin/events"
	"keyup/actors/call"
	"keyup/actors/directory"
	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/cluster"
	"keyup/cluster/store"
	"keyup/config"
	"keyup/config/identity"
)

// follow tells this node's actors of changes: of what is provisioned, of their records, and of the members.
func (n *Node) follow(tables tables, book *call.Book) {
	review := func(envelope message.Envelope) {
		if n.Host.Owns(envelope.To) { // Every node hears of the change.
			n.Host.Deliver(envelope)
		}
	}
	n.Directory.OnChange(directory.Followers{
		User: func(id identity.ID) {
			for _, user := range append(n.edge.BorrowersFrom(id), id) {
				// The others have nothing to review, and calls would queue behind all those of an import.
				envelope := message.ToUser(user, &message.Review{})
				if _, saved := tables.States.Get(store.Key(user)); saved || n.Host.IsResident(envelope.To) {
					review(envelope)
				}
			}
		},
		Alias: func(id identity.ID) { review(message.ToAlias(id, &message.Review{})) },
		Partner: func(name config.PartnerName) {
			review(message.ToPartner(name, &message.Review{}))
			n.links.Review()
		},
		Service: func() {
			n.Host.Broadcast(message.UserKind, &message.Review{}) // They tell their calls.
			n.warnOfMissingKeyring()
		},
	})
	n.warnOfMissingKeyring()
	n.Host.Follow(message.UserKind, tables.States)
	n.Host.Follow(message.AliasKind, tables.holders)
	rechecker := &host.Rechecker{
		Host: n.Host, Kinds: []cluster.Kind{message.CallKind, message.UserKind, message.PartnerKind, message.LegKind, message.TrunkKind},
		After: []time.Duration{5 * time.Second, 45 * time.Second}, // When the claims are decided, and when every SIP transaction is.
	}
	n.closers = append(n.closers, rechecker.Close)
	n.Host.OnChange(func(change cluster.Change) {
		recount := host.Recount{Census: n.Host.CensusOf(change)}
		if recount.Census.Healed() {
			book.CatchUp()
		}
		// Speech comes first.
		n.Host.Broadcast(message.CallKind, recount)
		book.Sweep()
		for _, kind := range []cluster.Kind{message.UserKind, message.PartnerKind, message.LegKind, message.TrunkKind, message.FlowKind} {
			n.Host.Broadcast(kind, recount)
		}
		n.Host.Wake(message.UserKind, tables.States)
		n.Host.Wake(message.AliasKind, tables.holders)
		rechecker.Follow(recount.Census)
		n.rememberPeers()
		n.events.Publish(events.Event{Kind: events.NodesChanged})
	})
}
