package admin

import (
	"cmp"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"keyup/actors/admin/api"
	"keyup/config"
)

const (
	certificateYears = 5
	// clockSkew lets a partner whose clock is behind take a new certificate.
	clockSkew = 24 * time.Hour
)

// Invite asks for a partner to be added with new keys.
type Invite struct {
	// Partner needs domains and gateways. Its certificates and keys are made for it.
	Partner config.PartnerKeys `json:"partner"`
	// OurGateways and OurDomains replace what the node knows of its own system.
	OurGateways []string `json:"our_gateways,omitempty"`
	OurDomains  []string `json:"our_domains,omitempty"`
}

// Invitation is the answer to an [Invite].
type Invitation struct {
	Partner Partner `json:"partner"`
	// File is for the partner's operator. It holds their private key, of which there is no other copy.
	File string `json:"file"`
}

func (p partnerRoutes) invite(r *api.Request, request Invite) (invitation Invitation, err error) {
	invitation.Partner, err = p.change(r, func(name config.PartnerName, old *config.Partner, _ []byte) (*config.Partner, error) {
		if err := mayReplace(r, old); err != nil {
			return nil, err
		}
		them := config.DefaultPartner(name)
		if old != nil {
			them = them.OnTermsOf(old)
		}
		if old != nil && old.Link.Certified() {
			them.Link = old.Link
		}
		partner, file, err := request.Make(them, p.partners.Self, time.Now())
		invitation.File = file
		return api.BlameRequest(partner, err)
	})
	return invitation, err
}

// Make returns the partner that this system is to store, which starts as base, and the invitation.
func (i Invite) Make(base config.Partner, self func(config.Link) System, now time.Time) (*config.Partner, string, error) {
	link, _ := i.Partner["link"].(string)
	if strings.EqualFold(link, string(config.LinkSIPTCP)) || strings.EqualFold(link, string(config.LinkSIPUDP)) {
		return nil, "", errors.New("an invitation is for a link of keyup or sip-tls: for the others, write a file and use keyup partner add")
	}
	domain := self(config.LinkKeyup).Domains[0]
	ours, ourErr := newCredential(domain, now)
	theirs, theirErr := newCredential(domain, now)
	if err := errors.Join(ourErr, theirErr); err != nil {
		return nil, "", err
	}
	floorKey := config.NewFloorKey()
	keyed := func(keys config.PartnerKeys, holder, other credential) config.PartnerKeys {
		all := config.PartnerKeys{}
		maps.Copy(all, keys)
		all["certificate"], all["key"], all["floor_key"] = holder.certificate, holder.key, floorKey.Keys()
		all["trust"], all["certified_as"] = other.certificate, other.name
		return all
	}
	them, err := base.InvitedWith(keyed(i.Partner, ours, theirs))
	if err != nil {
		return nil, "", err
	}
	us, err := config.DefaultPartner(nameFor(domain)).WithKeys(keyed(i.describe(self(them.Link), them), theirs, ours))
	if err != nil {
		return nil, "", errors.Join(errors.New("this system cannot be described to the partner: see --our-gateway and --our-domain"), err)
	}
	file, err := us.Invitation()
	return them, file, err
}

// describe returns the keys by which the partner is to reach this system.
func (i Invite) describe(self System, partner *config.Partner) config.PartnerKeys {
	others := slices.DeleteFunc(slices.Clone(self.Domains[1:]), func(domain string) bool { return slices.Contains(partner.Domains, domain) })
	keys := config.PartnerKeys{
		"link":        partner.Link,
		"knows_us_as": partner.Domains,
		"domains":     append(self.Domains[:1:1], others...),
		"gateways":    self.Gateways[:min(len(self.Gateways), config.MaxGateways)],
	}
	if partner.Link != config.LinkKeyup {
		keys["psi"] = self.PSI
	}
	if i.OurDomains != nil {
		keys["domains"] = i.OurDomains
	}
	if i.OurGateways != nil {
		gateways := slices.Clone(i.OurGateways)
		for j, text := range gateways {
			if ip, err := netip.ParseAddr(strings.Trim(text, "[]")); err == nil {
				gateways[j] = netip.AddrPortFrom(ip, self.Port).String()
			}
		}
		keys["gateways"] = gateways
	}
	return keys
}

// nameFor suggests what the partner might call this system.
func nameFor(domain string) config.PartnerName {
	label, _, _ := strings.Cut(domain, ".")
	name, _ := config.ParsePartnerName(label) // It may be too long.
	return cmp.Or(name, "partner")
}

// A credential is what one end of one link shows the other, in PEM.
type credential struct{ name, certificate, key string }

// newCredential makes a certificate that can sign no other. Its name is its
// own, so that a gateway can tell from a handshake which link is meant.
func newCredential(domain string, now time.Time) (credential, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return credential{}, err
	}
	label := strings.ToLower(rand.Text()[:16])
	name := label + "." + domain
	template := &x509.Certificate{
		Subject:     pkix.Name{CommonName: label},
		DNSNames:    []string{name},
		NotBefore:   now.Add(-clockSkew),
		NotAfter:    now.AddDate(certificateYears, 0, 0),
		KeyUsage:    x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},

		BasicConstraintsValid: true,
	}
	certificate, certificateErr := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	private, keyErr := x509.MarshalPKCS8PrivateKey(key)
	return credential{
		name:        name,
		certificate: string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})),
		key:         string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})),
	}, errors.Join(certificateErr, keyErr)
}
