package sdp_test

import (
	"net/netip"
	"strings"
	"testing"

	"keyup/media/sdp"
)

const crowded = `v=0
c=IN IP4 127.0.0.1
m=application 5006 UDP mcptt
m=video 5008 RTP/AVP 31 32
m=audio 5000 RTP/SAVP 8
a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:c2VjcmV0
m=audio 5002 RTP/AVP 8
m=audio 5004 RTP/AVP 0
m=image 5010 udptl t38
`

func mediaLines(body []byte) []string {
	var lines []string
	for line := range strings.Lines(string(body)) {
		if strings.HasPrefix(line, "m=") {
			lines = append(lines, strings.TrimSpace(line))
		}
	}
	return lines
}

func TestOfferIsTheCleanForm(t *testing.T) {
	for _, text := range untidyForms() {
		equal(t, string(parse(t, text).Offer(sdp.Origin{SessionID: 7, Version: 1})), edited("\n", "\r\n"))
	}
}

func TestAnswerKeepsTheOffersLines(t *testing.T) {
	offer := parse(t, crowded)
	equal(t, offer.Speech.RTP.Port(), 5002)
	answer := sdp.Description{
		Speech: sdp.Speech{RTP: netip.MustParseAddrPort("127.0.0.2:6000"), PayloadTypes: []uint8{8}},
		Floor:  &sdp.Floor{Address: netip.MustParseAddrPort("127.0.0.2:6002")},
	}
	want := []string{
		"m=application 6002 udp MCPTT", "m=video 0 RTP/AVP 31 32", "m=audio 0 RTP/SAVP 8",
		"m=audio 6000 RTP/AVP 8", "m=audio 0 RTP/AVP 0", "m=image 0 udptl t38",
	}
	equal(t, mediaLines(answer.Answer(offer, sdp.Origin{})), want)

	withoutFloor := sdp.Description{Speech: answer.Speech}
	want[0] = "m=application 0 udp MCPTT"
	equal(t, mediaLines(withoutFloor.Answer(offer, sdp.Origin{})), want)

	// Offers built by hand have no parsed lines.
	equal(t, mediaLines(withoutFloor.Answer(answer, sdp.Origin{})), []string{want[3], want[0]})
	equal(t, mediaLines(answer.Answer(withoutFloor, sdp.Origin{})), []string{want[3]})
}

func TestWriteUncommonValues(t *testing.T) {
	d := sdp.Description{
		Speech: sdp.Speech{
			RTP:          netip.MustParseAddrPort("[::1]:6000"),
			RTCP:         netip.MustParseAddrPort("127.0.0.2:7000"),
			RTCPMux:      true,
			PayloadTypes: []uint8{0},
			Attributes:   []string{"ptime:20\r\nm=video 9 RTP/AVP 31"},
			Direction:    sdp.RecvOnly,
		},
		Floor: &sdp.Floor{Address: netip.MustParseAddrPort("127.0.0.3:6002"), Priority: 200},
	}
	equal(t, strings.ReplaceAll(string(d.Offer(sdp.Origin{SessionID: 1, Version: 2})), "\r\n", "\n"), `v=0
o=- 1 2 IN IP6 ::1
s=-
c=IN IP6 ::1
t=0 0
m=audio 6000 RTP/AVP 0
i=speech
a=ptime:20 m=video 9 RTP/AVP 31
a=rtcp:7000 IN IP4 127.0.0.2
a=rtcp-mux
a=recvonly
m=application 6002 udp MCPTT
c=IN IP4 127.0.0.3
a=fmtp:MCPTT mc_priority=99
`)
}

func BenchmarkParseAndAnswer(b *testing.B) {
	body := []byte(clean)
	for b.Loop() {
		d, err := sdp.Parse(body)
		if err != nil {
			b.Fatal(err)
		}
		d.Answer(d, sdp.Origin{})
	}
}
