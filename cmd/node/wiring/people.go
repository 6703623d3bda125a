package wiring

import (
	"keyup/actors/admin/api"
	"keyup/actors/admin/events"
	"keyup/actors/admin/people"
	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/cluster/store"
	"keyup/config/identity"
)

func (o operator) servePeople() {
	(&people.Server{
		Directory: o.Directory, Store: o.store, States: o.tables.States, Forwarding: o.tables.Forwarding, Holders: o.tables.holders,
		Desk: o.desk, Domain: o.settings.Domain, Refusal: refusal,
	}).AddTo(o.api)

	// Every node hears of a change, and the owner's alone tells of it.
	userChanged := func(key store.Key, _ []byte) {
		if id := identity.ID(key); o.Host.Owns(message.ToUser(id, nil).To) {
			o.events.Publish(events.Event{Kind: events.UserChanged, User: id, Subject: api.Root + "/users/" + string(id)})
		}
	}
	o.tables.States.Follow(userChanged)
	o.tables.Forwarding.Follow(func(key store.Key, value []byte) {
		userChanged(key, value)
		if user := message.ToUser(identity.ID(key), nil).To; o.Host.IsResident(user) { // A removal may have taken its target.
			o.Host.Post(user, host.RecordChanged{})
		}
	})
	o.tables.holders.Follow(func(key store.Key, _ []byte) {
		if id := identity.ID(key); o.Host.Owns(message.ToAlias(id, nil).To) {
			o.events.Publish(events.Event{Kind: events.AliasChanged, Peer: id, Subject: api.Root + "/aliases/" + string(id)})
		}
	})
}
