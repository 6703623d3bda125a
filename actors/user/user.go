// Package user is the actor of one MCPTT ID: its clients, rights, forwarding
// settings, grants and aliases, and the calls it is in. The rules are a pure state
// machine, [User].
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

// stateFormat is the version of the stored [message.UserState] and [message.ForwardingSettings].
const stateFormat = 1

// maxWaiting bounds the changes of settings, and of aliases, that wait their turn.
const maxWaiting = 16

// Directory is what is provisioned. Reading it never waits.
type Directory interface {
	message.Accounts
	// Alias returns nil for an ID that is no alias's.
	Alias(identity.ID) *config.Alias
	// PartnerOf returns nil for an ID that is no partner's.
	PartnerOf(identity.ID) *config.Partner
	Service() *config.Service
}

// User holds one user's rules. Only its actor may touch it.
type User struct {
	id        identity.ID
	directory Directory
	now       time.Time // Of the step in hand.

	clients []*message.Client  // The latest to be authorised is last.
	login   message.LoginStamp // With which they were.
	grants  []*message.Grant
	reports []*report

	calls  map[message.CallID]*participation
	joined uint64 // How many calls it has joined.
	// replaced are the calls whose place another has taken, oldest first.
	replaced []replacedCall
	recent   recent

	settings      settings
	aliases       []*standing
	position      *config.Position // Nil until a client has reported it.
	publications  publications
	subscriptions []*message.Subscription
	questions     []question

	census  *message.Census // Nil stands for all nodes serving.
	unsaved bool
	outbox  []message.Envelope
}

// New returns a user that knows nothing. What was stored comes to it as messages:
// [message.ForwardingSettings] and [message.UserLuggage].
func New(id identity.ID, directory Directory) *User { return &User{id: id, directory: directory} }

// Step takes one message, or nil when only time has passed, and returns the
// messages to send.
func (u *User) Step(now time.Time, m proto.Message) []message.Envelope {
	u.now = now
	u.expireClients()
	u.expireGrants()
	u.expireReplaced()
	u.expireSubscriptions()
	u.take(m)
	u.settleReports()
	u.settleAliases()
	sent := u.outbox
	u.outbox = nil
	return sent
}

func (u *User) take(m proto.Message) {
	switch m := m.(type) {
	case *message.Review:
		u.review()
	case *message.RegistrationRequest:
		u.register(m)
	case *message.ClientSettings:
		u.applyClientSettings(m)
	case *message.FlowLost:
		u.loseFlow(m.GetFlow())
	case *message.PrivateCallRequest:
		u.originate(m)
	case *message.IncomingCall:
		u.terminate(m)
	case *message.CallEstablished:
		u.establish(m)
	case *message.Leave:
		u.leave(m)
	case *message.CallEnded:
		u.callEnded(m)
	case *message.ManualForwarding:
		u.forwardByHand(m)
	case *message.TransferRequest:
		u.transfer(m)
	case *message.Referral:
		u.refer(m)
	case *message.ReferralOutcome:
		u.hearOutcome(m)
	case *message.ForwardingSettingsRequest:
		u.requestSettings(m)
	case *message.Stored:
		u.settingsStored(m)
	case *message.Notice:
		u.sendNotice(m)
	case *message.IncomingNotice:
		u.receiveNotice(m)
	case *message.Location:
		u.locate(m.GetPosition())
	case *message.AliasPublication:
		u.publish(m)
	case *message.AliasStatus:
		u.learn(m)
	case *message.SubscriptionRequest:
		u.subscribe(m)
	default:
		u.takeFromElsewhere(m)
	}
}

// takeFromElsewhere takes what comes of there being several nodes.
func (u *User) takeFromElsewhere(m proto.Message) {
	switch m := m.(type) {
	case *message.Census:
		u.takeCensus(m)
	case *message.Enquiry:
		u.answerEnquiry(m)
	case *message.UserLuggage:
		u.unpack(m)
	case *message.ForwardingSettings:
		u.adoptSettings(m)
	case *message.CopyRequest:
		u.sendCopy(m)
	}
}

// Deadline returns when Step must next be called, or the zero time.
func (u *User) Deadline() time.Time {
	deadline := host.Earliest(u.publications.expiry, u.nextCriteriaCheck())
	for _, client := range u.clients {
		deadline = host.Earliest(deadline, client.GetExpires().Time())
	}
	for _, grant := range u.grants {
		deadline = host.Earliest(deadline, grant.GetExpires().Time())
	}
	for _, subscription := range u.subscriptions {
		deadline = host.Earliest(deadline, subscription.GetExpires().Time())
	}
	if len(u.replaced) > 0 {
		deadline = host.Earliest(deadline, u.replaced[0].expiry)
	}
	return deadline
}

// Idle reports whether the user has nothing to remember but what is stored.
func (u *User) Idle() bool {
	return len(u.clients)+len(u.grants)+len(u.calls)+len(u.settings.waiting)+len(u.publications.waiting) == 0
}

// TakeUnsaved returns what should outlive the node, if it has changed since the
// last time. A nil state means that there is nothing to keep.
func (u *User) TakeUnsaved() (state *message.UserState, changed bool) {
	changed, u.unsaved = u.unsaved, false
	if !changed || len(u.clients)+len(u.grants) == 0 {
		return nil, changed
	}
	return u.state(), true
}

func (u *User) state() *message.UserState {
	return &message.UserState{
		Format: stateFormat, Clients: slices.Clone(u.clients), Login: u.login, Grants: slices.Clone(u.grants),
		Aliases: u.savedAliases(), Subscriptions: slices.Clone(u.subscriptions),
	}
}

func (u *User) send(envelope message.Envelope) { u.outbox = append(u.outbox, envelope) }

// profile returns the user's rights, which are none if it is unknown or disabled.
func (u *User) profile() *config.Profile {
	if profile := u.directory.Profile(u.id); profile != nil && profile.Enabled {
		return profile
	}
	return &config.Profile{ID: u.id}
}

// profileOf returns the rights of another user, of this system or a partner's, or nil.
func (u *User) profileOf(id identity.ID) *config.Profile {
	if partner := u.directory.PartnerOf(id); partner != nil {
		return partner.ProfileOf(id)
	}
	return u.directory.Profile(id)
}

// named gives a user or an alias its provisioned display name.
func (u *User) named(id identity.ID) *message.Named {
	named := &message.Named{Id: id}
	if profile := u.directory.Profile(id); profile != nil {
		named.Name = profile.Name
	} else if alias := u.directory.Alias(id); alias != nil {
		named.Name = alias.Name
	}
	return named
}

// isTarget reports whether calls of this user's can be sent to id: an alias, or another user.
func (u *User) isTarget(id identity.ID) bool {
	return id != u.id && (u.profileOf(id) != nil || u.directory.Alias(id) != nil)
}
