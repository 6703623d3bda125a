package stack

import (
	"bytes"
	"cmp"
	"net"
	"net/netip"

	"github.com/emiago/sipgo/sip"
)

// path is a flow together with the means to send on it.
type path struct {
	stack      *Stack
	flow       Flow
	connection *connection // Nil for UDP.
}

func (s *Stack) pathTo(flow Flow) (path, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	p := path{stack: s, flow: flow, connection: s.connections[flow]}
	if err := p.check(); err != nil {
		return path{}, err
	}
	return p, nil
}

// check says why the path is of no use, if so. The caller holds the stack's lock.
func (p path) check() error {
	switch {
	case p.stack.closed():
		return ErrClosed
	case !p.flow.Remote.IsValid(), p.flow.Reliable() && (p.connection == nil || p.stack.connections[p.flow] != p.connection):
		return ErrFlowClosed
	}
	return nil
}

// join and leave keep the list of whom to tell when a connection ends. The
// caller holds the stack's lock.
func (p path) join(t transaction) {
	if p.connection != nil {
		p.connection.transactions[t] = struct{}{}
	}
}

func (p path) leave(t transaction) {
	if p.connection != nil {
		delete(p.connection.transactions, t)
	}
}

// local has the port that we listen on, if any, even for a connection that we have
// dialled: the peer may answer or send its next request on a new one (RFC 3261 §18.1.1).
func (p path) local() netip.AddrPort {
	var end netip.AddrPort
	if p.connection == nil || p.flow.Standing() {
		end = p.stack.udp.localFor(p.flow.Remote)
	} else {
		end = p.connection.local
	}
	if listener := p.stack.listeners[p.flow.Transport]; listener != nil {
		end = netip.AddrPortFrom(end.Addr(), tcpAddress(listener.Addr()).Port())
	}
	return p.stack.advertised(end)
}

func (s *Stack) advertised(local netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(cmp.Or(s.config.Advertise, local.Addr()), local.Port())
}

// packet is a message ready to be sent any number of times.
type packet struct {
	wire    []byte
	message sip.Message // Kept only for the tap.
}

func (s *Stack) encode(msg sip.Message) *packet {
	if msg.ContentLength() == nil {
		msg.SetBody(msg.Body())
	}
	var out bytes.Buffer
	out.Grow(512 + len(msg.Body()))
	msg.StringWrite(&out)
	if s.config.Tap == nil {
		return &packet{wire: out.Bytes()}
	}
	return &packet{wire: out.Bytes(), message: msg}
}

// send never waits. A failure is counted, and otherwise treated as a loss on the
// way: a retransmission, a timeout or the end of the connection follows.
func (p path) send(out *packet) {
	if err := p.write(out); err != nil {
		p.stack.count(&p.stack.stats.Unsent)
		p.stack.config.Log.Debug("SIP message not sent", "flow", p.flow, "error", err)
	}
}

func (p path) write(out *packet) error {
	if len(out.wire) > MaxMessageSize {
		return ErrTooLarge
	}
	if out.message != nil {
		p.stack.config.Tap(p.flow, Sent, out.message)
	}
	if p.connection != nil {
		return p.connection.send(out.wire)
	}
	return p.stack.udp.send(out.wire, p.flow.Remote)
}

// outlet is the sip.Connection through which a sipgo state machine sends. It is
// called under that machine's lock, so it must not take its transaction's.
type outlet func(sip.Message)

func (o outlet) WriteMsg(msg sip.Message) error { o(msg); return nil }
func (outlet) LocalAddr() net.Addr              { return nil }
func (outlet) Ref(int) int                      { return 1 }
func (outlet) TryClose() (int, error)           { return 1, nil }
func (outlet) Close() error                     { return nil }
