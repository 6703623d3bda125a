package stack

import (
	"bufio"
	"crypto/tls"
	"errors"
	"io"
	"maps"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"slices"
	"sync"
	"time"
)

const (
	// readBufferSize is all that an idle connection holds.
	readBufferSize = 1024
	// linger is the time that a connection's last messages have to get through.
	linger = time.Second
)

// connection is a TCP or TLS flow. One goroutine reads it for all its life;
// another writes, only while something is queued. Any may call send and close.
type connection struct {
	stack   *Stack
	flow    Flow
	dialled bool
	local   netip.AddrPort
	source  netip.Addr        // Zero unless it counts against a host.
	ended   func(cause error) // May be nil.

	transactions map[transaction]struct{} // Guarded by the stack's lock.

	mu sync.Mutex
	// While a standing flow is being dialled it has only stopDialling. The other
	// two are set once, before the reader or a writer runs.
	stopDialling func()
	socket       net.Conn
	stream       net.Conn // The socket, or TLS over it.

	queue   []byte
	unsent  int // The octets in the queue and in the writer's hands.
	closing bool
}

// transaction is either kind, as its connection sees it.
type transaction interface {
	// flowClosed reports whether a response may yet be sent.
	flowClosed(cause error) (answerOwed bool)
}

// adopt makes a flow of a socket, or of TLS over one, or else closes it.
func (s *Stack) adopt(stream net.Conn, dialled bool, ended func(error)) (Flow, error) {
	flow := Flow{Transport: TCP, Remote: tcpAddress(stream.RemoteAddr()), Serial: rand.Uint64() | 1}
	socket := socketOf(stream)
	if socket != stream {
		flow.Transport = TLS
	}
	if !s.config.Guard.Open(flow, dialled) {
		_ = socket.Close()
		return Flow{}, errUnwelcome
	}
	c := &connection{stack: s, flow: flow, dialled: dialled, local: tcpAddress(socket.LocalAddr()), socket: socket, stream: stream, ended: ended}
	c.transactions = map[transaction]struct{}{}
	if err := s.addConnection(c); err != nil {
		if errors.Is(err, errCrowded) && !dialled {
			s.turnAway(flow, stream)
		} else {
			_ = socket.Close()
		}
		s.config.Guard.Closed(flow)
		return Flow{}, err
	}
	return flow, nil
}

func socketOf(stream net.Conn) net.Conn {
	if secure, ok := stream.(*tls.Conn); ok {
		return secure.NetConn()
	}
	return stream
}

func (s *Stack) addConnection(c *connection) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed() {
		return ErrClosed
	}
	if err := s.makeRoom(c); err != nil {
		return err
	}
	s.connections[c.flow] = c
	s.goroutines.Go(c.serve)
	return nil
}

func (c *connection) serve() {
	s := c.stack
	defer s.config.Guard.Closed(c.flow)
	defer c.close()
	if s.awaitServe() {
		err := c.read()
		if errors.Is(err, os.ErrDeadlineExceeded) {
			s.count(&s.stats.StalledConnections)
		}
		s.config.Log.Debug("SIP connection ended", "flow", c.flow, "cause", err)
		if c.ended != nil {
			c.ended(err)
		}
	}
	c.end(ErrFlowClosed)
}

// end takes the connection out of use, and tells those who depend on it.
func (c *connection) end(cause error) {
	s := c.stack
	s.mu.Lock()
	delete(s.connections, c.flow)
	s.giveRoomBack(c)
	transactions := slices.Collect(maps.Keys(c.transactions))
	s.mu.Unlock()
	if s.closed() {
		return
	}
	answerOwed := false
	for _, t := range transactions {
		answerOwed = t.flowClosed(cause) || answerOwed
	}
	if !c.flow.Standing() {
		s.handler.FlowClosed(c.flow)
	}
	if answerOwed {
		s.pause(linger) // The peer may have closed only its own half.
	}
}

// read returns why nothing more can be read.
func (c *connection) read() error {
	if err := c.shakeHands(); err != nil {
		return err
	}
	config := &c.stack.config
	from := path{stack: c.stack, flow: c.flow, connection: c}
	in := framer{in: bufio.NewReaderSize(c.stream, readBufferSize)}
	wait := config.MessageTimeout
	if c.dialled {
		wait = config.IdleTimeout
	}
	for ; ; wait = config.IdleTimeout {
		c.readWithin(wait)
		next, err := in.peek()
		if err != nil {
			return err
		}
		heard := config.Guard.Hear(c.flow)
		switch {
		case !heard:
			c.stack.pause(FloodPause)
		case c.dialled && (next == lineEnd || next == ping): // To this end, two line ends are two pongs.
			config.Pong(c.flow)
		case next == ping:
			from.send(&packet{wire: []byte(pongText)})
		}
		if next != message {
			continue
		}
		c.readWithin(config.MessageTimeout)
		parsed, err := in.message()
		if err != nil {
			return err
		}
		if heard {
			c.stack.receive(from, parsed)
		}
		if parsed.framingLost {
			// To close with input unread is to reset, which may cost the peer our answer.
			c.readWithin(linger)
			_, _ = io.Copy(io.Discard, c.stream)
			return errors.New(parsed.fault.cause)
		}
	}
}

func (c *connection) shakeHands() error {
	secure, ok := c.stream.(*tls.Conn)
	if !ok {
		return nil
	}
	c.readWithin(c.stack.config.MessageTimeout)
	if err := secure.Handshake(); err != nil {
		return err
	}
	if !c.stack.config.Guard.Secured(c.flow, secure.ConnectionState().PeerCertificates) {
		return errUnwelcome
	}
	return nil
}

func (c *connection) readWithin(d time.Duration) {
	_ = c.socket.SetReadDeadline(time.Now().Add(d)) // The read reports a closed socket.
}

// send queues a message. It closes a connection whose peer has stopped reading.
func (c *connection) send(wire []byte) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closing {
		return ErrFlowClosed
	}
	if c.unsent+len(wire) > MaxWriteQueue {
		c.stack.count(&c.stack.stats.StalledConnections)
		c.closing = true
		c.hangUp()
		return ErrFlowClosed
	}
	if c.unsent == 0 && c.socket != nil {
		c.stack.goroutines.Go(c.write)
	}
	c.queue = append(c.queue, wire...)
	c.unsent += len(wire)
	return nil
}

// write runs until the queue is empty.
func (c *connection) write() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.unsent > 0 {
		batch := c.queue
		c.queue = nil
		if !c.closing {
			_ = c.socket.SetWriteDeadline(time.Now().Add(c.stack.config.MessageTimeout))
		}
		c.mu.Unlock()
		_, err := c.stream.Write(batch)
		c.mu.Lock()
		c.unsent -= len(batch)
		if err != nil {
			if !c.closing && errors.Is(err, os.ErrDeadlineExceeded) {
				c.stack.count(&c.stack.stats.StalledConnections)
			}
			c.closing, c.queue, c.unsent = true, nil, 0
		}
	}
	if c.closing {
		_ = c.socket.Close()
	} else {
		_ = c.socket.SetWriteDeadline(time.Time{}) // TLS also writes by itself.
	}
}

// close closes the socket, at once or when the writer has had its chance.
func (c *connection) close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.closing = true
	if c.unsent == 0 || c.socket == nil {
		c.hangUp()
	} else {
		_ = c.socket.SetWriteDeadline(time.Now().Add(linger))
	}
}

// hangUp is called under mu.
func (c *connection) hangUp() {
	if c.socket == nil {
		c.stopDialling()
	} else {
		_ = c.socket.Close()
	}
}
