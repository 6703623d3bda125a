package sdp_test

import (
	"errors"
	"strings"
	"testing"

	"keyup/media/keys"
	"keyup/media/sdp"
)

const (
	keyAndSalt = "secret, of thirty octets......"
	inline     = "inline:c2VjcmV0LCBvZiB0aGlydHkgb2N0ZXRzLi4uLi4u"
	tag80      = "7 AES_CM_128_HMAC_SHA1_80 "
)

func withCrypto(profile string, lines ...string) string {
	return "v=0\nc=IN IP4 127.0.0.1\nm=audio 5000 " + profile + " 8\na=crypto:" + strings.Join(lines, "\na=crypto:") + "\n"
}

// usableCryptos has the MKIs that each line gives its keys.
var usableCryptos = map[string][][]byte{
	tag80 + inline: {nil},
	"7  aes_cm_128_hmac_sha1_80 INLINE" + inline[6:]:     {nil},
	tag80 + inline + "|2^31":                             {nil},
	tag80 + inline + "|1048576|258:4":                    {{0, 0, 1, 2}},
	tag80 + inline + "|1:1 WSH=128 -VENDOR=1":            {{1}},
	tag80 + inline + "|2^20|1:2;" + inline + "|2^20|2:2": {{0, 1}, {0, 2}},
	tag80 + inline + "|18446744073709551616:9":           {{1, 0, 0, 0, 0, 0, 0, 0, 0}},
}

// unusableCryptos has what the refusal of each must mention.
var unusableCryptos = map[string]string{
	"7 AES_CM_128_HMAC_SHA1_80":                    "needs a tag",
	"x" + tag80 + inline:                           "tag",
	"7 F8_128_HMAC_SHA1_80 " + inline:              "suite",
	"7 AEAD_AES_128_GCM " + inline:                 "30 octets, not 28",
	tag80 + "uri:" + inline[7:]:                    "inline",
	tag80 + inline + "!":                           "base64",
	tag80 + inline + "|soon":                       "lifetime",
	tag80 + inline + "|256:1":                      "MKI",
	tag80 + inline + "|-1:1":                       "MKI",
	tag80 + inline + "|1:129":                      "MKI",
	tag80 + inline + ";" + inline:                  "different MKIs",
	tag80 + inline + "|1:1;" + inline + "|2:2":     "one length",
	tag80 + strings.Repeat(inline+";", 8) + inline: "9 keys",
	tag80 + inline + " UNENCRYPTED_SRTP":           "session parameter",
	tag80 + inline + " KDR=10":                     "session parameter",
}

func TestCryptoIsRead(t *testing.T) {
	for line, mkis := range usableCryptos {
		want := sdp.Crypto{Tag: 7, Keying: keys.Keying{Suite: keys.AES128Tag80}}
		for _, mki := range mkis {
			want.Keys = append(want.Keys, keys.MasterKey{KeyAndSalt: []byte(keyAndSalt), MKI: mki})
		}
		for _, profile := range []string{"RTP/SAVP", "RTP/AVP"} {
			speech := parse(t, withCrypto(profile, "1 UNKNOWN "+inline, line)).Speech
			equal(t, speech.Crypto, []sdp.Crypto{want})
			equal(t, speech.EndToEnd(), false)
			equal(t, speech.WithoutSDES(), parse(t, withCrypto("RTP/AVP", "")).Speech)
		}
	}
}

func TestUnusableCryptoIsRefusedWithoutItsKey(t *testing.T) {
	for line, cause := range unusableCryptos {
		_, err := sdp.Parse([]byte(withCrypto("RTP/SAVP", line)))
		if !errors.Is(err, sdp.ErrUnacceptable) || !strings.Contains(err.Error(), cause) || strings.Contains(err.Error(), inline[7:15]) {
			t.Errorf("%s: got %v; want a mention of %q", line, err, cause)
		}
		equal(t, parse(t, withCrypto("RTP/AVP", line)).Speech.Crypto, nil)
	}
}

func TestEndToEndKeyBeatsCrypto(t *testing.T) {
	const key = "a=key-mgmt:mikey AQID\n"
	offer := withCrypto("RTP/SAVP", tag80+inline)
	for _, text := range []string{offer + key, strings.Replace(offer, "m=", key+"m=", 1)} {
		d := parse(t, text)
		equal(t, d.Speech.EndToEnd(), true)
		equal(t, d.Speech.KeyManagement(), "mikey AQID")
		equal(t, strings.Contains(string(d.Offer(sdp.Origin{})), "crypto"), false)
	}
}

func TestAHopWithoutSDESTakesTheClearStream(t *testing.T) {
	offer := withCrypto("RTP/SAVP", tag80+inline)
	both := offer + "m=audio 6000 RTP/AVP 8\na=crypto:" + tag80 + inline
	equal(t, parse(t, both).Speech.RTP.Port(), 5000)
	d, err := sdp.ParseWithoutSDES([]byte(both))
	equal(t, err, nil)
	equal(t, d.Speech.RTP.Port(), 6000)
	equal(t, d.Speech.Crypto, nil)
	_, err = sdp.ParseWithoutSDES([]byte(offer))
	equal(t, errors.Is(err, sdp.ErrUnacceptable), true)
}
