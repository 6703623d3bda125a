package sdp_test

import (
	"bytes"
	"errors"
	"net/netip"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"keyup/media/sdp"
	"keyup/test/tools"
)

const clean = `v=0
o=- 7 1 IN IP4 127.0.0.1
s=-
c=IN IP4 127.0.0.1
t=0 0
m=audio 40000 RTP/SAVP 96 101
i=speech
a=rtpmap:96 AMR-WB/16000
a=fmtp:96 octet-align=1; mode-set=0,1,2
a=ptime:20
a=ssrc:4000000000 cname:alice
a=key-mgmt:mikey AQIDBA==
a=sendrecv
m=application 40002 udp MCPTT
a=fmtp:MCPTT mc_queueing;mc_priority=5;mc_granted;mc_implicit_request;mc_ssrc=9;mc_floor_ssrc=3166165441
`

// edited returns the clean description with each old text replaced by the new.
func edited(oldNew ...string) string {
	text := clean
	for pair := range slices.Chunk(oldNew, 2) {
		if !strings.Contains(text, pair[0]) {
			panic("the description has no " + pair[0])
		}
		text = strings.ReplaceAll(text, pair[0], pair[1])
	}
	return text
}

func parse(t *testing.T, text string) sdp.Description {
	t.Helper()
	d, err := sdp.Parse([]byte(text))
	if err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	return d
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got\n%+v\nwant\n%+v", got, want)
	}
}

func TestParse(t *testing.T) {
	d := parse(t, clean)
	equal(t, d.Speech, sdp.Speech{
		RTP:          netip.MustParseAddrPort("127.0.0.1:40000"),
		RTCP:         netip.MustParseAddrPort("127.0.0.1:40001"),
		Profile:      "RTP/SAVP",
		PayloadTypes: []uint8{96, 101},
		Attributes: []string{
			"rtpmap:96 AMR-WB/16000", "fmtp:96 octet-align=1; mode-set=0,1,2", "ptime:20",
			"ssrc:4000000000 cname:alice", "key-mgmt:mikey AQIDBA==",
		},
	})
	equal(t, d.Floor, &sdp.Floor{
		Address:  netip.MustParseAddrPort("127.0.0.1:40002"),
		Queueing: true, Priority: 5, Granted: true, ImplicitRequest: true, SSRC: 9, FloorSSRC: 3166165441,
	})
	if ssrc, ok := d.Speech.SSRC(); !ok || ssrc != 4000000000 {
		t.Errorf("SSRC = %d, %t", ssrc, ok)
	}
	if _, ok := (sdp.Speech{}).SSRC(); ok {
		t.Error("found an SSRC that was not declared")
	}
}

func untidyForms() map[string]string {
	const connection, key = "c=IN IP4 127.0.0.1\n", "a=key-mgmt:mikey AQIDBA==\n"
	return map[string]string{
		"CRLF":                edited("\n", "\r\n"),
		"no final line end":   strings.TrimSpace(clean),
		"blank lines, spaces": "\r\n" + edited("\n", " \t\n \n", "m=audio ", "m=audio  ", "ptime:", "ptime: "),
		"byte order mark":     "\ufeff" + clean,
		"final NUL":           clean + "\x00",
		"letter case":         edited("udp MCPTT", "UDP mcptt", "fmtp:MCPTT", "FMTP:mcptt", "RTP/SAVP", "rtp/savp", "IN IP4", "in ip4"),
		"mc_queing":           edited("mc_queueing", "mc_queing"),
		"colons":              edited(";mc_", ":mc_"),
		"spaced parameters":   edited(";mc_", " ; mc_", "mc_granted", "mc_granted;mc_new=1;"),
		"media-level c=":      edited(connection, "", "i=speech\n", connection, "udp MCPTT\n", "udp MCPTT\n"+connection),
		"c= after t=":         edited(connection, "", "t=0 0\n", "t=0 0\n"+connection),
		"IPv4 as IPv6":        edited("c=IN IP4 ", "c=IN IP6 ::ffff:"),
		"no s= or t=":         edited("s=-\n", "", "t=0 0\n", ""),
		"odd o= and b=":       edited("o=- 7", "o=Alice Smith 0x7", "i=speech", "b=NEW:1"),
		"session-level key":   edited(key, "", "t=0 0\n", "t=0 0\n"+key),
		"overridden session":  edited("t=0 0\n", "t=0 0\na=key-mgmt:mikey b3RoZXI=\na=inactive\n"),
		"no direction":        edited("a=sendrecv\n", ""),
		"hop-by-hop lines":    edited("i=speech", "a=rtcp:40001\na=crypto:1 X inline:secret\na=candidate:1"),
	}
}

