package linktest

import (
	"net/netip"
	"testing"

	"keyup/config"
	"keyup/config/identity"
)

// System is what one operator tells another.
type System struct {
	Name     config.PartnerName
	Domain   string
	Gateways []netip.AddrPort
	Identity
}

// NewSystem returns one in the domain name.example, with a self-signed certificate.
func NewSystem(t testing.TB, name config.PartnerName, gateways ...netip.AddrPort) System {
	t.Helper()
	domain := string(name) + ".example"
	return System{Name: name, Domain: domain, Gateways: gateways, Identity: SelfSigned(t, domain)}
}

// PSI returns the system's service identity.
func (s System) PSI() identity.ID { return identity.ID("sip:mcptt@" + s.Domain) }

// Partner returns the settings that the system needs for another.
func (s System) Partner(other System, link config.Link) *config.Partner {
	p := config.DefaultPartner(other.Name)
	p.Link, p.Domains, p.Gateways, p.PSI = link, []string{other.Domain}, other.Gateways, other.PSI()
	if link.Certified() {
		p.Trust, p.CertifiedAs, p.Certificate, p.Key = other.Trust, other.CertifiedAs, s.Certificate, s.Key
	}
	return &p
}

// Pair returns the settings that two systems need for each other.
func Pair(a, b System, link config.Link) (forA, forB *config.Partner) {
	return a.Partner(b, link), b.Partner(a, link)
}
