package dialog

import (
	"math"
	"net/netip"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/emiago/sipgo/sip"
)

func with(headers ...sip.Header) *sip.Response {
	res := sip.NewResponse(200, "OK")
	res.PrependHeader(headers...)
	return res
}

func TestOptions(t *testing.T) {
	msg := with(sip.NewHeader("supported", "path ,Timer,"), sip.NewHeader("Require", "x"), sip.NewHeader("Supported", "outbound"))
	equal(t, "options", strings.Join(Options(msg, "Supported"), "|"), "path|Timer|outbound")
	for token, want := range map[string]bool{"timer": true, "outbound": true, "time": false, "x": false} {
		equal(t, token, HasOption(msg, "Supported", token), want)
	}
}

func TestSessionExpires(t *testing.T) {
	for value, want := range map[string]SessionExpires{
		"1800":                       {30 * time.Minute, ""},
		"90;refresher=uas":           {90 * time.Second, UAS},
		"90 ; x=y ; Refresher = UAC": {90 * time.Second, UAC},
		"99999999999999999999999":    {math.MaxUint32 * time.Second, ""},
	} {
		for _, header := range []sip.Header{sip.NewHeader("Session-Expires", value), want.Header()} {
			if got, present, err := ParseSessionExpires(with(header)); got != want || !present || err != nil {
				t.Errorf("%s: got %v, %v, %v", header, got, present, err)
			}
		}
	}
	for _, value := range []string{"", "-1", "soon", "90;refresher=me"} {
		if _, present, err := ParseSessionExpires(with(sip.NewHeader("Session-Expires", value))); !present || err == nil {
			t.Errorf("%q: got %v, %v", value, present, err)
		}
	}
	_, present, err := ParseSessionExpires(with())
	equal(t, "absent", !present && err == nil, true)
}

func TestMinSEAndExpires(t *testing.T) {
	type result struct {
		d            time.Duration
		present, bad bool
	}
	of := func(d time.Duration, present bool, err error) result { return result{d, present, err != nil} }
	equal(t, "Min-SE", of(ParseMinSE(with(MinSE(time.Hour)))), result{time.Hour, true, false})
	equal(t, "Min-SE with a parameter", of(ParseMinSE(with(sip.NewHeader("Min-SE", "60;x")))), result{time.Minute, true, false})
	equal(t, "bad Min-SE", of(ParseMinSE(with(sip.NewHeader("Min-SE", "x")))), result{0, true, true})
	equal(t, "no Min-SE", of(ParseMinSE(with())), result{})

	contact := &sip.ContactHeader{Params: sip.HeaderParams{{K: "expires", V: "0"}}}
	equal(t, "Expires", of(ParseExpires(with(Expires(time.Hour)), nil)), result{time.Hour, true, false})
	equal(t, "Contact before Expires", of(ParseExpires(with(Expires(time.Hour)), contact)), result{0, true, false})
	equal(t, "no Expires", of(ParseExpires(with(), &sip.ContactHeader{})), result{})
}

func TestWarning(t *testing.T) {
	equal(t, "header", Warning{175, "call is forwarded"}.Header("example.org").String(), `Warning: 399 example.org "175 call is forwarded"`)
	equal(t, "hostile text", Warning{Text: "a\"\\\r\nX: y"}.Header("h").Value(), `399 h "a\"\\  X: y"`)
	for value, want := range map[string]Warning{
		`399 example.org "110 user declined"`:       {110, "user declined"},
		`399 "110 no agent"`:                        {110, "no agent"},
		`301 h:5060 "first, \"a\"", 399 h "145"`:    {145, ""},
		`305 h "Incompatible \"media\"", 306 h "x"`: {0, `Incompatible "media"`},
		`399 h "1000 calls"`:                        {0, "1000 calls"},
		`no quotes`:                                 {},
	} {
		got, found := ParseWarning(with(sip.NewHeader("Warning", value)))
		equal(t, value, got, want)
		equal(t, value+" found", found, want != Warning{})
	}
}

// FuzzHeaders gives any text to each parser, and sends it as a warning.
func FuzzHeaders(f *testing.F) {
	for _, seed := range []string{"90;refresher=uac", `399 h "110 \"x\""`, "a\r\nb\xff\\", "x" + strings.Repeat("é", MaxText)} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		msg := with(sip.NewHeader("Session-Expires", text), sip.NewHeader("Min-SE", text), sip.NewHeader("Warning", text))
		expires, _, _ := ParseSessionExpires(msg)
		minimum, _, _ := ParseMinSE(msg)
		read, _ := ParseWarning(msg)
		if expires.Interval < 0 || minimum < 0 || len(read.Text) > MaxText {
			t.Errorf("out of range: %v, %v, %q", expires, minimum, read.Text)
		}
		header := Warning{100, text}.Header("example.org")
		if strings.ContainsAny(header.Value(), "\r\n\x00") || !utf8.ValidString(header.Value()) {
			t.Errorf("unsafe header %q", header)
		}
		read, _ = ParseWarning(with(header))
		equal(t, "warning there and back", read, Warning{100, Printable(text)})
	})
}

func TestContact(t *testing.T) {
	contact := NewContact("alice", netip.MustParseAddrPort("[::1]:5070"), "tcp")
	equal(t, "MCPTT without tags", HasMCPTTTag(contact) || HasMCPTTTag(nil), false)
	equal(t, "no instance", ContactInstance(contact)+ContactInstance(nil), "")
	AddMCPTTTags(contact)
	SetContactInstance(contact, "urn:uuid:1")
	equal(t, "Contact", contact.Value(), `<sip:alice@[::1]:5070;transport=tcp>;+g.3gpp.mcptt;`+
		`+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";+sip.instance="<urn:uuid:1>"`)
	equal(t, "instance", ContactInstance(contact), "urn:uuid:1")

	const mcdata = "urn%3Aurn-7%3A3gpp-service.ims.icsi.mcdata"
	for tag, want := range map[sip.HeaderKV]bool{
		{K: "+G.3gpp.MCPTT"}:                                         true,
		{K: MCPTTTag, V: `"FALSE"`}:                                  false,
		{K: ServiceTag, V: `"` + mcdata + `"`}:                       false,
		{K: ServiceTag, V: `"` + mcdata + "," + ServiceTagValue[1:]}: true,
	} {
		equal(t, tag.K+"="+tag.V, HasMCPTTTag(&sip.ContactHeader{Params: sip.HeaderParams{tag}}), want)
	}

	req := sip.NewRequest(sip.INVITE, sip.Uri{})
	AddAcceptContact(req)
	equal(t, "Accept-Contact", strings.Join(Options(req, "Accept-Contact"), " "),
		`*;+g.3gpp.mcptt;require;explicit *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit`)
}
