// Package user is the actor of one MCPTT ID: its clients, its rights, its grants
// and the calls it is in. The rules are a pure state machine, [User].
package user

import (
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/config"
	"keyup/config/identity"
)

// stateFormat is the version of the stored [message.UserState].
const stateFormat = 1

// Directory is what is provisioned. Reading it never waits.
type Directory interface {
	// Profile returns nil for an ID that is no user's.
	Profile(identity.ID) *config.Profile
	Login(identity.ID) message.LoginStamp
	IsAlias(identity.ID) bool
	Service() *config.Service
}

// User holds one user's rules. Only its actor may touch it.
type User struct {
	id        identity.ID
	directory Directory

	clients []*message.Client  // The latest to register is last.
	login   message.LoginStamp // With which they did.
	grants  []*message.Grant
	calls   map[message.CallID]*participation
	joined  uint64 // How many calls it has joined.

	unsaved bool
	outbox  []message.Envelope
}

// New returns the user as it was saved. A nil state is that of a new user.
func New(id identity.ID, directory Directory, saved *message.UserState) *User {
	return &User{id: id, directory: directory, clients: saved.GetClients(), login: saved.GetLogin(), grants: saved.GetGrants()}
}

// Step takes one message, or nil when only time has passed, and returns the
// messages to send.
func (u *User) Step(now time.Time, m proto.Message) []message.Envelope {
	u.expireClients(now)
	u.expireGrants(now)
	switch m := m.(type) {
	case *message.Review:
		u.review()
	case *message.RegistrationRequest:
		u.register(m)
	case *message.FlowLost:
		u.loseFlow(m.GetFlow())
	case *message.PrivateCallRequest:
		u.originate(m)
	case *message.IncomingCall:
		u.terminate(m.GetRequest())
	case *message.CallEstablished:
		u.establish(m.GetCall())
	case *message.Leave:
		u.leave(m)
	case *message.CallEnded:
		delete(u.calls, m.GetCall())
	case *message.TransferRequest:
		u.transfer(m)
	case *message.Referral:
		u.refer(now, m)
	}
	sent := u.outbox
	u.outbox = nil
	return sent
}

// Deadline returns when Step must next be called, or the zero time.
func (u *User) Deadline() time.Time {
	var deadline time.Time
	for _, client := range u.clients {
		deadline = host.Earliest(deadline, client.GetExpires().Time())
	}
	for _, grant := range u.grants {
		deadline = host.Earliest(deadline, grant.GetExpires().Time())
	}
	return deadline
}

// Idle reports whether the user has nothing to remember.
func (u *User) Idle() bool { return len(u.clients)+len(u.grants)+len(u.calls) == 0 }

// TakeUnsaved returns what should outlive the node, if it has changed since the
// last time. A nil state means that there is nothing to keep.
func (u *User) TakeUnsaved() (state *message.UserState, changed bool) {
	changed, u.unsaved = u.unsaved, false
	if !changed || len(u.clients)+len(u.grants) == 0 {
		return nil, changed
	}
	return &message.UserState{Format: stateFormat, Clients: slices.Clone(u.clients), Login: u.login, Grants: slices.Clone(u.grants)}, true
}

func (u *User) send(envelope message.Envelope) { u.outbox = append(u.outbox, envelope) }

// profile returns the user's rights, which are none if it is unknown or disabled.
func (u *User) profile() *config.Profile {
	if profile := u.directory.Profile(u.id); profile != nil && profile.Enabled {
		return profile
	}
	return &config.Profile{ID: u.id}
}

func (u *User) named(id identity.ID) *message.Named {
	named := &message.Named{Id: id}
	if profile := u.directory.Profile(id); profile != nil {
		named.Name = profile.Name
	}
	return named
}
