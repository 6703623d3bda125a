// Package sdp reads and writes the session description of an MCPTT call: one
// speech stream and, optionally, its floor control channel (RFC 8866, RFC 3264,
// TS 24.380 §12 and §14). It reads what clients really send, and writes only
// the clean form.
package sdp

import (
	"net/netip"
	"strconv"
	"strings"
)

// Description is one party's side of a call. It is a value: copies share
// their slices and Floor, which no method changes.
type Description struct {
	Speech Speech
	// Floor is nil if there is no floor control, or it was rejected with port 0.
	Floor *Floor

	layout []mediaLine // As parsed; nil in a description built by hand.
}

// Speech is the audio stream.
type Speech struct {
	// RTP has an unspecified address (0.0.0.0) in an old-style hold.
	RTP netip.AddrPort
	// RTCP is always filled by Parse: from a=rtcp (RFC 3605), or the next port.
	RTCP    netip.AddrPort
	RTCPMux bool // RFC 5761
	// Profile is RTP/AVP, RTP/AVPF, RTP/SAVP or RTP/SAVPF.
	Profile      string
	PayloadTypes []uint8
	// Attributes are those that pass from end to end, without their "a=":
	// rtpmap, fmtp, ptime, maxptime, key-mgmt and ssrc.
	Attributes []string
	Direction  Direction
	// Crypto has the a=crypto lines that we could use, which key this hop only. It is empty if the speech is EndToEnd.
	Crypto []Crypto
}

// Attribute returns the value of the first attribute with the given name.
func (s Speech) Attribute(name string) (string, bool) {
	for _, attribute := range s.Attributes {
		if key, value, _ := strings.Cut(attribute, ":"); strings.EqualFold(key, name) {
			return value, true
		}
	}
	return "", false
}

// Protected reports whether the profile is SRTP's. An offer of another may still have Crypto (RFC 8643).
func (s Speech) Protected() bool { return strings.Contains(s.Profile, "SAVP") }

// EndToEnd reports whether the speech is SRTP whose key the server is not given.
func (s Speech) EndToEnd() bool { return s.Protected() && len(s.Crypto) == 0 }

// KeyManagement returns the key that only the other party can open (RFC 4567), or "".
func (s Speech) KeyManagement() string {
	value, _ := s.Attribute("key-mgmt")
	return value
}

// WithoutSDES returns the speech as it is between the hops.
func (s Speech) WithoutSDES() Speech {
	if len(s.Crypto) > 0 {
		s.Profile, s.Crypto = strings.Replace(s.Profile, "SAVP", "AVP", 1), nil
	}
	return s
}

// WithSDES returns clear speech as it is on a hop with these keys, which the other end may decline unless we insist.
func (s Speech) WithSDES(crypto []Crypto, insist bool) Speech {
	if s.Crypto = crypto; insist {
		s.Profile = strings.Replace(s.Profile, "/AVP", "/SAVP", 1)
	}
	return s
}

// SSRC returns the source that the party declared with a=ssrc (RFC 5576).
func (s Speech) SSRC() (uint32, bool) {
	value, _ := s.Attribute("ssrc")
	id, _, _ := strings.Cut(value, " ")
	ssrc, err := strconv.ParseUint(id, 10, 32)
	if err != nil {
		return 0, false
	}
	return uint32(ssrc), true
}

// mediaLine is an m= line. An answer must repeat each one, in order, even
// those that we do not use (RFC 3264 §6).
type mediaLine struct {
	media, protocol string
	formats         []string
	role            role
}

// role is what a media line is used for.
type role uint8

const (
	unused role = iota
	speechRole
	floorRole
)
