package config

import (
	"net/netip"
	"slices"

	"keyup/config/identity"
)

// PartnerName is an operator's name for a partner system: lower-case letters,
// digits and hyphens. It is safe in an actor's ID, a URL and a metric's label.
type PartnerName string

// Link is the way that two systems signal to each other.
type Link string

// The links.
const (
	// LinkKeyup is Proto.Actor remoting over mutual TLS, to another Keyup system.
	LinkKeyup  Link = "keyup"
	LinkSIPTLS Link = "sip-tls"
	LinkSIPTCP Link = "sip-tcp"
	LinkSIPUDP Link = "sip-udp"
)

const defaultLinkPort = 7950

// defaultPort is that of a gateway which is given without one.
func (l Link) defaultPort() uint16 {
	switch l {
	case LinkKeyup:
		return defaultLinkPort
	case LinkSIPTLS:
		return 5061
	default:
		return 5060
	}
}

// Certified reports whether the partner is known by its certificate, and not by its address.
func (l Link) Certified() bool { return l == LinkKeyup || l == LinkSIPTLS }

// PEM is the text of certificates.
type PEM string

// Partner is what an administrator has set for another MCPTT system (X1 to X5).
//
// Its JSON form is stored. Decode it into [DefaultPartner].
type Partner struct {
	Name PartnerName `json:"name"`
	// Enabled is false for a partner that is cut off.
	Enabled bool `json:"enabled"`
	// Domains are those of its users and aliases, in lower case.
	Domains []string `json:"domains"`
	// KnowsUsAs holds the domains that an invitation was made out to.
	KnowsUsAs []string `json:"knows_us_as,omitempty"`
	// KMS names its users' security domain (P4). The empty one is this system's own.
	KMS KMS `json:"kms,omitempty"`

	Link Link `json:"link"`
	// Gateways are the only addresses at which it is ever dialled.
	Gateways []netip.AddrPort `json:"gateways"`
	// PSI is the service identity to which SIP requests for it go.
	PSI identity.ID `json:"psi,omitempty"`
	// Sources may speak for it on a link that is not certified, as its gateways' hosts may.
	Sources []netip.Prefix `json:"sources,omitempty"`
	// Media, if any, holds all the addresses that its relays may have.
	Media []netip.Prefix `json:"media,omitempty"`

	// Trust holds its own certificate, or the authorities that sign it; and
	// CertifiedAs is the DNS name that the certificate must bear.
	Trust       PEM    `json:"trust,omitempty"`
	CertifiedAs string `json:"certified_as,omitempty"`
	// Certificate and Key are what this system shows it.
	Certificate PEM    `json:"certificate,omitempty"`
	Key         Secret `json:"-"`
	// FloorKey protects floor control between the two servers. Without one it is in clear.
	FloorKey FloorKey `json:"-"`

	// MayReach holds the users and aliases of this system that it may call, or send calls to.
	MayReach Allowed `json:"may_reach"`
	// HonourIndicators lets its forwarded and transferred calls skip the callee's receive list (X2).
	HonourIndicators bool `json:"honour_indicators"`
	// MaxCalls bounds the calls with it, in both directions, over the whole cluster.
	MaxCalls int `json:"max_calls"`
	// MaxRate bounds the new requests that each node takes from it in a second.
	MaxRate int `json:"max_rate"`
}

// FloorKey is an SPK, with the ID and the RAND that both operators have agreed
// (TS 33.180 §5.5). The zero value is no key.
type FloorKey struct {
	ID uint32
	// Key and RAND hold 16 octets each, raw.
	Key, RAND Secret
}

// IsZero reports whether there is no key.
func (k FloorKey) IsZero() bool { return k.Key.IsZero() }

// DefaultPartner returns the settings of a partner of which only the name is known.
func DefaultPartner(name PartnerName) Partner {
	return Partner{Name: name, Enabled: true, Link: LinkKeyup, MayReach: Allowed{Anyone: true}, HonourIndicators: true, MaxCalls: 1000, MaxRate: 200}
}

// Covers reports whether an ID is in one of the partner's domains.
func (p *Partner) Covers(id identity.ID) bool { return slices.Contains(p.Domains, id.Domain()) }

// MayHaveMediaAt reports whether the partner's SDP may name a host, at which this
// system would aim packets. Without Media that is any but this host and its own link.
func (p *Partner) MayHaveMediaAt(host netip.Addr) bool {
	switch host = host.Unmap(); {
	case !host.IsValid(), host.IsUnspecified(): // It names none.
		return true
	case len(p.Media) > 0:
		return slices.ContainsFunc(p.Media, func(prefix netip.Prefix) bool { return prefix.Contains(host) })
	case host.IsLoopback():
		return slices.ContainsFunc(p.Gateways, func(gateway netip.AddrPort) bool { return gateway.Addr().IsLoopback() })
	}
	return host.IsGlobalUnicast()
}

// ProfileOf returns the rights that one of the partner's users has here. Its own
// server has checked those that it needs in order to ask (X1).
func (p *Partner) ProfileOf(id identity.ID) *Profile {
	profile := DefaultProfile(id)
	profile.Enabled, profile.KMS, profile.MayRaiseEmergency, profile.MayCancelEmergency = p.Enabled, p.KMS, true, true
	return &profile
}
