package user

import (
	"slices"

	"keyup/actors/message"
)

// merge takes in a state from another node. If the two were at work side by side,
// it keeps what either has: a client that has gone may linger until it expires,
// but none that is there is lost.
func (u *User) merge(theirs *message.UserState, supersedes bool) {
	clients, grants, subscriptions := theirs.GetClients(), slices.Clone(theirs.GetGrants()), slices.Clone(theirs.GetSubscriptions())
	current := u.directory.Login(u.id)
	switch {
	case supersedes, len(u.clients) == 0, u.login != current && theirs.GetLogin() == current:
		u.login = theirs.GetLogin()
	case theirs.GetLogin() == u.login:
		clients = union(u.clients, clients, (*message.Client).GetKey, isLaterClient)
	default: // They logged in with another password than is now in force.
		clients = u.clients
	}
	if !supersedes {
		grants = union(u.grants, grants, (*message.Grant).GetCall, func(_, _ *message.Grant) bool { return false })
		grants = grants[max(0, len(grants)-maxGrants):]
		subscriptions = union(u.subscriptions, subscriptions, (*message.Subscription).GetClient, isLaterSubscription)
	}
	u.grants, u.unsaved = grants, true
	u.mergeSubscriptions(subscriptions, clients)
	u.replaceClients(clients, message.Cause_LOGGED_OFF)
	u.mergeAliases(theirs.GetAliases(), supersedes)
	u.expireClients()
	u.expireGrants()
	u.placeClients()
}

// union returns the items of both lists, and of two with one key, theirs only if it is better.
func union[T any, Key comparable](ours, theirs []T, keyOf func(T) Key, better func(a, b T) bool) []T {
	all := slices.Clone(ours)
	for _, item := range theirs {
		if i := slices.IndexFunc(all, func(own T) bool { return keyOf(own) == keyOf(item) }); i < 0 {
			all = append(all, item)
		} else if better(item, all[i]) {
			all[i] = item
		}
	}
	return all
}

func isLaterClient(a, b *message.Client) bool {
	return a.GetExpires() > b.GetExpires() || a.GetExpires() == b.GetExpires() && b.GetLost()
}

func isLaterSubscription(a, b *message.Subscription) bool { return a.GetExpires() > b.GetExpires() }

// mergeSubscriptions numbers each beyond whatever either node has sent.
func (u *User) mergeSubscriptions(merged []*message.Subscription, clients []*message.Client) {
	own := u.subscriptions
	u.subscriptions = nil
	u.restoreSubscriptions(slices.DeleteFunc(merged, func(s *message.Subscription) bool { return find(clients, message.HasKey(s.GetClient())) == nil }))
	for _, s := range u.subscriptions {
		if i := slices.IndexFunc(own, func(old *message.Subscription) bool { return old.GetId() == s.GetId() }); i >= 0 {
			s.Sequence = max(s.GetSequence(), own[i].GetSequence())
		}
	}
}

// mergeAliases leaves it to each alias to put right what either node has wrong.
func (u *User) mergeAliases(theirs []*message.AliasStanding, supersedes bool) {
	if supersedes {
		u.aliases = nil
		u.restoreAliases(theirs)
		return
	}
	for _, saved := range theirs {
		s := u.standingOf(saved.GetAlias())
		s.held, s.inPlace, s.byCriteria = s.held || saved.GetHeld(), s.inPlace || saved.GetInPlace(), s.byCriteria || saved.GetByCriteria()
	}
}
