package cluster

import (
	"context"
	"errors"
	"net"
	"syscall"
	"time"

	"github.com/asynkron/protoactor-go/remote"
)

// A process that dies on a host that lives gives itself away at once: its
// connections end, and its port refuses new ones. That saves waiting for its silence.
const (
	maxHangUps = 64
	// A dying process closes its sockets one by one, so the port is tried a few times.
	knocks     = 3
	knockPause = 20 * time.Millisecond
)

// noteHangUp follows Proto.Actor's events.
func (g *gossip) noteHangUp(event any) {
	if ended, ok := event.(*remote.EndpointTerminatedEvent); ok {
		select {
		case g.hungUp <- ended.Address:
		default: // Memberlist finds out by itself.
		}
	}
}

// knock condemns a member whose port is closed, unless it answers gossip.
func (g *gossip) knock(ctx context.Context, m Member) {
	dialer := net.Dialer{Timeout: exchangeLimit}
	for range knocks {
		conn, err := dialer.DialContext(ctx, "tcp", m.Actors.String())
		if errors.Is(err, syscall.ECONNREFUSED) && !g.answers(m) {
			g.condemn(m)
		}
		if err != nil && !errors.Is(err, syscall.ECONNRESET) {
			return
		}
		if err == nil {
			_ = conn.Close() // Nothing was written.
		}
		time.Sleep(knockPause)
	}
}

// rehear takes back a member that was refused only for a moment, as by a firewall.
func (g *gossip) rehear(m Member) {
	if g.answers(m) {
		g.pardon(m.Name)
	}
}
