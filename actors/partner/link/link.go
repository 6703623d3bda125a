// Package link holds one node's links to all partner systems: their transport,
// trust, health and limits. It knows nothing of calls.
package link

import (
	"fmt"
	"log/slog"
	"net/netip"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/partner"
	"keyup/actors/partner/wire"
	"keyup/actors/signalling/stack"
	"keyup/config"
	"keyup/config/identity"
)

// Config says where to listen. A port of 0 is any that is free.
type Config struct {
	Bind                   netip.Addr
	Port, SIPPort, TLSPort uint16
	Log                    *slog.Logger
	Tap                    func(stack.Flow, stack.Direction, sip.Message)
}

// Handlers is what the links need of the rest of the node.
type Handlers struct {
	Partners func() []*config.Partner
	PSI      identity.ID
	Frame    func(from config.PartnerName, frame *wire.Frame)
	Request  func(from config.PartnerName, req *stack.Request)
	Changed  func(name config.PartnerName, up bool)
}

// Port is one of the ports at which partners reach us.
type Port string

// The ports.
const (
	KeyupPort Port = "Keyup partners"
	SIPPort   Port = "partners' SIP"
	TLSPort   Port = "partners' SIP over TLS"
)

// ListenError means that one of the ports cannot be opened.
type ListenError struct {
	Port Port
	Err  error
}

func (e *ListenError) Error() string {
	return fmt.Sprintf("cannot open the port for %s: %v", e.Port, e.Err)
}

func (e *ListenError) Unwrap() error { return e.Err }

// State is how a partner's link is, as this node sees it.
type State struct {
	Up       bool
	Gateways []GatewayState
}

// GatewayState is how one of a partner's gateways is.
type GatewayState struct {
	Address netip.AddrPort
	Up      bool
	Cause   string
	Since   time.Time
}

// Refusal is what refusals are counted by.
type Refusal struct {
	Partner config.PartnerName
	Offence partner.Offence
}

// Links is safe for use by many goroutines.
type Links struct{ sip *stack.Stack }

// Listen opens the ports.
func Listen(c Config) (*Links, error) {
	s, err := stack.Listen(stack.Config{Address: c.Bind, Port: c.SIPPort, TCP: true, Log: c.Log, Tap: c.Tap})
	if err != nil {
		return nil, &ListenError{SIPPort, err}
	}
	return &Links{s}, nil
}

// Serve begins to dial partners, and to let them in.
func (l *Links) Serve(Handlers) {}

// Review takes up changes to the partners.
func (l *Links) Review() {}

// Close ends every link.
func (l *Links) Close() error { l.sip.Close(); return nil }

// Ports returns the ports that are open.
func (l *Links) Ports() (keyup, sip, tls uint16) { return 0, l.sip.Local(stack.UDP).Port(), 0 }

// SIP returns the partners' SIP stack.
func (l *Links) SIP() *stack.Stack { return l.sip }

// Send queues a frame.
func (l *Links) Send(config.PartnerName, *wire.Frame, int) bool { return false }

// Gateways returns a flow to each gateway that is up.
func (l *Links) Gateways(config.PartnerName) []stack.Flow { return nil }

// Down reports whether every gateway on a host is known to be down.
func (l *Links) Down(config.PartnerName, netip.Addr) bool { return false }

// Heard returns when a partner was last heard.
func (l *Links) Heard(config.PartnerName) time.Time { return time.Time{} }

// State returns how a partner's link is.
func (l *Links) State(config.PartnerName) State { return State{} }

// Refuse counts and logs an offence.
func (l *Links) Refuse(config.PartnerName, partner.Offence, string) {}

// Refusals returns the counts so far.
func (l *Links) Refusals() map[Refusal]uint64 { return nil }
