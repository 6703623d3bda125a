// Package alias is the actor of one functional alias: its holders, and the choice
// among them. The rules are a pure state machine, [Alias].
package alias

import (
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/config"
	"keyup/config/identity"
)

// stateFormat is the version of the stored [message.AliasState].
const stateFormat = 1

// Directory is what is provisioned. Reading it never waits.
type Directory interface {
	// Profile returns nil for an ID that is no user's.
	Profile(identity.ID) *config.Profile
	// Alias returns nil for an ID that is no alias's.
	Alias(identity.ID) *config.Alias
}

// Alias holds one alias's rules. Only its actor may touch it.
type Alias struct {
	id        identity.ID
	directory Directory
	// rules are those that the holders were last held to.
	rules *config.Alias

	holders []*holder // In order of activation.
	version uint64
	taken   []*message.Asking
	choices uint64 // How many it has made.

	waiting []*message.AliasRequest
	write   *write // Nil unless the store is at work.
	// unsaved is set if holders have gone since the last write, and retryAt if that failed.
	unsaved bool
	retryAt time.Time

	outbox []message.Envelope
}

type holder struct {
	id   identity.ID
	load *message.HolderLoad
	// chosen is the number of the latest choice that fell on it.
	chosen uint64
}

// New returns an alias that nobody holds. What was stored comes to it as a [message.AliasState].
func New(id identity.ID, directory Directory) *Alias { return &Alias{id: id, directory: directory} }

// Step takes one message, or nil when only time has passed, and returns the
// messages to send.
func (a *Alias) Step(now time.Time, m proto.Message) []message.Envelope {
	a.followRules()
	switch m := m.(type) {
	case *message.AliasRequest:
		a.request(m)
	case *message.Stored:
		a.stored(now, m)
	case *message.AliasState:
		a.adopt(m)
	case *message.CopyRequest:
		a.sendCopy(m)
	case *message.HolderQuery:
		a.send(message.ToCall(m.GetCall(), &message.HolderChoice{Alias: a.id, Holders: a.choose(m), Ticket: m.GetTicket()}))
	case *message.HolderLoad:
		if i := indexOf(a.holders, m.GetUser()); i >= 0 {
			a.holders[i].load = m
		} else { // It takes itself for a holder, on the word of a status that was overtaken.
			a.tell(m.GetUser(), &message.AliasStatus{})
		}
	case *message.Review: // A holder may have lost what it wrote behind, or have logged off since.
		for _, h := range a.holders {
			a.tell(h.id, &message.AliasStatus{})
		}
	}
	a.serve(now)
	sent := a.outbox
	a.outbox = nil
	return sent
}

// Deadline returns when Step must next be called, or the zero time.
func (a *Alias) Deadline() time.Time { return a.retryAt }

// Idle reports whether the alias has nothing to remember but what is stored.
func (a *Alias) Idle() bool { return len(a.holders) == 0 && a.write == nil && !a.unsaved }

// Holders returns who holds the alias, the longest first.
func (a *Alias) Holders() []identity.ID { return idsOf(a.holders) }

// followRules ends the activations that a change of the alias no longer allows.
// Under a lower limit the latest go.
func (a *Alias) followRules() {
	rules := a.directory.Alias(a.id)
	if rules == nil {
		rules = &config.Alias{}
	}
	if rules == a.rules {
		return
	}
	a.rules = rules
	kept := a.within(a.holders)
	a.remove(func(h *holder) bool { return !slices.Contains(kept, h) })
}

// within returns as many of the holders as the rules allow.
func (a *Alias) within(holders []*holder) []*holder {
	holders = slices.DeleteFunc(slices.Clone(holders), func(h *holder) bool { return !slices.Contains(a.rules.Users, h.id) })
	return holders[:min(len(holders), a.limit())]
}

func (a *Alias) limit() int {
	if a.rules.MaxHolders > 0 {
		return a.rules.MaxHolders
	}
	return len(a.rules.Users)
}

// remove ends activations at once, and has that stored afterwards.
func (a *Alias) remove(unwanted func(*holder) bool) {
	if a.write != nil && slices.ContainsFunc(a.write.holders, unwanted) {
		a.write.holders, a.unsaved = slices.DeleteFunc(a.write.holders, unwanted), true
	}
	if slices.ContainsFunc(a.holders, unwanted) {
		a.replaceHolders(slices.DeleteFunc(slices.Clone(a.holders), unwanted))
		a.unsaved = true
	}
}

// replaceHolders tells those who are holders no more (A2).
func (a *Alias) replaceHolders(holders []*holder) {
	former := a.holders
	a.holders = holders
	a.version++
	for _, h := range former {
		if indexOf(holders, h.id) < 0 {
			a.tell(h.id, &message.AliasStatus{})
		}
	}
}

// tell completes and sends a status.
func (a *Alias) tell(user identity.ID, status *message.AliasStatus) {
	status.Alias, status.Held, status.Version = a.id, indexOf(a.holders, user) >= 0, a.version
	a.send(message.ToUser(user, status))
}

func (a *Alias) send(envelope message.Envelope) { a.outbox = append(a.outbox, envelope) }

func indexOf(holders []*holder, user identity.ID) int {
	return slices.IndexFunc(holders, func(h *holder) bool { return h.id == user })
}

func idsOf(holders []*holder) (ids []identity.ID) {
	for _, h := range holders {
		ids = append(ids, h.id)
	}
	return ids
}
