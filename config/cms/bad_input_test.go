package cms_test

import (
	"archive/zip"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"keyup/config/cms"
)

func TestAnyWayOfSavingReadsAsTheCleanFile(t *testing.T) {
	clean := sample(t, "profile.xml")
	in := func(e encoding.Encoding, declared string) string {
		return must(e.NewEncoder().String(edit(t, clean, "UTF-8", declared)))(t)
	}
	for name, text := range map[string]string{
		"a byte order mark":           "\uFEFF" + clean,
		"CRLF":                        edit(t, clean, "\n", "\r\n"),
		"UTF-16":                      in(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-16"),
		"UTF-16 that claims not":      in(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "UTF-8"),
		"UTF-8 that claims UTF-16":    in(unicode.UTF8, "utf-16"),
		"Latin-1":                     in(charmap.ISO8859_1, "ISO-8859-1"),
		"Windows-1252":                in(charmap.Windows1252, "windows-1252"),
		"a blank first line":          "\n" + clean,
		"other prefixes":              edit(t, regexp.MustCompile(`<(/?)([\w-]+[ >])`).ReplaceAllString(clean, "<${1}up:$2"), "xmlns=", "xmlns:up=", "cp:", "p:", ":cp=", ":p="),
		"values with room, and CDATA": edit(t, clean, "<Status>true", "<Status>\n TRUE ", "Alice Müller", "<![CDATA[Alice]]> M&#xFC;ller"),
		"a zip from a Mac":            files{"x/ALICE.XML": clean, "__MACOSX/x/._ALICE.XML": "\x00", "x/notes.txt": "hello"}.zip(t),
	} {
		t.Run(name, func(t *testing.T) { wantSame(t, read(t, text), read(t, clean)) })
	}
}

// claiming returns a zip whose files each claim a size, and hold one octet.
func claiming(t *testing.T, count int, size uint64) string {
	var zipped strings.Builder
	w := zip.NewWriter(&zipped)
	for i := range count {
		must(must(w.CreateRaw(&zip.FileHeader{Name: fmt.Sprint(i, ".xml"), CompressedSize64: 1, UncompressedSize64: size}))(t).Write([]byte("<")))(t)
	}
	must(0, w.Close())(t)
	return zipped.String()
}

func TestMistakesAreNamed(t *testing.T) {
	profile, service := sample(t, "profile.xml"), sample(t, "service.xml")
	const end = "</mcptt-user-profile>"
	for want, text := range map[string]string{
		`in.xml:6: <Status>: "maybe" is neither true nor false`:                  edit(t, profile, "<Status>true", "<Status>maybe"),
		`<Status>: it has another value on line 6`:                               edit(t, profile, end, "<Status>false</Status>"+end),
		`<call-forwarding-no-answer-timeout>: "90" is not a length of time`:      edit(t, profile, "PT1M30.5S", "90"),
		`"P1M" is not a length of time`:                                          edit(t, profile, "PT1M30.5S", "P1M"),
		`<call-forwarding-no-answer-timeout> (forwarding.after): "1h0m0s" is`:    edit(t, profile, "PT1M30.5S", "PT1H"),
		`<call-forwarding-condition> (forwarding.when): "busy" is not one of`:    edit(t, profile, ">no-answer<", ">busy<"),
		`in.xml:16: <uri-entry>: "bob" is not an MCPTT ID`:                       strings.Replace(profile, "sip:bob@example.org", "bob", 1),
		`<uri-entry>: an ID may not hold a password`:                             edit(t, profile, "sip:bob@", "sip:bob:secret@"),
		`<PrivateCallURI>: <uri-entry> is missing`:                               edit(t, profile, "<PrivateCallURI><uri-entry>sip:carol@example.org</uri-entry>", "<PrivateCallURI>"),
		`<display-name>: expected text, not elements`:                            edit(t, profile, "Alice Müller", "<b>Alice</b>"),
		`<T1-end-of-rtp-media> (service.floor.end_of_media): "7s" is not from`:   edit(t, service, "media>PT5S", "media>PT7S"),
		`<depth>: "-1" is not a whole number`:                                    edit(t, service, "depth>4", "depth>-1"),
		`<keys>: may_call has an element in the standard`:                        edit(t, profile, end, `<anyExt><keys xmlns="urn:keyup:provisioning:1"><may_call/></keys></anyExt>`+end),
		`unknown key "max_cals": the nearest is "max_calls"`:                     edit(t, profile, end, `<anyExt><keys xmlns="urn:keyup:provisioning:1"><max_cals/></keys></anyExt>`+end),
		`at most 262144 can be kept`:                                             edit(t, profile, "Day shift", strings.Repeat("x", 300_000)),
		`this is the root of no document that can be imported`:                   edit(t, profile, "profile:1.0", "profile:2.0"),
		`the prefix "v" is not declared`:                                         edit(t, profile, "xmlns:v=", "xmlns:w="),
		`in.xml:5: <Name>: not well-formed XML: </name> closes the wrong`:        edit(t, profile, "</Name>", "</name>"),
		`line 11 is not UTF-8`:                                                   edit(t, profile, "ü", "\xfc"),
		`the encoding klingon is not known`:                                      edit(t, profile, "ü", "\xfc", "UTF-8", "klingon"),
		`a DTD is not allowed`:                                                   `<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>`,
		`elements go more than 32 deep`:                                          strings.Repeat("<a>", 33),
		`the file ends before this element does`:                                 edit(t, profile, end, ""),
		`a second document starts here`:                                          profile + profile,
		`the file holds no XML element`:                                          "",
		`not XML`:                                                                "users: []",
		`b.xml: user sip:alice@example.org: this id is also given in a.xml`:      files{"a.xml": profile, "b.xml": profile}.zip(t),
		`the zip is damaged or cut short`:                                        files{"a.xml": profile}.zip(t)[:500],
		`the zip holds no .xml file`:                                             files{"a.txt": profile}.zip(t),
		`0.xml: the document is larger than the limit of 64 MiB`:                 claiming(t, 1, 65<<20),
		`unpacked, the zip is larger than 64 MiB, the limit for one of its size`: claiming(t, 3, 30<<20),
		`0.xml cannot be unpacked`:                                               claiming(t, 1, 0),
		`there are more mistakes than these 20`:                                  claiming(t, 30, 1),
	} {
		if _, err := cms.Read("in.xml", []byte(text), nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %s, but got: %v", want, err)
		}
	}
}

// Whatever is taken must be written so that it is read the same.
func FuzzRead(f *testing.F) {
	profile := sample(f, "profile.xml")
	f.Add(profile)
	f.Add(sample(f, "service.xml"))
	f.Add(edit(f, profile, "<v:note>", `<v:note xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:type="v:remark">`))
	f.Add(string(export(f, read(f, profile))))
	f.Fuzz(func(t *testing.T, text string) {
		if p, err := cms.Read("in.xml", []byte(text), nil); err == nil {
			once := read(t, string(export(t, p)))
			wantSame(t, read(t, string(export(t, once))), once)
		}
	})
}