func TestUntidyFormsReadAsTheCleanOne(t *testing.T) {
	for name, text := range untidyForms() {
		t.Run(name, func(t *testing.T) { equal(t, parse(t, text), parse(t, clean)) })
	}
}

func TestDirection(t *testing.T) {
	for _, c := range []struct {
		text            string
		want, reverse   sdp.Direction
		sends, receives bool
	}{
		{clean, sdp.SendRecv, sdp.SendRecv, true, true},
		{edited("sendrecv", "sendonly"), sdp.SendOnly, sdp.RecvOnly, true, false},
		{edited("a=sendrecv\n", "", "t=0 0", "a=recvonly"), sdp.RecvOnly, sdp.SendOnly, false, true},
		{edited("sendrecv", "inactive"), sdp.Inactive, sdp.Inactive, false, false},
		{edited("127.0.0.1", "0.0.0.0"), sdp.SendOnly, sdp.RecvOnly, true, false},
		{edited("127.0.0.1", "0.0.0.0", "sendrecv", "recvonly"), sdp.Inactive, sdp.Inactive, false, false},
	} {
		got := parse(t, c.text).Speech.Direction
		equal(t, []sdp.Direction{got, got.Reverse()}, []sdp.Direction{c.want, c.reverse})
		equal(t, []bool{got.Sends(), got.Receives()}, []bool{c.sends, c.receives})
	}
}

func TestRTCP(t *testing.T) {
	s := parse(t, edited("i=speech", "a=rtcp:5001 IN IP6 ::1\na=rtcp-mux")).Speech
	equal(t, s.RTCP.String(), "[::1]:5001")
	equal(t, s.RTCPMux, true)
}

func TestRejectedFloorIsNoFloor(t *testing.T) {
	equal(t, parse(t, edited("40002", "0")).Floor, nil)
	equal(t, parse(t, edited("40002 udp MCPTT", "0 udp")).Floor, nil)
}

