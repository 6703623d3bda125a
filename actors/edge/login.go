package edge

import (
	"maps"
	"slices"
	"sync"
	"time"

	"keyup/actors/message"
	"keyup/config/identity"
)

const (
	// maxLogins bounds the SIP identities whose registrations are remembered.
	maxLogins     = 250_000
	sweepInterval = time.Minute
)

// logins are the SIP registrations made at this node, where there is an identity provider.
// A PUBLISH with a token makes a user's client of one, at once or shifts later. They are
// not stored: a client whose node has died registers again. Any goroutine may use it.
type logins struct {
	mu      sync.Mutex
	clients map[identity.ID][]*message.Client // The slices are never changed.
	swept   time.Time
}

// apply reports false, and changes nothing, if there is no room.
func (l *logins) apply(now time.Time, r registration) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.clients == nil {
		l.clients = map[identity.ID][]*message.Client{}
	}
	if now.Sub(l.swept) > sweepInterval {
		maps.DeleteFunc(l.clients, func(_ identity.ID, clients []*message.Client) bool { return len(current(now, clients)) == 0 })
		l.swept = now
	}
	former, known := l.clients[r.login]
	clients := append(slices.DeleteFunc(current(now, former), r.replaces), r.add...)
	switch {
	case len(clients) == 0:
		delete(l.clients, r.login)
	case !known && len(l.clients) >= maxLogins:
		return false
	default:
		l.clients[r.login] = clients[max(len(clients)-maxContacts, 0):]
	}
	return true
}

// loggedIn returns those under a SIP identity that still hold, the latest last.
func (e *Edge) loggedIn(now time.Time, login identity.ID) []*message.Client {
	e.logins.mu.Lock()
	clients := e.logins.clients[login]
	e.logins.mu.Unlock()
	return slices.DeleteFunc(current(now, clients), func(c *message.Client) bool { return c.LoginRevoked(e.Directory) })
}

// stamp notes the password that a new client has logged in with.
func (e *Edge) stamp(client *message.Client, login identity.ID) {
	client.Account = e.ownerOf(login)
	client.Login = e.Directory.Login(client.GetAccount())
}

func current(now time.Time, clients []*message.Client) []*message.Client {
	return slices.DeleteFunc(slices.Clone(clients), func(c *message.Client) bool { return c.GetExpires() <= message.At(now) })
}
