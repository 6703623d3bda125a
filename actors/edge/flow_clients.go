package edge

import (
	"slices"
	"time"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/config/identity"
)

// This file has a flow's record of the clients that have registered on it.

func (f *flow) remember(user identity.ID, client *message.Client) {
	if f.id.Node() != f.Host.Name() { // It stands in for the flow of a node that is gone.
		return
	}
	if f.users == nil {
		f.users = map[identity.ID][]*message.Client{}
	}
	f.forget(user, client.GetKey())
	f.users[user] = append(f.users[user], client)
	if login := client.GetBorrowed(); login != "" {
		if f.borrowed == nil {
			f.borrowed = map[identity.ID]identity.ID{}
		}
		f.borrowed[login] = user
		f.Borrowers.note(user, login)
	}
	if !f.Stack.Alive(f.socket) {
		f.lose()
	}
}

func (f *flow) forget(user identity.ID, key message.ClientKey) {
	i := slices.IndexFunc(f.users[user], message.HasKey(key))
	if i < 0 {
		return
	}
	if login := f.users[user][i].GetBorrowed(); f.borrowed[login] == user {
		delete(f.borrowed, login)
	}
	if f.users[user] = slices.Delete(f.users[user], i, i+1); len(f.users[user]) == 0 {
		delete(f.users, user)
	}
}

// removed closes the connection of a client whose registration has been lost with a
// node, as nothing else would make it register again (RFC 5626 §4.5).
func (f *flow) removed(m *message.ClientRemoved) {
	trusted := slices.ContainsFunc(f.users[m.GetUser()], message.HasKey(m.GetKey()))
	if f.forget(m.GetUser(), m.GetKey()); trusted && m.GetUnreachable() && len(f.users) == 0 {
		f.shed()
	}
}

// enquire asks after clients that may have left while their users could not say so,
// or whose users may have died before they were stored.
func (f *flow) enquire(now time.Time) {
	if !host.Due(now, f.enquireAt) {
		return
	}
	f.enquireAt = time.Time{}
	for user, clients := range f.users {
		for _, client := range clients {
			f.Host.Deliver(message.ToUser(user, &message.Enquiry{Flow: f.id, Client: client.GetKey()}))
		}
	}
}

func (f *flow) lose() {
	for user := range f.users {
		f.Host.Deliver(message.ToUser(user, &message.FlowLost{Flow: f.id}))
	}
	f.users, f.borrowed = nil, nil
}
