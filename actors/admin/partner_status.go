package admin

import (
	"crypto/sha256"
	"fmt"
	"net/netip"
	"time"

	"keyup/config"
)

// LinkState is how a partner's link is.
type LinkState string

// The states of a link. One gateway that answers is enough for it to be up.
const (
	LinkUp   LinkState = "up"
	LinkDown LinkState = "down"
	CutOff   LinkState = "cut-off"
)

// PartnerStatus is one node's view of a partner's link.
type PartnerStatus struct {
	Name    config.PartnerName `json:"name"`
	Link    config.Link        `json:"link"`
	Domains []string           `json:"domains"`
	State   LinkState          `json:"state"`
	// Gateways is empty for a partner that is cut off.
	Gateways []Gateway `json:"gateways,omitempty"`
	// Expires is when the link's certificates will no longer do, as far as this side holds them.
	Expires time.Time `json:"expires,omitzero"`
}

// Gateway is how one of a partner's gateways is, and since when.
type Gateway struct {
	Address netip.AddrPort `json:"address"`
	Up      bool           `json:"up"`
	// Cause is why it is down.
	Cause string    `json:"cause,omitempty"`
	Since time.Time `json:"since,omitzero"`
}

// Partner is all that the API shows of a partner. It holds no key.
type Partner struct {
	PartnerStatus
	Settings    config.Partner `json:"settings"`
	HasFloorKey bool           `json:"has_floor_key"`
	// Ours is what this system shows the partner, and Theirs what it trusts.
	Ours   []Certificate `json:"our_certificates,omitempty"`
	Theirs []Certificate `json:"their_certificates,omitempty"`
}

// PartnerList is every partner, in the order of their names.
type PartnerList []Partner

// Certificate is what two operators compare.
type Certificate struct {
	// Fingerprint is its SHA-256, as openssl x509 -fingerprint -sha256 writes it.
	Fingerprint string    `json:"fingerprint"`
	Expires     time.Time `json:"expires"`
}

func certificatesOf(text config.PEM) (all []Certificate) {
	for _, certificate := range text.Certificates() {
		sum := sha256.Sum256(certificate.Raw)
		fingerprint := fmt.Sprintf("%02X", sum[0])
		for _, octet := range sum[1:] {
			fingerprint += fmt.Sprintf(":%02X", octet)
		}
		all = append(all, Certificate{Fingerprint: fingerprint, Expires: certificate.NotAfter})
	}
	return all
}

func (p partnerRoutes) view(settings *config.Partner) Partner {
	v := Partner{
		PartnerStatus: PartnerStatus{Name: settings.Name, Link: settings.Link, Domains: settings.Domains, State: CutOff},
		Settings:      *settings, HasFloorKey: !settings.FloorKey.IsZero(),
	}
	if settings.Enabled {
		var up bool
		v.State = LinkDown
		if up, v.Gateways = p.partners.Link(settings.Name); up {
			v.State = LinkUp
		}
	}
	if settings.Link.Certified() {
		v.Ours, v.Theirs = certificatesOf(settings.Certificate), certificatesOf(settings.Trust)
		v.Expires = expiry(v.Ours, v.Theirs)
	}
	return v
}

// expiry allows for a link that needs all of our chain, and any one that it trusts.
func expiry(ours, theirs []Certificate) (end time.Time) {
	for _, c := range theirs {
		if c.Expires.After(end) {
			end = c.Expires
		}
	}
	for _, c := range ours {
		if c.Expires.Before(end) {
			end = c.Expires
		}
	}
	return end
}

func (l PartnerList) statuses() (all []PartnerStatus) {
	for _, partner := range l {
		all = append(all, partner.PartnerStatus)
	}
	return all
}
