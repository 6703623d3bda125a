package config

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func TestFileReadsTheSameHoweverItWasSaved(t *testing.T) {
	const clean = alice + "    name: Alice Müller 𠮷\n"
	encode := func(e encoding.Encoding) string {
		text, err := e.NewEncoder().String(clean)
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	for name, text := range map[string]string{
		"UTF-8 with a mark":       encode(unicode.UTF8BOM),
		"UTF-16LE":                encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16BE":                encode(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"UTF-16LE without a mark": encode(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		"UTF-16BE without a mark": encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"UTF-32LE":                encode(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
		"UTF-32BE":                encode(utf32.UTF32(utf32.BigEndian, utf32.UseBOM)),
		"CRLF":                    strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":                      strings.ReplaceAll(clean, "\n", "\r"),
		"DOS end of file":         clean + "\x1a",
		"document markers":        "---\n" + clean + "...\n---\n",
		"from a web page":         strings.NewReplacer("  ", "\u00a0\u00a0", "- ", "-\u00a0", ": ", ":\u00a0").Replace(clean),
	} {
		t.Run(name, func(t *testing.T) {
			wantEqual(t, mustParse(t, text).Users, []Profile{user(aliceID, "Alice Müller 𠮷")})
		})
	}
}

func TestBrokenYAMLNamesTheVeryLine(t *testing.T) {
	after := strings.Repeat("\n  # A comment.\n  - id: tel:1\n    password: x\n", 30)
	for text, want := range map[string]string{
		"    name: M\x81ller":   "f:4: this line holds a character that is not UTF-8",
		"    name: a\x1b[0m":    "f:4: this line holds an invisible control character",
		"\tname: Alice":         "f:4: this line is indented with a tab",
		"   name: Alice":        "f:4: this does not line up",
		" - id: tel:2":          "f:4: this does not line up",
		"      name: Alice":     "f:4: a colon is out of place",
		"    name Alice":        "f:4: a key needs a colon",
		"    name: 'Alice":      "f:4: a quote is never closed",
		"    name: *Alice":      "f:4: a value that starts with *",
		"    may_call: [tel:1":  "f:4: a list in [ ] lacks",
		"---\nusers:":           "f:4: a second YAML document",
		"  - &self {<<: *self}": "f:4: an anchor is used inside itself",
	} {
		_, err := ParseProvisioning("f", []byte(alice+text+after))
		wantMistakes(t, err, want)
	}
	for text, want := range map[string]string{
		"users: 'x\n\n\n": "f:1: a quote is never closed",
		alice + "    name: @" + strings.Repeat("x", 2000): "f:4: indent with spaces",
		"@":                           "f:1: indent with spaces",
		"```yaml\n" + alice + "```\n": "f:1: the ``` lines around the text are Markdown",
	} {
		_, err := ParseProvisioning("f", []byte(text))
		wantMistakes(t, err, want)
	}
}

func TestAnchorsAndMerges(t *testing.T) {
	p := mustParse(t, `users:
  - &alice
    id: sip:alice@example.org
    password: alice-secret
    <<: &crew {may_call: &desk [sip:carol@example.org], name: Crew}
  - <<: [{name: First}, *alice]
    id: sip:bob@example.org
    password: bob-secret
    may_transfer_to: *desk
`)
	a, b := user(aliceID, "Crew"), user(bobID, "First")
	a.MayCall, b.MayCall, b.MayTransferTo = only(carolID), only(carolID), only(carolID)
	wantEqual(t, p.Users, []Profile{a, b})

	_, err := ParseProvisioning("f", []byte(alice+"    <<: {name: A}\n    <<: {name: B}"))
	wantMistakes(t, err, "f:5: users: << is given twice")
}

func TestLimits(t *testing.T) {
	bomb := "a0: &a0 [x]\n"
	for i := range 30 {
		bomb += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i+1, strings.Repeat(fmt.Sprintf("*a%d,", i), 10))
	}
	_, err := ParseProvisioning("f", []byte(bomb))
	wantMistakes(t, err, "f:8: with its anchors written out, the file would hold more than 20 million values")

	_, err = ParseProvisioning("f", []byte(strings.Repeat("{<<: ", 20)+"{}"+strings.Repeat("}", 20)))
	wantMistakes(t, err, "f:1: merges with << go more than 16 deep")

	_, err = ParseProvisioning("f", make([]byte, MaxProvisioningSize+1))
	wantMistakes(t, err, "f: the file is larger than the limit of 256 MiB")
}

// FuzzFiles reads each text as both kinds of file.
func FuzzFiles(f *testing.F) {
	for _, path := range []string{"samples/keyup.yaml", "samples/users.yaml", "testdata/fixed_keys.yaml", "testdata/every_key.yaml"} {
		f.Add([]byte(mustRead(f, path)))
	}
	f.Add([]byte("users: [&a {id: tel:1, password: x}, {<<: *a, id: tel:2}]"))
	f.Add([]byte("roles: {name: a, forwarding.when: manual}\nusers: {id: tel:1, password: x, role: a, may_forward_when: []}"))
	f.Add([]byte(withAlias + "inside: {corners: [[0, 179], [1, -179], [1, 179]]}\n        hours: 22:00-6:00"))
	f.Add([]byte(county + "    sources: [198.51.100.0/24, '::1']\n    " + withFloorKey))
	f.Add([]byte(newPEMs(f).fire("may_reach: nobody")))
	placed := regexp.MustCompile(`^(f\.yaml(:[1-9]\d*: |: this is a workbook).*\n)*(there are more mistakes.*\n)?$`)
	f.Fuzz(func(t *testing.T, text []byte) {
		var found mistakes
		if document, err := parseDocument("f.yaml", text, &found); err == nil {
			new(Settings).keys("").read(document)
		}
		p, err := ParseProvisioning("f.yaml", text)
		if err == nil {
			err = p.Check(store{})
		}
		for _, err := range []error{err, found.err()} {
			if err != nil && !placed.MatchString(err.Error()+"\n") {
				t.Errorf("a mistake has no file and line: %v", err)
			}
		}
	})
}
