package stack

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"time"
)

const (
	// portAttempts bounds the search for a number that is free for UDP and TCP.
	portAttempts = 32
	// acceptPause follows a failure to accept, such as a lack of descriptors.
	acceptPause = 250 * time.Millisecond
)

// ListenError says which port could not be opened.
type ListenError struct {
	Transport Transport
	Port      uint16
	Err       error
}

func (e *ListenError) Error() string {
	return fmt.Sprintf("cannot listen for SIP on %s port %d: %v", e.Transport.token(), e.Port, e.Err)
}

func (e *ListenError) Unwrap() error {
	return e.Err
}

// Listen opens the sockets. A port that cannot be had gives a [*ListenError].
func Listen(config Config) (*Stack, error) {
	if !config.Address.IsValid() {
		return nil, errors.New("no address to listen on for SIP")
	}
	s := &Stack{
		config:      config.withDefaults(),
		quiet:       slog.New(slog.DiscardHandler),
		serving:     make(chan struct{}),
		closing:     make(chan struct{}),
		connections: map[Flow]*connection{},
		standing:    map[Flow]error{},
		pacer:       pacer{rate: config.MaxRate, epoch: time.Now()},
		turningAway: make(chan struct{}, MaxTurnedAway),
		bySource:    map[netip.Addr]int{},
		servers:     map[serverKey]*serverTransaction{},
		accepted:    map[ackKey]*serverTransaction{},
		clients:     map[clientKey]*Outgoing{},
	}
	for attempt := 1; ; attempt++ {
		err := s.openSockets()
		if err == nil {
			break
		}
		s.closeSockets()
		if config.Port != 0 || attempt == portAttempts {
			return nil, err
		}
	}
	s.goroutines.Go(s.readDatagrams)
	for transport, listener := range s.listeners {
		s.goroutines.Go(func() { s.accept(transport, listener) })
	}
	return s, nil
}

func (s *Stack) openSockets() (err error) {
	s.listeners = map[Transport]*net.TCPListener{}
	if s.udp, err = listenUDP(netip.AddrPortFrom(s.config.Address, s.config.Port), s.config.DSCP); err != nil {
		return &ListenError{UDP, s.config.Port, err}
	}
	if s.config.TCP {
		err = s.listenTCP(TCP, s.udp.local.Port())
	}
	if s.config.TLS != nil && err == nil {
		err = s.listenTCP(TLS, s.config.TLSPort)
	}
	return err
}

func (s *Stack) listenTCP(transport Transport, port uint16) error {
	address := netip.AddrPortFrom(s.config.Address, port)
	// What it accepts inherits the mark. Multipath TCP, which package net would choose, does not always pass it on.
	options := net.ListenConfig{Control: marking(s.config.DSCP)}
	options.SetMultipathTCP(false)
	listener, err := options.Listen(context.Background(), network("tcp", address), address.String())
	if err != nil {
		return &ListenError{transport, port, err}
	}
	s.listeners[transport] = listener.(*net.TCPListener)
	return nil
}

// network keeps package net from taking 0.0.0.0 to mean IPv6 as well.
func network(protocol string, address netip.AddrPort) string {
	if address.Addr().Is4() {
		return protocol + "4"
	}
	return protocol
}

func (s *Stack) closeSockets() {
	if s.udp != nil {
		_ = s.udp.conn.Close()
	}
	for _, listener := range s.listeners {
		_ = listener.Close()
	}
}

func (s *Stack) accept(transport Transport, listener *net.TCPListener) {
	for {
		socket, err := listener.Accept()
		if err == nil {
			if transport == TLS {
				socket = tls.Server(socket, s.config.TLS)
			}
			_, _ = s.adopt(socket, false, nil) // A refusal is counted.
			continue
		}
		if s.closed() {
			return
		}
		s.config.Log.Warn("cannot accept a SIP connection", "error", err)
		s.pause(acceptPause)
	}
}

// pause sleeps, but not past Close.
func (s *Stack) pause(d time.Duration) {
	select {
	case <-time.After(d):
	case <-s.closing:
	}
}

// Adopt makes a flow of a TCP connection that the caller has dialled, or of a
// [*tls.Conn] over one, or else closes it. If ended is not nil, the reader tells
// it why the connection has ended; it must not block.
func (s *Stack) Adopt(conn net.Conn, ended func(cause error)) (Flow, error) {
	return s.adopt(conn, true, ended)
}

// Local returns the address of our socket for a transport. UDP and TCP share
// one, even if TCP is only dialled; that of TLS is zero unless it is on.
func (s *Stack) Local(transport Transport) netip.AddrPort {
	if transport != TLS {
		return s.udp.local
	}
	if listener := s.listeners[TLS]; listener != nil {
		return tcpAddress(listener.Addr())
	}
	return netip.AddrPort{}
}

// LocalFor returns our end of a flow, as Via names it and Contact should.
// Unlike [Stack.Local] it is a real address when we listen on all of them,
// and the advertised one if there is that.
func (s *Stack) LocalFor(flow Flow) netip.AddrPort {
	if p, err := s.pathTo(flow); err == nil {
		return p.local()
	}
	if s.stands(flow) {
		return path{stack: s, flow: flow}.local()
	}
	return s.advertised(s.Local(flow.Transport))
}

func tcpAddress(address net.Addr) netip.AddrPort {
	return unmapped(address.(*net.TCPAddr).AddrPort())
}
