package config

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// PartnerKeys are some keys of a partner. Unlike a [Partner], they hold
// secrets in clear: they are for a request, never for a log.
type PartnerKeys = Keys

// With returns the partner as some keys, in YAML or JSON, change it. It reads no
// file, so the text may come from anybody. [Provisioning.Check] finds the other mistakes.
func (p Partner) With(text []byte) (*Partner, error) {
	return p.read(newProvisioningReader("", ""), text)
}

func (p Partner) read(r *provisioningReader, text []byte) (*Partner, error) {
	name := p.Name
	document, err := parseDocument("", text, &r.mistakes)
	if err != nil {
		return nil, err
	}
	r.owner = partnerOwner(name)
	document.at = r.within(document.at)
	seen := r.partnerKeys(&p).read(document)
	if p.Name != name {
		r.failAt("name", "name: a partner cannot be renamed: remove it, and add it again")
	}
	if len(r.mistakes.found) == 0 {
		r.completePartner(&p, seen)
	}
	if len(r.mistakes.found) == 0 {
		r.checkSecrets(&p, &r.mistakes)
	}
	if err := r.mistakes.err(); err != nil {
		return nil, err
	}
	return &p, nil
}

// WithKeys is like [Partner.With].
func (p Partner) WithKeys(keys PartnerKeys) (*Partner, error) {
	text, err := json.Marshal(keys)
	if err != nil {
		return nil, err
	}
	return p.With(text)
}

// InvitedWith is [Partner.WithKeys] for a partner that runs Keyup, whose default port for TLS is not SIP's.
func (p Partner) InvitedWith(keys PartnerKeys) (*Partner, error) {
	text, err := json.Marshal(keys)
	if err != nil {
		return nil, err
	}
	r := newProvisioningReader("", "")
	r.invited = true
	return p.read(r, text)
}

// OnTermsOf returns the partner with what this system's operator has decided for
// old, so that new keys or gateways neither restore it nor widen its rights.
func (p Partner) OnTermsOf(old *Partner) Partner {
	p.Enabled, p.KMS, p.MayReach, p.HonourIndicators = old.Enabled, old.KMS, old.MayReach, old.HonourIndicators
	p.MaxCalls, p.MaxRate, p.Media = old.MaxCalls, old.MaxRate, old.Media
	return p
}

// description returns the keys that say who a partner is, and how it is reached.
func (p *Partner) description() PartnerKeys {
	keys := PartnerKeys{"name": p.Name, "domains": p.Domains, "link": p.Link, "gateways": p.Gateways}
	if p.KnowsUsAs != nil {
		keys["knows_us_as"] = p.KnowsUsAs
	}
	if p.Link != LinkKeyup {
		keys["psi"] = p.PSI
	}
	if p.Link.Certified() {
		keys["certified_as"], keys["trust"], keys["certificate"], keys["key"] = p.CertifiedAs, p.Trust, p.Certificate, p.Key.Reveal()
	} else {
		keys["sources"] = p.Sources
	}
	if !p.FloorKey.IsZero() {
		keys["floor_key"] = p.FloorKey.Keys()
	}
	return keys
}

// Keys returns all the keys of a partner.
func (p *Partner) Keys() PartnerKeys {
	keys := p.description()
	keys["enabled"], keys["kms"], keys["may_reach"], keys["honour_indicators"] = p.Enabled, p.KMS, p.MayReach.Words(), p.HonourIndicators
	keys["max_calls"], keys["max_rate"] = p.MaxCalls, p.MaxRate
	if p.Media != nil {
		keys["media"] = p.Media
	}
	return keys
}

// Words returns the set as a file lists it.
func (a Allowed) Words() (words []string) {
	switch {
	case a.Anyone:
		words = []string{"anyone"}
	case a.Nobody():
		words = []string{"nobody"}
	}
	for _, id := range a.IDs {
		words = append(words, string(id))
	}
	return words
}

// ReadPartnerKeys reads a command line's KEY=VALUE pairs. A list has commas between
// its items. It reads the PEM files that they name, and leaves the rest for [Partner.With].
func ReadPartnerKeys(pairs []string) (PartnerKeys, error) {
	keys := PartnerKeys{}
	for _, pair := range pairs {
		name, text, found := strings.Cut(pair, "=")
		if !found {
			return nil, errors.New("write each change as KEY=VALUE, with no space, like max_calls=50")
		}
		if _, twice := keys[name]; twice {
			return nil, fmt.Errorf("%s is given twice: keep one, with commas between the items of a list", quote(name))
		}
		var err error
		if keys[name], err = commandLineValue(name, strings.TrimSpace(text)); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	return keys, nil
}

func commandLineValue(name, text string) (any, error) {
	switch {
	case slices.Contains([]string{"trust", "certificate", "key"}, name) && text != "" && !isPEM(text):
		return readPEM(".", text)
	case name == "floor_key":
		var parts map[string]string
		if yaml.Unmarshal([]byte(text), &parts) != nil {
			return nil, errors.New("write it like '{id: HEX, key: HEX, rand: HEX}'")
		}
		return parts, nil
	case slices.Contains([]string{"domains", "gateways", "sources", "media", "knows_us_as", "may_reach"}, name):
		var items []string
		if strings.HasPrefix(text, "[") && yaml.Unmarshal([]byte(text), &items) == nil && strings.HasSuffix(text, "]") {
			return items, nil
		}
		return strings.Fields(strings.ReplaceAll(text, ",", " ")), nil
	}
	return text, nil
}
