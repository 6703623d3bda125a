package stack

import (
	"os"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"

	"keyup/test/tools"
)

func TestParseMessage(t *testing.T) {
	whole := requestText(sip.REGISTER, "inner", "SIP/2.0/UDP 192.0.2.1")
	for text, body := range map[string]string{
		whole: "", withBody(whole, "text") + "\r\n": "text", strings.TrimSpace(whole): "", edit(whole, "Content-Length: 0\r\n\r\n", ""): "",
	} {
		msg, err := ParseMessage([]byte(text))
		must(t, err)
		equal(t, "Call-ID", msg.CallID().Value(), "inner")
		equal(t, "body", string(msg.Body()), body)
	}
	_, err := ParseMessage([]byte(edit(whole, "CSeq: 1", "CSeq: hunter2")))
	equal(t, "error", err.Error(), "not a SIP message: Malformed CSeq Header")
}

func TestThirdPartyRegisterSample(t *testing.T) {
	sample, err := os.ReadFile(tools.Shared(t, "samples/register-third-party.sip"))
	must(t, err)
	outer, err := ParseMessage(sample)
	must(t, err)
	inner, err := ParseMessage(outer.Body())
	must(t, err)
	path, err := Addresses(inner, "Path")
	must(t, err)
	equal(t, "entries", len(path), 1)
	equal(t, "port", path[0].URI.Port, 5058)
}

func TestAddresses(t *testing.T) {
	read := func(headers string) ([]Address, error) {
		msg, err := ParseMessage([]byte(edit(requestText(sip.INVITE, "a", "SIP/2.0/UDP 192.0.2.1"), "CSeq:", headers+"\r\nCSeq:")))
		must(t, err)
		return Addresses(msg, "P-Asserted-Identity")
	}
	all, err := read(`P-Asserted-Identity: "Doe, J; \"<x>\"" <sip:a,b@example.org;lr>;x=1 , tel:+15555550101` + "\r\np-asserted-identity: Bob <sip:bob@[2001:db8::1]:5070>")
	must(t, err)
	var got []string
	for _, a := range all {
		got = append(got, a.DisplayName+"|"+a.URI.String()+"|"+a.Params.GetOr("x", ""))
	}
	equal(t, "entries", strings.Join(got, " "), `Doe, J; \"<x>\"|sip:a,b@example.org;lr|1 |tel:+15555550101| Bob|sip:bob@[2001:db8::1]:5070|`)

	for _, value := range []string{`"Doe <sip:a@b>`, "<sip:a@b>,,<sip:c@d>", strings.Repeat("<sip:a@b>,", MaxHeaders+1)} {
		if _, err := read("P-Asserted-Identity: " + value); err == nil {
			t.Errorf("%.40q was read", value)
		}
	}
}
