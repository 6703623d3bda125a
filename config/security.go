package config

import (
	"fmt"
	"net/netip"
	"net/url"
	"slices"
)

// CoreSettings describe the SIP core, if the node stands behind one.
type CoreSettings struct {
	// Addresses are the hosts whose word is taken for who a client is (RFC 3325).
	Addresses []netip.Prefix
	// TLSCA names the PEM authority of a core that is dialled over TLS, if not one of the host's.
	TLSCA string
}

// Includes reports whether a host is part of the core.
func (c CoreSettings) Includes(host netip.Addr) bool {
	return slices.ContainsFunc(c.Addresses, func(p netip.Prefix) bool { return p.Contains(host) })
}

// OIDCSettings name the OpenID provider whose tokens authorise users. With no Issuer there is none.
type OIDCSettings struct {
	Issuer   string
	Audience string
	// TLSCA names the PEM authority of the provider, if not one of the host's.
	TLSCA string
}

// DigestChoice says which hash functions a digest may use (RFC 8760).
type DigestChoice string

// The choices.
const (
	DigestBoth   DigestChoice = "both"
	DigestSHA256 DigestChoice = "sha-256"
	DigestMD5    DigestChoice = "md5"
)

// Protection says what clients must protect (TS 33.180). The zero value requires nothing.
type Protection struct {
	Speech SpeechProtection `json:"speech"`
	// Control is SRTCP for floor control and RTCP, under the client's CSK.
	Control Demand `json:"control"`
	// Confidentiality and Integrity are those of XML bodies, under the same key.
	Confidentiality Demand `json:"confidentiality"`
	Integrity       Demand `json:"integrity"`
}

// NeedsCSK reports whether an MCPTT client cannot comply without one.
func (p Protection) NeedsCSK() bool {
	return slices.Contains([]Demand{p.Control, p.Confidentiality, p.Integrity}, Required)
}

// Demand says whether a protection is used.
type Demand string

// The demands.
const (
	Off      Demand = "off"      // Never.
	Optional Demand = "optional" // With a client that uses it.
	Required Demand = "required" // With every client.
)

// SpeechProtection is the least that a call's speech may have.
type SpeechProtection string

// The levels.
const (
	SpeechOptional  SpeechProtection = "optional"
	SpeechEncrypted SpeechProtection = "encrypted" // From end to end, or on each hop.
	SpeechEndToEnd  SpeechProtection = "end-to-end"
)

// issuerURL keeps the text as typed, since a token's iss must match it exactly.
func issuerURL(text string) (string, error) {
	issuer, err := url.Parse(text)
	switch {
	case err != nil, issuer.Hostname() == "", issuer.User != nil, issuer.RawQuery != "", issuer.Fragment != "":
	case issuer.Scheme == "https":
		return text, nil
	case issuer.Scheme == "http" && (peer{host: issuer.Hostname()}).isLoopback():
		return text, nil
	}
	return "", fmt.Errorf("%s is not an issuer: write it like https://id.example.org, or with http on loopback", quote(text))
}

func (l *settingsLoader) checkSecurity() {
	switch {
	case l.OIDC.Issuer != "" && l.OIDC.Audience == "":
		l.mistakes.add(l.given["oidc.issuer"], "oidc.issuer needs oidc.audience: give the aud that the provider puts in tokens for this service")
	case l.OIDC.Issuer != "", len(l.mistakes.found) > 0 && l.given.has("oidc.issuer"): // It may have been refused already.
	case l.OIDC.Audience != "":
		l.mistakes.add(l.given["oidc.audience"], "oidc.audience needs oidc.issuer: give both or neither")
	case l.OIDC.TLSCA != "":
		l.mistakes.add(l.given["oidc.tls_ca"], "oidc.tls_ca needs oidc.issuer: without that, no token is asked for")
	}
	if core := l.Core.Addresses; len(core) > 0 && l.Bind.IsValid() && !slices.ContainsFunc(core, func(p netip.Prefix) bool { return p.Addr().Is4() == l.Bind.Is4() }) {
		l.mistakes.add(l.given["core.addresses"], "core.addresses has none of the same IP version as bind")
	}
	for _, file := range []setting{{"keyring", l.Keyring}, {"oidc.tls_ca", l.OIDC.TLSCA}, {"core.tls_ca", l.Core.TLSCA}} {
		l.checkFiles("", file)
	}
	if l.Advertise.IsValid() && l.Bind.IsValid() && l.Advertise.Is4() != l.Bind.Is4() {
		l.mistakes.add(l.given["advertise"], "advertise and bind are not of the same IP version")
	}
}
