// Package stack carries SIP transactions (RFC 3261 §17, §18) for actors, which
// may never block: no method but Listen, Dial and Close waits for the network.
//
// It uses sipgo's message types, URI parser and transaction state machines
// over sockets of its own. sipgo's transport layer drops a malformed request
// unanswered, blocks writers, reorders messages, refuses large datagrams, and
// dials whatever address a message names. This one sends only on flows that a
// peer opened or the caller chose.
package stack

import (
	"log/slog"
	"maps"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
)

// Handler is told what peers do. Its methods are called by the socket readers,
// in order of arrival on each flow. They must not block, nor call Close.
type Handler interface {
	// Request is given each new request but ACK and CANCEL, and owes it a final
	// response. Retransmissions never reach it.
	Request(*Request)
	// FlowClosed says that a connection has ended, other than by Close. A standing flow never ends.
	FlowClosed(Flow)
}

// Stack is a set of SIP sockets and their transactions. It is safe for use by
// many goroutines.
//
// Locks are taken in this order: a transaction's, its state machine's, a
// connection's, the stack's.
type Stack struct {
	config    Config
	udp       *udpSocket
	listeners map[Transport]*net.TCPListener
	quiet     *slog.Logger // For sipgo, which has nothing to say that we do not know.

	pacer       pacer
	turningAway chan struct{} // Holds a token for each connection that is being told.

	handler    Handler
	serving    chan struct{} // Closed once handler is set.
	closing    chan struct{} // Closed, under mu, when Close begins.
	closeOnce  sync.Once
	goroutines sync.WaitGroup
	pending    atomic.Int64

	mu          sync.Mutex
	stats       Stats
	connections map[Flow]*connection
	standing    map[Flow]error     // Those in use, and with its cause each that has just failed.
	bySource    map[netip.Addr]int // The connections of each.
	seated      [ranks]int         // The servers, by whose room they take.
	servers     map[serverKey]*serverTransaction
	accepted    map[ackKey]*serverTransaction // The INVITEs that got a 2xx.
	clients     map[clientKey]*Outgoing
}

// Serve begins to hand what arrives to the handler, and returns at once. Until
// it is called, once, nothing is read: not even a response.
func (s *Stack) Serve(handler Handler) {
	s.handler = handler
	close(s.serving)
}

// awaitServe reports whether Serve came before Close.
func (s *Stack) awaitServe() bool {
	select {
	case <-s.serving:
		return true
	case <-s.closing:
		return false
	}
}

// Close ends every transaction, gives queued writes a second to leave, and waits
// for the stack's goroutines. Our pending requests end with [ErrClosed].
func (s *Stack) Close() {
	s.closeOnce.Do(func() {
		s.mu.Lock()
		close(s.closing)
		servers := slices.Collect(maps.Values(s.servers))
		clients := slices.Collect(maps.Values(s.clients))
		connections := slices.Collect(maps.Values(s.connections))
		s.mu.Unlock()

		for _, server := range servers {
			server.abandon()
		}
		for _, client := range clients {
			client.fail(ErrClosed)
		}
		for _, c := range connections {
			c.close()
		}
		s.closeSockets()
		s.goroutines.Wait()
	})
}

func (s *Stack) closed() bool {
	select {
	case <-s.closing:
		return true
	default:
		return false
	}
}

// Alive reports whether a request could be sent on the flow: it is UDP, a
// connection that is still open, or a standing flow that may be dialled.
func (s *Stack) Alive(flow Flow) bool {
	_, err := s.pathTo(flow)
	return err == nil || s.stands(flow) && !s.closed()
}

// A keep-alive and its answer (RFC 5626 §4.4.1).
const pingText, pongText = "\r\n\r\n", "\r\n"

// KeepAlive holds a NAT's binding open, and asks for a [Config.Pong].
func (s *Stack) KeepAlive(flow Flow) {
	if p, err := s.pathTo(flow); err == nil {
		p.send(&packet{wire: []byte(pingText)})
	}
}

// Disconnect closes a connection once its queued messages have left, which leads
// to [Handler.FlowClosed]. It does nothing to a UDP flow.
func (s *Stack) Disconnect(flow Flow) {
	if p, err := s.pathTo(flow); err == nil && p.connection != nil {
		p.connection.close()
	}
}
