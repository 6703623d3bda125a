package user

import (
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
)

// register applies a request whole or not at all (RFC 3261 §10.3).
func (u *User) register(request *message.RegistrationRequest) {
	response := &message.RegistrationResponse{Request: request.GetReplyTo().GetRequest()}
	clients := u.clientsAfter(request)
	switch {
	case !u.profile().Enabled:
		response.Refusal = message.Cause_NOT_AUTHORISED
	case len(clients) > max(u.directory.Service().MaxClients, len(u.clients)):
		response.Refusal = message.Cause_TOO_MANY_CLIENTS
	default:
		u.login = u.directory.Login(u.id)
		u.followMoves(request)
		u.replaceClients(clients, message.Cause_LOGGED_OFF)
		response.Clients = clients
	}
	u.send(message.ToFlow(request.GetReplyTo().GetFlow(), response))
}

func (u *User) clientsAfter(request *message.RegistrationRequest) []*message.Client {
	if request.GetRemoveAll() {
		return nil
	}
	clients := without(u.clients, func(c *message.Client) bool { return slices.Contains(request.GetRemove(), c.GetKey()) })
	for _, added := range request.GetAdd() {
		clients = append(without(without(clients, hasKey(added.GetKey())), hasKey(u.formerKey(added))), added)
	}
	// A handset that comes back under a new name must not be shut out by its own ghosts.
	for len(clients) > u.directory.Service().MaxClients {
		ghost := slices.IndexFunc(clients, (*message.Client).GetLost)
		if ghost < 0 {
			break
		}
		clients = slices.Delete(clients, ghost, ghost+1)
	}
	return clients
}

// formerKey returns the key by which a client that registers was last known. With
// no instance ID, one that reconnects has a new contact and nothing else to go by.
func (u *User) formerKey(added *message.Client) message.ClientKey {
	lost := find(u.clients, func(c *message.Client) bool { return c.GetLost() && c.Anonymous() })
	if lost != nil && added.Anonymous() && find(u.clients, hasKey(added.GetKey())) == nil {
		return lost.GetKey()
	}
	return added.GetKey()
}

// followMoves keeps calls with a client that registers from a new address. It may
// also show who it is by removing its old contact in the same request.
func (u *User) followMoves(request *message.RegistrationRequest) {
	for _, added := range request.GetAdd() {
		for _, id := range u.callsWhere(func(p *participation) bool {
			return p.client.GetKey() == u.formerKey(added) || slices.Contains(request.GetRemove(), p.client.GetKey())
		}) {
			call := u.calls[id]
			if call.client.GetReach() != added.GetReach() || call.client.GetKey() != added.GetKey() {
				u.send(message.ToLeg(call.leg, &message.ClientMoved{Reach: added.GetReach(), Key: added.GetKey()}))
			}
			call.client = added
		}
	}
}

// replaceClients tells the flows what has changed, and ends the calls of the
// clients that are gone (P6).
func (u *User) replaceClients(clients []*message.Client, cause message.Cause) {
	if slices.Equal(clients, u.clients) {
		return
	}
	for _, old := range u.clients {
		flow := old.GetOrigin().GetFlow()
		if find(clients, hasKey(old.GetKey())).GetOrigin().GetFlow() != flow {
			u.send(message.ToFlow(flow, &message.ClientRemoved{User: u.id, Key: old.GetKey()}))
		}
	}
	for _, client := range clients {
		if !slices.Contains(u.clients, client) {
			u.authorise(client)
		}
	}
	u.clients, u.unsaved = clients, true
	for _, id := range u.callsWhere(func(p *participation) bool { return find(clients, hasKey(p.client.GetKey())) == nil }) {
		u.leave(&message.Leave{Call: id, User: u.id, Cause: cause})
	}
}

func (u *User) authorise(client *message.Client) {
	if !client.GetLost() {
		u.send(message.ToFlow(client.GetOrigin().GetFlow(), &message.ClientAuthorised{User: u.id, Key: client.GetKey()}))
	}
}

func (u *User) expireClients(now time.Time) {
	expired := func(c *message.Client) bool { return c.GetExpires() <= message.At(now) }
	if slices.ContainsFunc(u.clients, expired) {
		u.replaceClients(without(u.clients, expired), message.Cause_LOGGED_OFF)
	}
}

// loseFlow leaves the calls alone: speech does not need the connection, and the
// client will register again.
func (u *User) loseFlow(flow message.FlowID) {
	clients := slices.Clone(u.clients)
	for i, client := range clients {
		if client.GetOrigin().GetFlow() == flow && !client.GetLost() {
			clients[i] = proto.CloneOf(client)
			clients[i].Lost = true
		}
	}
	u.replaceClients(clients, message.Cause_NO_CAUSE)
}

// review logs a disabled user off (P6), and one whose password has changed, as a
// handset may have been stolen. Otherwise it reminds the flows, which forget their
// clients when the node restarts.
func (u *User) review() {
	switch {
	case !u.profile().Enabled:
		u.replaceClients(nil, message.Cause_DISABLED)
	case u.login != u.directory.Login(u.id):
		u.replaceClients(nil, message.Cause_LOGGED_OFF)
	}
	for _, client := range u.clients {
		u.authorise(client)
	}
}

// clientAt returns the client that a request most likely comes from. It may come
// on a flow of its own, as a large one moves to TCP (RFC 3261 §18.1.1).
func (u *User) clientAt(origin *message.Origin) *message.Client {
	if client := find(u.clients, func(c *message.Client) bool { return c.GetOrigin().GetFlow() == origin.GetFlow() }); client != nil {
		return client
	}
	if client := find(u.clients, func(c *message.Client) bool { return c.GetOrigin().GetHost() == origin.GetHost() }); client != nil {
		return client
	}
	return find(u.clients, func(*message.Client) bool { return true })
}

func hasKey(key message.ClientKey) func(*message.Client) bool {
	return func(c *message.Client) bool { return c.GetKey() == key }
}

// find returns the latest client that matches, or nil.
func find(clients []*message.Client, matches func(*message.Client) bool) *message.Client {
	for _, client := range slices.Backward(clients) {
		if matches(client) {
			return client
		}
	}
	return nil
}

func without(clients []*message.Client, unwanted func(*message.Client) bool) []*message.Client {
	return slices.DeleteFunc(slices.Clone(clients), unwanted)
}
