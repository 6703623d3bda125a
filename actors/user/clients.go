package user

import (
	"cmp"
	"slices"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
)

// applyClientSettings takes how a client answers a call that asks for no mode (P2), or logs it off.
func (u *User) applyClientSettings(m *message.ClientSettings) {
	if refusal := u.applyAuthorisation(m); refusal != message.Cause_NO_CAUSE {
		u.send(m.GetReplyTo().Receipt(refusal))
		return
	}
	client := cmp.Or(find(u.clients, func(c *message.Client) bool { return m.GetIfTag() != "" && c.GetSettingsTag() == m.GetIfTag() }), u.clientAt(m.GetOrigin()))
	refusal := message.Cause_NO_CAUSE
	switch {
	case client == nil:
		refusal = message.Cause_SENDER_NOT_REGISTERED
	case m.GetIfTag() != "" && m.GetIfTag() != client.GetSettingsTag():
		refusal = message.Cause_STALE_TAG
	case m.GetLogOff():
		u.replaceClients(without(u.clients, message.HasKey(client.GetKey())), message.Cause_LOGGED_OFF)
	default:
		clients, next := slices.Clone(u.clients), proto.CloneOf(client)
		next.AnswerMode, next.SettingsTag = cmp.Or(m.GetAnswerMode(), client.GetAnswerMode()), m.GetNewTag()
		clients[slices.Index(clients, client)] = next
		u.replaceClients(clients, message.Cause_NO_CAUSE)
	}
	u.send(m.GetReplyTo().Receipt(refusal))
}

// applyAuthorisation takes a PUBLISH with a token or a CSK as a REGISTER with them (TS 24.379 §7.3.3).
func (u *User) applyAuthorisation(m *message.ClientSettings) message.Cause {
	if m.GetAuthorised() == nil {
		return message.Cause_NO_CAUSE
	}
	return u.applyRegistration(&message.RegistrationRequest{Add: []*message.Client{m.GetAuthorised()}, DropsCsk: m.GetDropsCsk()})
}

// reachableClients returns those that have a connection, or need none.
func (u *User) reachableClients() []*message.Client {
	return without(u.clients, (*message.Client).GetLost)
}

// clientAt returns the client that a request most likely comes from. It may come
// on a flow of its own, as a large one moves to TCP (RFC 3261 §18.1.1).
func (u *User) clientAt(origin *message.Origin) *message.Client {
	if client := find(u.clients, message.HasKey(origin.GetClient())); client != nil {
		return client
	}
	if client := find(u.clients, func(c *message.Client) bool { return c.GetOrigin().GetFlow() == origin.GetFlow() }); client != nil {
		return client
	}
	if client := find(u.clients, func(c *message.Client) bool { return c.GetOrigin().GetHost() == origin.GetHost() }); client != nil {
		return client
	}
	return find(u.clients, func(*message.Client) bool { return true })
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
