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
	if s.udp, err = listenUDP(netip.AddrPortFrom(s.config.Address, s.config.Port)); err != nil {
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
	listener, err := net.ListenTCP(network("tcp", address), net.TCPAddrFromAddrPort(address))
	if err != nil {
		return &ListenError{transport, port, err}
	}
	s.listeners[transport] = listener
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

// Dial returns a flow to a server, over UDP or TCP. For TCP it waits for the
// connection, so an actor calls it from a goroutine.
func (s *Stack) Dial(ctx context.Context, transport Transport, remote netip.AddrPort) (Flow, error) {
	switch transport {
	case UDP:
		p, err := s.pathTo(Flow{Transport: UDP, Remote: unmapped(remote)})
		return p.flow, err
	case TCP:
		dialer := net.Dialer{LocalAddr: net.TCPAddrFromAddrPort(netip.AddrPortFrom(s.config.Address, 0))}
		socket, err := dialer.DialContext(ctx, "tcp", remote.String())
		if err != nil {
			return Flow{}, err
		}
		return s.Adopt(socket, nil)
	default:
		return Flow{}, fmt.Errorf("cannot dial SIP over %q: use udp or tcp", transport)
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
// Unlike [Stack.Local] it is a real address when we listen on all of them.
func (s *Stack) LocalFor(flow Flow) netip.AddrPort {
	if p, err := s.pathTo(flow); err == nil {
		return p.local()
	}
	return s.Local(flow.Transport)
}

func tcpAddress(address net.Addr) netip.AddrPort {
	return unmapped(address.(*net.TCPAddr).AddrPort())
}
