package config

import (
	"cmp"
	"crypto/tls"
	"fmt"
	"iter"
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"keyup/config/identity"
)

// The limits on partners.
const (
	maxPartners = 64
	maxDomains  = 64
	maxSources  = 64
	mostRate    = 100_000
	// MaxGateways bounds the gateways of one partner.
	MaxGateways = 16
)

// partnerKeys returns the keys that fill p.
func (r *provisioningReader) partnerKeys(p *Partner) keys {
	return keys{
		{"name", into(&p.Name, ParsePartnerName)},
		{"enabled", into(&p.Enabled, boolean)},
		{"domains", listInto(&p.Domains, maxDomains, domainName)},
		{"knows_us_as", listInto(&p.KnowsUsAs, maxDomains, domainName)},
		{"kms", optional(&p.KMS, kms)},
		{"link", into(&p.Link, oneOf(LinkKeyup, LinkSIPTLS, LinkSIPTCP, LinkSIPUDP))},
		{"gateways", listInto(&p.Gateways, MaxGateways, gateway)},
		{"psi", optional(&p.PSI, serviceIdentity)},
		{"sources", listInto(&p.Sources, maxSources, source)},
		{"media", listInto(&p.Media, maxSources, source)},
		{"certified_as", optional(&p.CertifiedAs, domainName)},
		{"trust", optional(&p.Trust, r.certificates)},
		{"certificate", optional(&p.Certificate, r.certificates)},
		{"key", r.privateKeyInto(&p.Key)},
		{name: "floor_key"},
		{"floor_key.id", p.FloorKey.part("id", into(&p.FloorKey.ID, floorKeyID))},
		{"floor_key.key", p.FloorKey.part("key", into(&p.FloorKey.Key, floorKeyOctets))},
		{"floor_key.rand", p.FloorKey.part("rand", into(&p.FloorKey.RAND, floorKeyOctets))},
		{"may_reach", r.allowed(&p.MayReach)},
		{"honour_indicators", into(&p.HonourIndicators, boolean)},
		{"max_calls", into(&p.MaxCalls, number(1, mostCalls))},
		{"max_rate", into(&p.MaxRate, number(1, mostRate))},
	}
}

func (r *provisioningReader) readPartners(items iter.Seq[value]) {
	for item := range items {
		p, before := DefaultPartner(""), len(r.mistakes.found)
		seen := r.readEntry(KindPartner, item, r.partnerKeys(&p))
		if p.Name == "" || !r.claim(seen["name"], "this name is also given %s: each partner needs its own", r.owner) {
			continue
		}
		if len(r.mistakes.found) == before { // A key with a bad value is not also missing.
			r.completePartner(&p, seen)
		}
		r.Partners = append(r.Partners, p)
	}
}

// completePartner fills in the defaults that depend on other keys, and checks
// the keys against each other.
func (r *provisioningReader) completePartner(p *Partner, seen given) {
	if len(p.Domains) == 0 {
		r.failAt("domains", "domains is missing: list those of the partner's users, like [fire.example.org]")
		return
	}
	if len(p.Gateways) == 0 {
		r.failAt("gateways", "gateways is missing: list the partner's IP addresses")
	}
	port := p.Link.defaultPort()
	if r.invited && p.Link == LinkSIPTLS {
		port = DefaultSettings().Partners.TLSPort
	}
	var gateways []netip.AddrPort
	for _, g := range p.Gateways {
		gateways = appendNew(gateways, netip.AddrPortFrom(g.Addr(), cmp.Or(g.Port(), port)))
	}
	p.Gateways = gateways

	// What a change of link leaves behind is no mistake.
	unused := func(key string, set bool, links string) {
		if set && seen.has(key) {
			r.failAt(key, "%s is for %s, and this one is %s: leave it out, or change link", key, links, p.Link)
		}
	}
	if p.Link == LinkKeyup {
		unused("psi", p.PSI != "", "a SIP link")
		p.PSI = ""
	} else {
		p.PSI = cmp.Or(p.PSI, identity.ID(defaultPSIPrefix+p.Domains[0]))
	}
	if p.Link.Certified() {
		unused("sources", p.Sources != nil, "a link of sip-tcp or sip-udp")
		p.Sources, p.CertifiedAs = nil, cmp.Or(p.CertifiedAs, p.Domains[0])
		r.checkCredentials(p)
	} else {
		const certified = "a link of keyup or sip-tls"
		unused("trust", p.Trust != "", certified)
		unused("certificate", p.Certificate != "", certified)
		unused("key", !p.Key.IsZero(), certified)
		unused("certified_as", p.CertifiedAs != "", certified)
	}
	r.completeFloorKey(p, seen)
}

