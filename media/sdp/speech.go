package sdp

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"unicode"

	pion "github.com/pion/sdp/v3"
)

func readSpeech(session *pion.SessionDescription, media *pion.MediaDescription, line mediaLine, sdes bool) (Speech, error) {
	s := Speech{
		Profile:    strings.ToUpper(line.protocol),
		Attributes: readEndToEnd(session, media),
		Direction:  readDirection(media.Attributes, readDirection(session.Attributes, SendRecv)),
	}
	_, s.RTCPMux = media.Attribute("rtcp-mux")
	err := s.readKeying(media, sdes)
	if err != nil {
		return Speech{}, err
	}
	if s.PayloadTypes, err = readPayloadTypes(line.formats); err != nil {
		return Speech{}, err
	}
	if s.RTP, err = readAddress(session, media); err != nil {
		return Speech{}, err
	}
	if s.RTCP, err = readRTCP(media, s.RTP); err != nil {
		return Speech{}, err
	}
	if s.RTP.Addr().IsUnspecified() {
		s.Direction = s.Direction.held()
	}
	return s, nil
}

// readKeying lets SRTP through with no key at all, since the key may come in the
// answer. An end-to-end key beats a=crypto, which is never a way round it.
func (s *Speech) readKeying(media *pion.MediaDescription, sdes bool) error {
	if !slices.Contains([]string{"RTP/AVP", "RTP/AVPF", "RTP/SAVP", "RTP/SAVPF"}, s.Profile) {
		return unacceptable("audio over %.32q is not supported", s.Profile)
	}
	_, hasCrypto := media.Attribute("crypto")
	if _, keyed := s.Attribute("key-mgmt"); !hasCrypto || keyed && s.Protected() {
		return nil
	}
	fault := errors.New("it is not for this party")
	if sdes {
		s.Crypto, fault = readCryptos(media.Attributes)
	}
	if len(s.Crypto) == 0 && s.Protected() {
		return unacceptable("SRTP keyed by a=crypto (SDES) cannot be used: %v", fault)
	}
	return nil
}

func readPayloadTypes(formats []string) ([]uint8, error) {
	if len(formats) > MaxPayloadTypes {
		return nil, fmt.Errorf("%d payload types, above the limit of %d", len(formats), MaxPayloadTypes)
	}
	types := make([]uint8, len(formats))
	for i, format := range formats {
		n, err := strconv.ParseUint(format, 10, 7)
		if err != nil {
			return nil, fmt.Errorf("payload type %.16q is not a number from 0 to 127", format)
		}
		types[i] = uint8(n)
	}
	return types, nil
}

// readEndToEnd returns the attributes that the other party must see unchanged,
// because a relay can neither transcode nor rewrite an SRTP header.
func readEndToEnd(session *pion.SessionDescription, media *pion.MediaDescription) []string {
	kept := pick(media.Attributes, "rtpmap", "fmtp", "ptime", "maxptime", "key-mgmt", "ssrc")
	if _, own := media.Attribute("key-mgmt"); !own { // RFC 4567 §3.1: a stream's own overrides.
		kept = append(kept, pick(session.Attributes, "key-mgmt")...)
	}
	return kept
}

func pick(attributes []pion.Attribute, names ...string) []string {
	var picked []string
	for _, attribute := range attributes {
		if slices.Contains(names, attribute.Key) {
			picked = append(picked, attribute.String())
		}
	}
	return picked
}

// readRTCP reads "a=rtcp:<port> [IN IP4 <address>]" (RFC 3605).
func readRTCP(media *pion.MediaDescription, rtp netip.AddrPort) (netip.AddrPort, error) {
	value, present := media.Attribute("rtcp")
	if !present {
		if rtp.Port() == math.MaxUint16 {
			return netip.AddrPort{}, unacceptable("audio port %d leaves no port for RTCP", rtp.Port())
		}
		return nextPort(rtp), nil
	}
	digits, rest, _ := strings.Cut(value, " ")
	port, err := strconv.ParseUint(digits, 10, 16)
	fields := strings.Fields(rest)
	if err != nil || port == 0 || len(fields) != 0 && len(fields) != 3 {
		return netip.AddrPort{}, fmt.Errorf("a=rtcp has %.64q, not a port and perhaps an address", value)
	}
	host := rtp.Addr()
	if len(fields) == 3 {
		host, err = readHost(fields[2])
	}
	return netip.AddrPortFrom(host, uint16(port)), err
}

func nextPort(address netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(address.Addr(), address.Port()+1)
}

func (s Speech) media() *pion.MediaDescription {
	line := mediaLine{media: "audio", protocol: printable(cmp.Or(s.Profile, "RTP/AVP"))}
	for _, payloadType := range s.PayloadTypes {
		line.formats = append(line.formats, strconv.Itoa(int(payloadType)))
	}
	media := line.at(s.RTP.Port())
	media.MediaTitle = new(pion.Information("speech")) // TS 24.379 §6.2.1
	for _, attribute := range s.Attributes {
		media.WithPropertyAttribute(printable(attribute))
	}
	for _, crypto := range s.Crypto {
		media.WithValueAttribute("crypto", printable(crypto.line()))
	}
	if s.RTCP.IsValid() && s.RTCP != nextPort(s.RTP) {
		value := strconv.Itoa(int(s.RTCP.Port()))
		if host := s.RTCP.Addr(); host != s.RTP.Addr() {
			value += " " + connection(host).String()
		}
		media.WithValueAttribute("rtcp", value)
	}
	if s.RTCPMux {
		media.WithPropertyAttribute("rtcp-mux")
	}
	return media.WithPropertyAttribute(s.Direction.String())
}

// printable keeps text that did not come through Parse from adding a line.
func printable(text string) string {
	if !strings.ContainsFunc(text, unicode.IsControl) {
		return text
	}
	return strings.Join(strings.FieldsFunc(text, unicode.IsControl), " ")
}
