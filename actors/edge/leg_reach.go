package edge

import (
	"slices"
	"time"

	"keyup/actors/message"
	"keyup/actors/signalling/stack"
)

// lookInterval is how often a leg with a request to send looks for a client that has lost its connection.
const lookInterval = 250 * time.Millisecond

// findClient reports whether a request can be sent. If the dialog's connection is
// gone, it moves to a flow that the client has registered on, or is bound for one at another node. Its user cannot be
// relied on to say so, as it forgets a call before the BYE is sent.
func (l *leg) findClient(now time.Time) bool {
	if l.isPartner() {
		return l.findGateway(now)
	}
	if l.Stack.Alive(l.socket) {
		return true
	}
	clients := l.Clients(l.user)
	registered := slices.ContainsFunc(clients, func(c *message.Client) bool { return c.GetKey() == l.client })
	for _, client := range slices.Backward(clients) {
		// One with no instance ID comes back under another key, in place of the old.
		ours := client.GetKey() == l.client || !registered && client.Anonymous()
		switch reach := client.GetReach(); {
		case !ours:
		case reach.Node() == l.Host.Name() && l.Stack.Alive(flowOf(reach)):
			l.clientMoves(now, reach, client.GetKey())
			return true
		case reach.Node() != l.Host.Name() && !client.GetLost() && l.Host.Hosts(reach.Node(), ""):
			l.clientMoves(now, reach, client.GetKey())
		}
	}
	l.lookAt = now.Add(lookInterval)
	return false
}

// follow moves the dialog to where the client's request shows it to be. Only a
// target refresh moves it off a flow that is alive (RFC 3261 §12.2.2).
func (l *leg) follow(now time.Time, req *stack.Request, refreshesTarget bool) {
	switch contact := req.Contact(); {
	case req.Flow == l.socket:
	case l.isPartner():
		l.followPartner(now, req, refreshesTarget)
	case refreshesTarget && contact != nil:
		l.socket = l.reach(req, contact)
	case !l.Stack.Alive(l.socket):
		l.socket = l.socketOf(req)
	}
}
