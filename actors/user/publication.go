package user

import (
	"cmp"
	"slices"
	"time"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/config/identity"
)

// publicationTimeout is how long a change of aliases waits for them, and they for the store.
const publicationTimeout = 8 * time.Second

// publications are the changes of its aliases that the user's clients have asked for.
type publications struct {
	// waiting are those in hand. The first has begun if expiry is set.
	waiting []*message.AliasPublication
	expiry  time.Time
	ticket  message.RequestID
	// awaited are the aliases that have yet to answer it.
	awaited          []identity.ID
	takeOverPossible []identity.ID
	failure          message.Cause
	// notified are the aliases that the subscriptions were last told of.
	notified []identity.ID
}

func (u *User) publish(publication *message.AliasPublication) {
	if len(u.publications.waiting) == maxWaiting {
		u.send(publication.GetReplyTo().Receipt(message.Cause_NO_RESOURCES))
		return
	}
	u.publications.waiting = append(u.publications.waiting, publication)
}

func (p *publications) hear(status *message.AliasStatus) {
	i := slices.Index(p.awaited, status.GetAlias())
	if i < 0 || status.GetTicket() != p.ticket {
		return
	}
	p.awaited, p.failure = slices.Delete(p.awaited, i, i+1), cmp.Or(p.failure, status.GetFailure())
	if status.GetTakeOverPossible() && !status.GetHeld() {
		p.takeOverPossible = append(p.takeOverPossible, status.GetAlias())
	}
}

// servePublications answers those that are done, and begins the next.
func (u *User) servePublications() {
	for p := &u.publications; len(p.waiting) > 0; p.waiting = slices.Delete(p.waiting, 0, 1) {
		publication := p.waiting[0]
		if p.expiry.IsZero() {
			if refusal := u.refusalToPublish(publication); refusal != message.Cause_NO_CAUSE {
				u.send(publication.GetReplyTo().Receipt(refusal))
				continue
			}
			u.beginPublication(publication)
		}
		if len(p.awaited) > 0 {
			if !host.Due(u.now, p.expiry) {
				return
			}
			p.failure = message.Cause_STORE_FAILED
		}
		if only := publication.GetOnly(); only != "" && u.holds(only) != u.wants(publication, only) {
			p.failure = cmp.Or(p.failure, message.Cause_MAY_NOT_CHANGE_ALIASES)
		}
		u.send(publication.GetReplyTo().Receipt(p.failure))
		u.notifyAll(publication.GetId(), p.takeOverPossible)
		p.expiry, p.awaited, p.takeOverPossible, p.failure = time.Time{}, nil, nil, message.Cause_NO_CAUSE
	}
}

// wants reports whether a publication would have the user hold an alias.
func (u *User) wants(publication *message.AliasPublication, alias identity.ID) bool {
	if only := publication.GetOnly(); only != "" && only != alias {
		return u.holds(alias)
	}
	return slices.Contains(publication.GetAliases(), alias)
}

func (u *User) refusalToPublish(publication *message.AliasPublication) message.Cause {
	switch {
	case len(u.clients) == 0:
		return message.Cause_SENDER_NOT_REGISTERED
	case slices.ContainsFunc(u.aliases, func(s *standing) bool { return u.isCompulsory(s) && !u.wants(publication, s.alias) }):
		return message.Cause_MAY_NOT_CHANGE_ALIASES
	}
	return message.Cause_NO_CAUSE
}

// beginPublication asks the aliases that are to change. Without the right, a
// take-over is an ordinary activation (A1).
func (u *User) beginPublication(publication *message.AliasPublication) {
	p := &u.publications
	p.expiry = u.now.Add(publicationTimeout)
	p.ticket = max(p.ticket+1, message.RequestID(message.At(u.now))) // Unlike any from before a restart.
	ask := func(alias identity.ID, action message.AliasAction) {
		p.awaited = append(p.awaited, alias)
		u.send(message.ToAlias(alias, &message.AliasRequest{User: u.id, Action: action, Ticket: p.ticket, Asked: publication.GetAsked()}))
	}
	for _, alias := range u.heldAliases() {
		if !u.wants(publication, alias) {
			ask(alias, message.AliasAction_DEACTIVATE)
		}
	}
	activate := message.AliasAction_ACTIVATE
	if publication.GetTakeOver() && u.profile().MayTakeOverAliases {
		activate = message.AliasAction_TAKE_OVER
	}
	for _, alias := range publication.GetAliases() {
		if !u.holds(alias) && u.mayHold(alias) && !slices.Contains(p.awaited, alias) {
			ask(alias, activate)
		}
	}
}