// failAt blames a key of the entry that is being read, or the entry if it lacks the key.
func (r *provisioningReader) failAt(key, format string, args ...any) {
	r.mistakes.add(r.placeOf(mention{owner: r.owner, key: key}), format, args...)
}

// checkCredentials overlooks dates: a certificate that has expired must not keep a node from starting.
func (r *provisioningReader) checkCredentials(p *Partner) {
	if p.Trust == "" {
		r.failAt("trust", "trust is missing: a link of %s needs the partner's certificate, or the authority that signs it", p.Link)
	}
	if p.Certificate == "" {
		r.failAt("certificate", lacksCredentials, p.Link)
	} else if _, err := tls.X509KeyPair([]byte(p.Certificate), p.Key.Bytes()); err != nil && !p.Key.IsZero() {
		r.failAt("key", "key: it is not the private key of the first certificate in certificate")
	}
}

const lacksCredentials = "certificate or key is missing: a link of %s needs both, for this system to show the partner"

// checkSecrets is apart from the reading of a file, since an import takes those that it lacks from the store.
func (p *Provisioning) checkSecrets(partner *Partner, found *mistakes) {
	o := partnerOwner(partner.Name)
	if partner.Link.Certified() && partner.Key.IsZero() {
		found.add(p.placeOf(mention{owner: o, key: "certificate"}), lacksCredentials, partner.Link)
	}
	if partner.Link == LinkKeyup && partner.FloorKey.IsZero() {
		found.add(p.placeOf(mention{owner: o, key: "floor_key"}), "floor_key is missing: a link of keyup needs one, and keyup partner invite makes it")
	}
}

// listInto reads a list, and drops what it repeats.
func listInto[T comparable](target *[]T, most int, parse parser[T]) field {
	return listField(target, func(v value) {
		*target = nil
		items := v.items()
		if len(items) > most {
			v.fail("lists more than the limit of %d", most)
			return
		}
		for _, item := range items {
			if result, ok := parse.from(item); ok {
				*target = appendNew(*target, result)
			}
		}
	})
}

func appendNew[T comparable](list []T, item T) []T {
	if slices.Contains(list, item) {
		return list
	}
	return append(list, item)
}

var partnerNameForm = regexp.MustCompile(`^[a-z0-9][a-z0-9-]{0,31}$`)

// ParsePartnerName reads the name of a partner, in any case.
func ParsePartnerName(text string) (PartnerName, error) {
	name := strings.ToLower(text)
	if !partnerNameForm.MatchString(name) {
		return "", fmt.Errorf("%s is not the name of a partner: use up to 32 letters, digits and hyphens, like county-fire", quote(text))
	}
	return PartnerName(name), nil
}

// gateway leaves the port zero if there is none.
func gateway(text string) (netip.AddrPort, error) {
	p, _ := parsePeer(text) // Its advice allows a host name.
	address, err := netip.ParseAddr(p.host)
	if err != nil {
		return netip.AddrPort{}, fmt.Errorf("%s is not the IP address of one host: write it like 192.0.2.10, or with a port, like 192.0.2.10:7950", quote(text))
	}
	return netip.AddrPortFrom(address, p.port), nil
}

func source(text string) (netip.Prefix, error) {
	if host, err := gateway(text); err == nil && host.Port() == 0 {
		return hostPrefix(host), nil
	}
	prefix, err := netip.ParsePrefix(text)
	switch {
	case err != nil || prefix.Addr().Is4In6():
		return prefix, fmt.Errorf("%s is not an IP address or a prefix: write it like 192.0.2.10 or 192.0.2.0/24, with no port", quote(text))
	case prefix.Bits() == 0:
		return prefix, fmt.Errorf("%s would have anybody trusted: list only the other side's own addresses", quote(text))
	case prefix != prefix.Masked():
		return prefix, fmt.Errorf("%s could mean the host or its network: write %s or %s", quote(text), prefix.Addr(), prefix.Masked())
	}
	return prefix, nil
}

func hostPrefix(host netip.AddrPort) netip.Prefix {
	return netip.PrefixFrom(host.Addr(), host.Addr().BitLen())
}
