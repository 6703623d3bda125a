package identity

import (
	"strings"
	"testing"
)

func TestParseFoldsEquivalentForms(t *testing.T) {
	for text, want := range map[string]ID{
		"sip:alice@example.org":                  "sip:alice@example.org",
		"\t<SIP:Alice@Example.ORG;user=phone>\n": "sip:Alice@example.org",
		"sips:alice@example.org":                 "sip:alice@example.org",
		"tel:+1-555-555-0101;ext=1":              "tel:+15555550101",
	} {
		if got, err := Parse(text); got != want || err != nil {
			t.Errorf("Parse(%q) = %q, %v; want %q", text, got, err, want)
		}
	}
}

func TestParseNamesTheFault(t *testing.T) {
	for text, want := range map[string]string{
		"alice@example.org":                      "write it like",
		"sip:example.org":                        "needs a user and a domain",
		"sip:a b@example.org":                    "user part",
		"sip:a@example.org\r\nVia: x":            "domain has a character",
		"tel:+1a1":                               "holds digits",
		"sip:" + strings.Repeat("a", 255) + "@b": "longer than 255",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Parse(%q) fails with %v; want %q", text, err, want)
		}
	}
}

func TestParts(t *testing.T) {
	for id, want := range map[ID][2]string{
		"sip:alice@example.org": {"alice", "example.org"},
		"tel:+15555550101":      {"+15555550101", ""},
	} {
		if got := [2]string{id.User(), id.Domain()}; got != want {
			t.Errorf("%s has parts %q; want %q", id, got, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("<sip:alice@example.org;transport=tcp>")
	f.Add("tel:+1-555")
	f.Fuzz(func(t *testing.T, text string) {
		id, err := Parse(text)
		if err != nil {
			return
		}
		if again, err := Parse(string(id)); again != id || err != nil {
			t.Errorf("%q is not canonical: it parses as %q, %v", id, again, err)
		}
		if strings.ContainsAny(string(id), "\r\n<>\" ") {
			t.Errorf("%q could break out of a header", id)
		}
	})
}
