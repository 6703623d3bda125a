package edge

import (
	"cmp"
	"slices"
	"sync"

	"keyup/actors/message"
	"keyup/config/identity"
)

// A client logs in under a SIP identity, and is bound to a user (TS 24.379 §7.3). That is the user whose
// profile has the identity, unless a token has named another: that one borrows it, as on a pooled handset.

// speaker is a login, and the user and the client that it is bound to, as far as those are known.
type speaker struct {
	login, user identity.ID
	client      *message.Client
	// elsewhere is set if nothing but the login links a request to that client.
	elsewhere bool
}

// isAnother reports whether a body names someone else.
func (s speaker) isAnother(named identity.ID) bool {
	return named != "" && named != s.user && named != s.login
}

// boundTo returns the clients that have logged in under a SIP identity. Those that this
// flow knows of come last, as the store may still list a handset's previous user.
func (f *flow) boundTo(login identity.ID) (bound []speaker) {
	users := f.Borrowers.of(login)
	for _, user := range []identity.ID{f.borrowed[login], f.ownerOf(login)} {
		if user != "" && !slices.Contains(users, user) {
			users = append(slices.Clip(users), user)
		}
	}
	for _, user := range users {
		for _, client := range f.clientsOf(user) {
			if f.loginOf(user, client) == login {
				bound = append(bound, speaker{login: login, user: user, client: client})
			}
		}
	}
	slices.SortStableFunc(bound, func(a, b speaker) int { return f.certainty(a) - f.certainty(b) })
	return bound
}

func (f *flow) certainty(s speaker) int {
	if slices.Contains(f.users[s.user], s.client) {
		return 1
	}
	return 0
}

// clientsOf prefers this flow's own knowledge to the store's, which lags.
func (f *flow) clientsOf(user identity.ID) []*message.Client {
	own := f.users[user]
	others := slices.DeleteFunc(slices.Clone(f.Clients(user)), func(c *message.Client) bool { return slices.ContainsFunc(own, message.HasKey(c.GetKey())) })
	return append(others, own...)
}

// ownerOf returns the user whose profile has a SIP identity, or "".
func (e *Edge) ownerOf(login identity.ID) identity.ID {
	if account := e.Directory.Addressee(login); account != nil && account.Profile.SIPIdentity == login {
		return account.Profile.ID
	}
	return ""
}

func (e *Edge) loginOf(user identity.ID, client *message.Client) identity.ID {
	return cmp.Or(client.GetBorrowed(), e.sipIdentity(user))
}

// borrowing returns the login as a user's client records it: empty if it is the user's own.
func (e *Edge) borrowing(user, login identity.ID) identity.ID {
	if login == e.sipIdentity(user) {
		return ""
	}
	return login
}

// BorrowersFrom returns the users who have clients under a user's SIP identity.
func (e *Edge) BorrowersFrom(user identity.ID) []identity.ID {
	return slices.Clone(e.Borrowers.of(e.sipIdentity(user)))
}

// Borrowers knows which users have clients under a SIP identity that is not their own.
// Any goroutine may use it.
type Borrowers struct {
	mu     sync.RWMutex
	users  map[identity.ID][]identity.ID // By SIP identity. The slices are never changed.
	logins map[identity.ID][]identity.ID // By user.
}

// Follow takes a user's clients, whenever they have been stored.
func (b *Borrowers) Follow(user identity.ID, clients []*message.Client) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, login := range b.logins[user] {
		if b.users[login] = slices.DeleteFunc(slices.Clone(b.users[login]), func(u identity.ID) bool { return u == user }); len(b.users[login]) == 0 {
			delete(b.users, login)
		}
	}
	delete(b.logins, user)
	for _, client := range clients {
		b.add(user, client.GetBorrowed())
	}
}

// note takes a client of this node's, of which the store will tell a moment later.
func (b *Borrowers) note(user, login identity.ID) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.add(user, login)
}

func (b *Borrowers) add(user, login identity.ID) {
	if b.users == nil {
		b.users, b.logins = map[identity.ID][]identity.ID{}, map[identity.ID][]identity.ID{}
	}
	if login != "" && !slices.Contains(b.logins[user], login) {
		b.users[login], b.logins[user] = append(slices.Clip(b.users[login]), user), append(b.logins[user], login)
	}
}

func (b *Borrowers) of(login identity.ID) []identity.ID {
	b.mu.RLock()
	defer b.mu.RUnlock()
	return b.users[login]
}
