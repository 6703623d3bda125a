package user

import (
	"cmp"
	"slices"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
)

// register applies a request whole or not at all (RFC 3261 §10.3).
func (u *User) register(request *message.RegistrationRequest) {
	response := &message.RegistrationResponse{Request: request.GetReplyTo().GetRequest(), Refusal: u.applyRegistration(request)}
	if response.GetRefusal() == message.Cause_NO_CAUSE {
		response.Clients = without(u.clients, func(c *message.Client) bool { return c.GetBorrowed() != request.GetBorrowed() })
	}
	if request.GetReplyTo() != nil {
		u.send(message.ToFlow(request.GetReplyTo().GetFlow(), response))
	}
}

func (u *User) applyRegistration(request *message.RegistrationRequest) message.Cause {
	request = u.withoutUnproven(request)
	clients := u.clientsAfter(request)
	switch {
	case !u.profile().Enabled:
		return message.Cause_NOT_AUTHORISED
	case slices.ContainsFunc(request.GetAdd(), u.hasRegisteredSince):
		return message.Cause_STORE_FAILED
	case len(clients) > max(u.maxClients(), len(u.clients)):
		return message.Cause_TOO_MANY_CLIENTS
	}
	u.login = u.directory.Login(u.id)
	u.followMoves(request)
	u.replaceClients(clients, message.Cause_LOGGED_OFF)
	return message.Cause_NO_CAUSE
}

// withoutUnproven leaves out the clients that need a token, and have never shown one.
func (u *User) withoutUnproven(request *message.RegistrationRequest) *message.RegistrationRequest {
	if !request.GetRenewsOnly() {
		return request
	}
	request = proto.CloneOf(request)
	request.Add = without(request.GetAdd(), func(added *message.Client) bool {
		former := find(u.clients, message.HasKey(u.formerKey(added)))
		same := former.GetKey() == added.GetKey() || former.GetOrigin().GetHost() == added.GetOrigin().GetHost()
		return !same || former.GetTokenHash() == nil || former.GetBorrowed() != added.GetBorrowed()
	})
	return request
}

// hasRegisteredSince finds a request that has lain on a failed node, while its client turned to another.
func (u *User) hasRegisteredSince(added *message.Client) bool {
	since := find(u.clients, message.HasKey(added.GetKey())).GetRegistered()
	return added.GetRegistered().OrderTo(since, u.now) == message.Overtaken
}

func (u *User) clientsAfter(request *message.RegistrationRequest) []*message.Client {
	clients := without(u.clients, func(c *message.Client) bool {
		return c.GetBorrowed() == request.GetBorrowed() && (request.GetRemoveAll() || slices.Contains(request.GetRemove(), c.GetKey()))
	})
	for _, added := range request.GetAdd() {
		clients = withClient(clients, u.formerKey(added), added, request.GetDropsCsk())
	}
	// A handset that comes back under a new name must not be shut out by its own ghosts.
	for len(clients) > u.maxClients() {
		ghost := slices.IndexFunc(clients, (*message.Client).GetLost)
		if ghost < 0 {
			break
		}
		clients = slices.Delete(clients, ghost, ghost+1)
	}
	return clients
}

// withClient adds a client in place of its former self, whose settings and key it keeps.
// One that only renews its registration does not become the latest (P8).
func withClient(clients []*message.Client, formerKey message.ClientKey, added *message.Client, dropsCSK bool) []*message.Client {
	i := slices.IndexFunc(clients, message.HasKey(formerKey))
	if i < 0 {
		return append(without(clients, message.HasKey(added.GetKey())), added)
	}
	former, added := clients[i], proto.CloneOf(added)
	added.AnswerMode, added.SettingsTag = former.GetAnswerMode(), former.GetSettingsTag()
	if added.GetTokenHash() == nil {
		added.TokenHash = former.GetTokenHash()
	}
	if !dropsCSK {
		added.Csk = cmp.Or(added.GetCsk(), former.GetCsk())
	}
	if former.GetOrigin().GetFlow() == added.GetOrigin().GetFlow() && !former.GetLost() {
		clients[i] = added
		return clients
	}
	return append(slices.Delete(clients, i, i+1), added)
}

// maxClients returns the profile's limit, else the service's (P8).
func (u *User) maxClients() int {
	return cmp.Or(u.profile().MaxClients, u.directory.Service().MaxClients)
}

