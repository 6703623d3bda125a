package user

import (
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/config"
	"keyup/config/identity"
)

// standing is what the user knows of an alias that it may hold. Whether it does
// is the alias's to say.
type standing struct {
	alias      identity.ID
	held       bool
	inPlace    bool // The last reported location meets the profile's criteria.
	byCriteria bool // It has been held since all the criteria came to hold.

	version uint64              // Of the latest status.
	load    *message.HolderLoad // What the alias was last told.
	retryAt time.Time           // When the criteria may next ask for it.
}

func (u *User) restoreAliases(saved []*message.AliasStanding) {
	for _, s := range saved {
		u.aliases = append(u.aliases, &standing{alias: s.GetAlias(), held: s.GetHeld(), inPlace: s.GetInPlace(), byCriteria: s.GetByCriteria()})
	}
	u.publications.notified = u.heldAliases()
}

func (u *User) savedAliases() (saved []*message.AliasStanding) {
	for _, s := range u.aliases {
		if s.held || s.inPlace || s.byCriteria {
			saved = append(saved, &message.AliasStanding{Alias: s.alias, Held: s.held, InPlace: s.inPlace, ByCriteria: s.byCriteria})
		}
	}
	return saved
}

func (u *User) standingOf(alias identity.ID) *standing {
	if i := slices.IndexFunc(u.aliases, func(s *standing) bool { return s.alias == alias }); i >= 0 {
		return u.aliases[i]
	}
	u.aliases = append(u.aliases, &standing{alias: alias})
	return u.aliases[len(u.aliases)-1]
}

func (u *User) holds(alias identity.ID) bool {
	return slices.ContainsFunc(u.aliases, func(s *standing) bool { return s.held && s.alias == alias })
}

func (u *User) heldAliases() (held []identity.ID) {
	for _, s := range u.aliases {
		if s.held {
			held = append(held, s.alias)
		}
	}
	return held
}

// mayHold reports whether id is an alias that lists this user (A1).
func (u *User) mayHold(id identity.ID) bool {
	alias := u.directory.Alias(id)
	return alias != nil && slices.Contains(alias.Users, u.id)
}

// tellAlias sends a request that no client waits for.
func (u *User) tellAlias(alias identity.ID, action message.AliasAction) {
	u.send(message.ToAlias(alias, &message.AliasRequest{User: u.id, Action: action}))
}

// learn takes an alias's word.
func (u *User) learn(status *message.AliasStatus) {
	if s := u.standingOf(status.GetAlias()); status.GetVersion() >= s.version {
		s.version, s.load = status.GetVersion(), nil // The alias may have started afresh.
		u.setHeld(s, status.GetHeld())
	}
	u.publications.hear(status)
}

func (u *User) setHeld(s *standing, held bool) {
	if s.held == held {
		return
	}
	s.held, u.unsaved = held, true
	for _, p := range u.callsWhere(func(p *participation) bool { return !held && p.alias == s.alias }) {
		p.alias = ""
		u.send(message.ToCall(p.call, &message.AliasDropped{User: u.id}))
	}
}

func (u *User) withdraw(s *standing) {
	if s.held {
		u.setHeld(s, false)
		u.tellAlias(s.alias, message.AliasAction_WITHDRAW)
	}
}

// settleAliases brings the aliases into line with whatever a step has changed.
func (u *User) settleAliases() {
	if len(u.clients) == 0 { // A2: activations end with the last authorisation.
		for _, s := range u.aliases {
			u.withdraw(s)
			*s = standing{alias: s.alias, version: s.version}
		}
		u.position = nil
	} else {
		u.applyCriteria()
		u.reportLoad()
	}
	u.servePublications()
	u.settleSubscriptions()
}

// reportLoad tells each alias what it needs to choose among its holders (A5).
func (u *User) reportLoad() {
	for _, s := range u.aliases {
		alias := u.directory.Alias(s.alias)
		if !s.held || alias == nil {
			continue
		}
		load := &message.HolderLoad{User: u.id, Unreachable: len(u.reachableClients()) == 0}
		if alias.Selection == config.SelectIdle {
			load.Calls = uint32(len(u.calls))
		}
		if !proto.Equal(load, s.load) {
			s.load = load
			u.send(message.ToAlias(s.alias, load))
		}
	}
}

// reviewAliases checks what was saved against the aliases, which store first.
func (u *User) reviewAliases() {
	for _, alias := range u.heldAliases() {
		u.tellAlias(alias, message.AliasAction_CONFIRM)
	}
	u.place()
}
