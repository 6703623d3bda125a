package stack

import (
	"fmt"
	"net/netip"
	"strconv"
	"strings"
)

// Transport is a protocol that carries SIP.
type Transport string

// The transports, named as in a URI's transport parameter.
const (
	UDP Transport = "udp"
	TCP Transport = "tcp"
	TLS Transport = "tls"
)

// token returns the transport as Via names it.
func (t Transport) token() string {
	return strings.ToUpper(string(t))
}

// Flow is the way to one peer: a connection, or a UDP address (RFC 5626 §2).
type Flow struct {
	Transport Transport
	Remote    netip.AddrPort
	// Serial is random for each connection, so that whoever next connects from
	// the same port does not inherit the flow. It is 0 for UDP, and for a standing flow.
	Serial uint64
}

// Reliable reports whether the flow is a connection.
func (f Flow) Reliable() bool {
	return f.Transport != UDP
}

// Standing reports whether the flow names a host and port, and no one connection.
// If [Config.MayDial] allows it, it is always alive: a request is sent on the
// connection that we dialled there before, or else on a new one.
func (f Flow) Standing() bool {
	return f.Reliable() && f.Serial == 0
}

// String returns the form that [ParseFlow] reads: udp/127.0.0.1:5060, or
// tcp/127.0.0.1:5060/9f3a for a connection.
func (f Flow) String() string {
	text := string(f.Transport) + "/" + f.Remote.String()
	if f.Serial != 0 {
		text += "/" + strconv.FormatUint(f.Serial, 16)
	}
	return text
}

// ParseFlow reads what [Flow.String] wrote.
func ParseFlow(text string) (Flow, error) {
	transport, rest, _ := strings.Cut(text, "/")
	remote, serial, hasSerial := strings.Cut(rest, "/")
	flow := Flow{Transport: Transport(transport)}
	if flow.Transport != UDP && flow.Transport != TCP && flow.Transport != TLS {
		return Flow{}, fmt.Errorf("flow %.80q: the transport is not udp, tcp or tls", text)
	}
	var err error
	if flow.Remote, err = netip.ParseAddrPort(remote); err == nil && hasSerial {
		flow.Serial, err = strconv.ParseUint(serial, 16, 64)
	}
	if err != nil {
		return Flow{}, fmt.Errorf("flow %.80q: %w", text, err)
	}
	return flow, nil
}

// unmapped gives an IPv4 peer the same address on a dual-stack socket as on any.
func unmapped(address netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(address.Addr().Unmap(), address.Port())
}