func TestRefusals(t *testing.T) {
	const malformed, unacceptable = false, true
	for _, c := range []struct {
		text         string
		unacceptable bool
		cause        string
	}{
		{"", malformed, "v=0"},
		{"<html>", malformed, "v=0"},
		{edited("s=-", "secret"), malformed, "line 3"},
		{edited("ptime:20", "crypto:secret\x00x"), malformed, "control character"},
		{edited("c=IN IP4 127.0.0.1\n", ""), malformed, "no c= line"},
		{edited("c=IN IP4 127.0.0.1", "c=IN IP4"), malformed, "c= needs"},
		{edited("c=IN IP4", "c=IN IP5"), malformed, "IP5"},
		{edited("127.0.0.1", "127.0.0.256"), malformed, "not an IP address"},
		{edited("40000", "70000"), malformed, "70000"},
		{edited(" 96 101", ""), malformed, "m= needs"},
		{edited(" 101", " 128"), malformed, "payload type"},
		{edited("i=speech", "a=rtcp:none"), malformed, "a=rtcp"},
		{edited("priority=5", "priority=256"), malformed, "mc_priority"},
		{edited("mc_ssrc=9", "mc_ssrc=-1"), malformed, "mc_ssrc"},
		{clean + "a=" + strings.Repeat("x", sdp.MaxSize), malformed, "octets"},
		{clean + strings.Repeat("a=x\n", sdp.MaxLines), malformed, "lines"},
		{clean + strings.Repeat("m=video 0 RTP/AVP 31\n", sdp.MaxMediaLines), malformed, "media lines"},
		{edited(" 101", strings.Repeat(" 8", sdp.MaxPayloadTypes)), malformed, "payload types"},
		{edited("m=audio", "m=video"), unacceptable, "no audio"},
		{edited("40000", "0"), unacceptable, "no audio"},
		{edited("40000", "65535"), unacceptable, "RTCP"},
		{edited("127.0.0.1", "alice.example.org"), unacceptable, "host name"},
		{edited("127.0.0.1", "224.2.1.1/127"), unacceptable, "unicast"},
		{edited("127.0.0.1", "255.255.255.255"), unacceptable, "unicast"},
		{edited("udp MCPTT", "udp MCPTT\nc=IN IP6 ff02::1"), unacceptable, "unicast"},
		{edited("RTP/SAVP", "UDP/TLS/RTP/SAVPF"), unacceptable, "UDP/TLS"},
		{edited("key-mgmt:mikey", "crypto:1 X inline:secret"), unacceptable, "SDES"},
	} {
		_, err := sdp.Parse([]byte(c.text))
		if err == nil || errors.Is(err, sdp.ErrUnacceptable) != c.unacceptable ||
			!strings.Contains(err.Error(), c.cause) || strings.Contains(err.Error(), "secret") {
			t.Errorf("got %v; want a mention of %q, unacceptable: %t", err, c.cause, c.unacceptable)
		}
	}
}

func TestOtherClientsOffers(t *testing.T) {
	for name, want := range map[string]sdp.Floor{
		"invite-floor-ssrc.sip": {Address: netip.MustParseAddrPort("127.0.0.1:20126"), FloorSSRC: 3166165441},
		"invite-tel-target.sip": {Address: netip.MustParseAddrPort("127.0.0.1:40102"), Queueing: true, Priority: 5},
	} {
		message, err := os.ReadFile(tools.Shared(t, "samples/"+name))
		if err != nil {
			t.Fatal(err)
		}
		_, part, _ := bytes.Cut(message, []byte("application/sdp\r\n\r\n"))
		body, _, _ := bytes.Cut(part, []byte("\r\n--"))
		d := parse(t, string(body))
		equal(t, d.Floor, &want)
		equal(t, d.Speech.RTCP.Port(), want.Address.Port()-1)
	}
}

// FuzzParse checks that whatever is read can be written, and read back the same.
func FuzzParse(f *testing.F) {
	f.Add([]byte(crowded))
	for _, text := range untidyForms() {
		f.Add([]byte(text))
	}
	for line := range usableCryptos {
		f.Add([]byte(withCrypto("RTP/SAVP", line)))
		f.Add([]byte(withCrypto("RTP/AVP", line) + "a=key-mgmt:mikey AQID\n"))
	}
	for line := range unusableCryptos {
		f.Add([]byte(withCrypto("RTP/SAVPF", line, tag80+inline)))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		d, err := sdp.Parse(body)
		if err != nil {
			return
		}
		passed := sdp.Description{Speech: d.Speech.WithoutSDES()}
		if text := passed.Offer(sdp.Origin{}); bytes.Contains(text, []byte("\na=crypto")) || passed.Speech.Protected() != d.Speech.EndToEnd() {
			t.Fatalf("the other hop would be sent\n%s", text)
		}
		written := d.Answer(d, sdp.Origin{})
		if len(written) > sdp.MaxSize || bytes.Count(written, []byte("\n")) > sdp.MaxLines {
			return // The lines that the input left out took it past a limit.
		}
		if d.Floor != nil {
			d.Floor.Priority = min(d.Floor.Priority, sdp.MaxPriority)
		}
		again := parse(t, string(written))
		equal(t, again.Speech, d.Speech)
		equal(t, again.Floor, d.Floor)
	})
}