// formerKey returns the key by which a client that registers was last known. With
// no instance ID, one that reconnects has a new contact and nothing else to go by.
func (u *User) formerKey(added *message.Client) message.ClientKey {
	lost := find(u.clients, func(c *message.Client) bool { return c.GetLost() && c.Anonymous() })
	if lost != nil && added.Anonymous() && find(u.clients, message.HasKey(added.GetKey())) == nil {
		return lost.GetKey()
	}
	return added.GetKey()
}

// followMoves keeps calls with a client that registers from a new address. It may
// also show who it is by removing its old contact in the same request.
func (u *User) followMoves(request *message.RegistrationRequest) {
	for _, added := range request.GetAdd() {
		former := u.formerKey(added)
		moves := func(s seat) bool {
			return s.client.GetKey() == former || slices.Contains(request.GetRemove(), s.client.GetKey())
		}
		for _, p := range u.callsWhere(func(p *participation) bool { return p.isSeated(moves) }) {
			s := &p.seats[slices.IndexFunc(p.seats, moves)]
			if s.client.GetReach() != added.GetReach() || s.client.GetKey() != added.GetKey() ||
				s.client.GetOrigin().GetFlow() != added.GetOrigin().GetFlow() {
				u.send(message.ToLeg(s.leg, &message.ClientMoved{Reach: added.GetReach(), Key: added.GetKey()}))
			}
			if csk := added.GetCsk(); csk != nil && csk.GetId() != s.client.GetCsk().GetId() {
				u.rekey(p.call, s.leg, csk)
			}
			s.client = added
		}
	}
}

// rekey has a call go on under the CSK that its client now has.
func (u *User) rekey(call message.CallID, leg message.LegID, csk *message.ClientServerKey) {
	m := &message.Rekey{Leg: leg, Csk: csk}
	u.send(message.ToCall(call, m))
	u.send(message.ToLeg(leg, m))
}

// replaceClients tells the flows what has changed, and ends the calls of the
// clients that are gone (P6).
func (u *User) replaceClients(clients []*message.Client, cause message.Cause) {
	if slices.Equal(clients, u.clients) {
		return
	}
	for _, old := range u.clients {
		flow := old.GetOrigin().GetFlow()
		if find(clients, message.HasKey(old.GetKey())).GetOrigin().GetFlow() != flow {
			u.send(message.ToFlow(flow, &message.ClientRemoved{User: u.id, Key: old.GetKey()}))
		}
	}
	for _, client := range clients {
		if !slices.Contains(u.clients, client) {
			u.authorise(client)
		}
	}
	former := u.clients
	u.clients, u.unsaved = clients, true
	isGone := func(key message.ClientKey) bool { return find(clients, message.HasKey(key)) == nil }
	u.endSubscriptions(former, func(s *message.Subscription) bool { return isGone(s.GetClient()) })
	unseated := func(s seat) bool { return isGone(s.client.GetKey()) }
	for _, p := range u.callsWhere(func(p *participation) bool { return p.isSeated(unseated) }) {
		u.evict(p, cause, unseated)
	}
}

func (u *User) authorise(client *message.Client) {
	if !client.GetLost() && u.census.Hosts(client.GetOrigin().GetFlow().Node()) {
		u.send(message.ToFlow(client.GetOrigin().GetFlow(), &message.ClientAuthorised{User: u.id, Key: client.GetKey(), Client: client}))
	}
}

func (u *User) expireClients() {
	expired := func(c *message.Client) bool { return c.GetExpires() <= message.At(u.now) }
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

// review logs a disabled user off (P6), and a client whose password has changed, as the
// handset may have been stolen. It reminds the flows, which forget their
// clients when the node restarts, and has its calls and aliases look again.
func (u *User) review() {
	switch {
	case u.directory.Profile(u.id) == nil: // It has been removed, and a new user of this ID is to inherit nothing.
		u.replaceClients(nil, message.Cause_DISABLED)
		u.dropGrants(func(*message.Grant) bool { return true })
	case !u.profile().Enabled:
		u.replaceClients(nil, message.Cause_DISABLED)
	case u.login != u.directory.Login(u.id):
		u.replaceClients(nil, message.Cause_LOGGED_OFF)
	default:
		u.replaceClients(without(u.clients, func(c *message.Client) bool { return c.LoginRevoked(u.directory) }), message.Cause_LOGGED_OFF)
	}
	for _, client := range u.clients {
		u.authorise(client)
	}
	for _, p := range u.callsWhere(func(*participation) bool { return true }) {
		u.send(message.ToCall(p.call, &message.Review{}))
	}
	u.reviewDiversions()
	u.reviewAliases()
}
