package sdp

import (
	"strings"
	"testing"
)

func TestCodec(t *testing.T) {
	for attributes, want := range map[string]string{
		"rtpmap:96 AMR-WB/16000": "amr-wb/16000",
		"rtpmap:9 G722/8000|rtpmap:96 amr-wb/16000/1|fmtp:96 octet-align=0;mode-set=2": "amr-wb/16000",
		"rtpmap:96 AMR-WB/16000|fmtp:96 Octet-Align=1; crc=1|fmtp:97 interleaving=2":   "amr-wb/16000;crc=1;octet-align=1",
		"rtpmap:97 AMR-WB/16000": "",
	} {
		if got := (Speech{Attributes: strings.Split(attributes, "|")}).Codec(96); got != want {
			t.Errorf("%s: got %q, want %q", attributes, got, want)
		}
	}
}
