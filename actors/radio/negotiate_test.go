package radio

import (
	"strings"
	"testing"

	"keyup/media/sdp"
)

func TestSpeechPayloadType(t *testing.T) {
	for attributes, want := range map[string]uint8{
		"rtpmap:97 AMR-WB/16000":   97,
		"rtpmap:97 amr-wb/16000/1": 97,
		"rtpmap:97 AMR-WB/16000|fmtp:97 octet-align=1|rtpmap:98 AMR-WB/16000": 98,
		"rtpmap:97 AMR-WB/16000|fmtp:97 octet-align=0; mode-set=0, 2":         97,
		"rtpmap:97 AMR-WB/16000|fmtp:97 mode-set=0,1":                         0,
		"rtpmap:97 AMR-WB/16000|fmtp:97 interleaving=4":                       0,
		"rtpmap:97 AMR-WB/16000/2":                                            0,
		"rtpmap:97 AMR/8000|rtpmap:99 AMR-WB/16000":                           0,
	} {
		got, found := speechPayloadType(sdp.Speech{PayloadTypes: []uint8{0, 97, 98}, Attributes: strings.Split(attributes, "|")})
		if got != want || found != (want != 0) {
			t.Errorf("%s: got %d, %v; want %d", attributes, got, found, want)
		}
	}
}
