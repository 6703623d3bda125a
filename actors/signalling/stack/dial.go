package stack

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"net/netip"
	"time"
)

// The limits of standing flows.
const (
	// MaxStanding is the most that are in use, or resting, at once.
	MaxStanding = 256
	// DialTimeout is the time to connect and shake hands.
	DialTimeout = 4 * time.Second
	// DialPause follows a failure. Meanwhile requests fail at once, with the same cause.
	DialPause = time.Second
)

// Dial returns a flow to a server. For TCP and TLS it waits for the connection
// and the handshake, so an actor calls it from a goroutine.
func (s *Stack) Dial(ctx context.Context, transport Transport, remote netip.AddrPort) (Flow, error) {
	switch transport {
	case UDP:
		p, err := s.pathTo(Flow{Transport: UDP, Remote: unmapped(remote)})
		return p.flow, err
	case TCP, TLS:
		stream, err := s.dial(ctx, transport, remote)
		if err != nil {
			return Flow{}, err
		}
		return s.Adopt(stream, nil)
	default:
		return Flow{}, fmt.Errorf("cannot dial SIP over %q: use udp, tcp or tls", transport)
	}
}

// Dialer returns one whose connections come from the stack's address, and bear its DSCP.
func (s *Stack) Dialer() *net.Dialer {
	return &net.Dialer{LocalAddr: net.TCPAddrFromAddrPort(netip.AddrPortFrom(s.config.Address, 0)), Control: marking(s.config.DSCP)}
}

func (s *Stack) dial(ctx context.Context, transport Transport, remote netip.AddrPort) (net.Conn, error) {
	if transport == TCP {
		return s.Dialer().DialContext(ctx, "tcp", remote.String())
	}
	secure := tls.Dialer{NetDialer: s.Dialer(), Config: cmp.Or(s.config.DialTLS, &tls.Config{MinVersion: tls.VersionTLS12})}
	return secure.DialContext(ctx, "tcp", remote.String())
}

func (s *Stack) stands(flow Flow) bool {
	return (flow.Transport == TCP || flow.Transport == TLS) && flow.Standing() && flow.Remote.IsValid() && s.config.MayDial(flow.Remote)
}

// open is pathTo, but begins to dial a standing flow that has no connection. What is sent meanwhile is queued.
func (s *Stack) open(flow Flow) (path, error) {
	if !s.stands(flow) {
		return s.pathTo(flow)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	switch failure := s.standing[flow]; {
	case s.closed():
		return path{}, ErrClosed
	case failure != nil:
		return path{}, failure
	case s.connections[flow] != nil:
	case len(s.standing) >= MaxStanding:
		return path{}, fmt.Errorf("%w: %d others have been dialled", ErrFlowClosed, MaxStanding)
	default:
		ctx, cancel := context.WithTimeout(context.Background(), DialTimeout)
		c := &connection{stack: s, flow: flow, dialled: true, stopDialling: cancel, transactions: map[transaction]struct{}{}}
		s.connections[flow], s.standing[flow] = c, nil
		s.goroutines.Go(func() { c.stand(ctx) })
	}
	return path{stack: s, flow: flow, connection: s.connections[flow]}, nil
}

// stand is the life of a standing flow's connection.
func (c *connection) stand(ctx context.Context) {
	s := c.stack
	err := c.connect(ctx)
	if c.stopDialling(); err == nil {
		c.serve()
	} else if !s.closed() {
		s.config.Log.Warn("cannot connect for SIP", "flow", c.flow, "error", err)
		err = fmt.Errorf("%w: %w", ErrFlowClosed, err)
		s.mu.Lock()
		s.standing[c.flow] = err
		s.stats.FailedDials++
		s.mu.Unlock()
		c.close()
		c.end(err)
		s.pause(DialPause)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	// A successor may have come while this one lingered, and then the entry is its own.
	if err != nil || s.connections[c.flow] == nil && s.standing[c.flow] == nil {
		delete(s.standing, c.flow)
	}
}

func (c *connection) connect(ctx context.Context) error {
	stream, err := c.stack.dial(ctx, c.flow.Transport, c.flow.Remote)
	if err != nil {
		return err
	}
	if !c.stack.config.Guard.Open(c.flow, true) {
		_ = socketOf(stream).Close()
		return errUnwelcome
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	switch c.socket, c.stream = socketOf(stream), stream; {
	case c.closing:
		c.hangUp()
	case c.unsent > 0:
		c.stack.goroutines.Go(c.write)
	}
	return nil
}
