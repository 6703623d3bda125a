package console

import (
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"keyup/actors/radio"
	"keyup/actors/signalling/body"
	"keyup/config/identity"
)

const domain = "example.org"

func TestCommands(t *testing.T) {
	const bob, duty = "sip:bob@example.org", "sip:duty@example.org"
	for line, want := range map[string]Command{
		"call bob":                                  {verb: "call", user: bob},
		"CALL bob@Example.org Auto no-floor":        {verb: "call", user: bob, options: radio.CallOptions{Mode: radio.Automatic, NoFloorControl: true}},
		"call <sip:bob@example.org> with-floor # x": {verb: "call", user: bob, options: radio.CallOptions{ImplicitRequest: true}},
		"call tel:+1-555-555-0101 forced":           {verb: "call", user: "tel:+15555550101", options: radio.CallOptions{Mode: radio.Forced}},
		"\ttalk ":                                   {verb: "talk", duration: time.Second},
		"talk 1.5":                                  {verb: "talk", duration: 1500 * time.Millisecond},
		"talk\u00a0500 MS on 2":                     {verb: "talk", duration: 500 * time.Millisecond, call: 2},
		"transfer bob on 3":                         {verb: "transfer", user: bob, call: 3},
		"wait 2s":                                   {verb: "wait", duration: 2 * time.Second},
		"wait Heard":                                {verb: "wait", event: "heard", duration: time.Minute},
		"wait ended 1h":                             {verb: "wait", event: "ended", duration: time.Hour},
		"call duty alias as desk priority 7 emergency": {verb: "call", user: duty, options: radio.CallOptions{ToAlias: true, As: "sip:desk@example.org", Priority: 7, Emergency: true}},
		"call bob announce with-location":              {verb: "call", user: bob, options: radio.CallOptions{AnnouncesTransfer: true, WithLocation: true}},
		"call bob or duty":                             {verb: "call", user: bob, candidates: []identity.ID{bob, duty}},
		"call duty first":                              {verb: "call", user: duty, candidates: []identity.ID{duty}},
		"forward on 2":                                 {verb: "forward", call: 2},
		"forward duty alias":                           {verb: "forward", user: duty, options: radio.CallOptions{ToAlias: true}},
		"transfer into 2 on 1":                         {verb: "transfer", into: 2, call: 1},
		"transfer into@example.org":                    {verb: "transfer", user: "sip:into@example.org"},
		"emergency off on 1":                           {verb: "emergency", modified: true, call: 1},
		"activate duty take-over":                      {verb: "activate", user: duty, modified: true},
		"forwarding of bob":                            {verb: "forwarding", user: bob},
		"forwarding off all":                           {verb: "forwarding", change: &radio.ForwardingChange{Off: radio.Conditions()}},
		"forwarding to duty alias on no-answer manual-input off immediate name On  duty": {verb: "forwarding", change: &radio.ForwardingChange{
			Target: duty, ToAlias: true, TargetName: "On duty", On: []body.ForwardingReason{body.NoAnswer, body.ManualInput}, Off: []body.ForwardingReason{body.Immediate},
		}},
		"answer-mode auto":               {verb: "answer-mode", options: radio.CallOptions{Mode: radio.Automatic}},
		"location 51.5, -0.12":           {verb: "location", position: radio.Position{Latitude: 51.5, Longitude: -0.12}},
		"call-back bob High":             {verb: "call-back", user: bob, urgency: body.UrgencyHigh},
		"call-back bob cancel":           {verb: "call-back", user: bob, modified: true},
		"remote-call bob to duty silent": {verb: "remote-call", user: bob, called: duty, modified: true},
		"# call bob":                     {},
	} {
		if got, err := parse(line, domain); !reflect.DeepEqual(got, want) || err != nil {
			t.Errorf("%q: got %+v, %v; want %+v", line, got, err, want)
		}
	}
}

func TestHelpNamesEveryCommandAndEvent(t *testing.T) {
	words := strings.FieldsFunc(Help, func(r rune) bool { return strings.ContainsRune(" \n,;", r) })
	for _, name := range strings.Split(list(verbs())+", "+list(awaitable()), ", ") {
		if !slices.Contains(words, name) {
			t.Errorf("the help leaves out %q", name)
		}
	}
}

func TestMistakesHaveFileLineAndCause(t *testing.T) {
	for line, cause := range map[string]string{
		"cal bob":                      `unknown command "cal": the commands are activate, aliases,`,
		"\x1b[2J":                      `unknown command "\x1b[2j"`,
		"call":                         "call needs a user, as in: call bob",
		"call b<b":                     `"sip:b<b@example.org" is not an MCPTT ID`,
		"call bob loudly":              `unknown kind of call "loudly"`,
		"call bob auto forced":         "a call is manual, auto or forced: give only one",
		"call bob no-floor with-floor": "a call is no-floor or with-floor: give only one",
		"call bob or":                  "or needs a user, as in: or bob",
		"call bob as":                  "as needs an alias, as in: as duty-officer",
		"call bob priority high":       "priority needs a whole number",
		"call bob or carol auto":       "a first-to-answer call is always manual",
		"call bob" + strings.Repeat(" or bob", 64): "a call has 64 candidates at most",
		"transfer into x":                          `"x" is not the number of a call`,
		"transfer into":                            "into needs the number of a call",
		"call bob manual any-mode":                 "a call is manual, auto or forced: give only one",
		"forwarding name Bj\xf8rn":                 "the line has a control character, or is not UTF-8",
		"forwarding name a\x00b":                   "the line has a control character",
		"emergency now":                            `emergency has no use for "now"`,
		"activate":                                 "activate needs an alias",
		"forwarding on":                            "on needs a condition",
		"forwarding on busy":                       "on needs a condition",
		"forwarding on all off immediate":          "immediate cannot be both on and off",
		"forwarding name":                          "name needs the target's display name",
		"forwarding bob":                           `forwarding has no use for "bob"`,
		"answer-mode any-mode":                     "answer-mode needs manual or auto",
		"answer-mode forced":                       "answer-mode needs manual or auto",
		"location 51.5":                            "location needs degrees north and east",
		"location 91 0":                            "a latitude is from -90 to 90",
		"location NaN 0":                           "a latitude is from -90 to 90",
		"call-back bob soon":                       `unknown urgency "soon"`,
		"remote-call bob to":                       "to needs a user",
		"talk 1,5":                                 `"1,5" is not a duration`,
		"talk 5ms":                                 "5ms is shorter than one frame",
		"wait":                                     "wait needs an event or a duration",
		"wait -1s":                                 `"-1s" is not a duration`,
		"wait 25h":                                 `"25h" is not a duration`,
		"wait for":                                 `unknown event "for": the events are activated,`,
		"hangup now":                               `hangup has no use for "now"`,
		"hangup on 0":                              `"0" is not the number of a call`,
		strings.Repeat("x", 2*MaxLine):             "the line is longer than 4096 octets",
	} {
		script, err := ReadScript("demo.txt", strings.NewReader("status\n\n"+line+"\nstatus\n"), domain)
		if script != nil || err == nil || !strings.HasPrefix(err.Error(), "demo.txt:3: "+cause) {
			t.Errorf("%.40q: got %v, %v; want %s", line, script, err, cause)
		}
	}
	_, err := ReadScript("demo.txt", strings.NewReader(strings.Repeat("cal\n", 11)), domain)
	if err == nil || !strings.HasSuffix(err.Error(), "more mistakes than these 10") {
		t.Errorf("eleven mistakes: %v", err)
	}
	_, err = ReadScript("demo.txt", strings.NewReader(strings.Repeat("\n", MaxLines+1)), domain)
	if err == nil || !strings.Contains(err.Error(), "100000 lines at most") {
		t.Errorf("an endless script gave %v", err)
	}
}

func TestEverySavedFormReadsAsTheCleanOne(t *testing.T) {
	const clean = "# Grüße\ncall bob\n\ntalk 2s\nhangup\n"
	want, err := ReadScript("f", strings.NewReader(clean), domain)
	if err != nil || len(want) != 3 || want[2].place != "f:5" {
		t.Fatal(want, err)
	}
	for _, form := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		unicode.UTF16(unicode.BigEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		for _, text := range []string{
			clean, strings.TrimSpace(clean), clean + "\x1a", strings.ReplaceAll(clean, "\n", "\r\n"), strings.ReplaceAll(clean, "\n", "\r"),
		} {
			saved, _ := form.NewEncoder().String(text)
			got, err := ReadScript("f", iotest.OneByteReader(strings.NewReader(saved)), domain)
			if err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("%q in %v: got %v, %v", text, form, got, err)
			}
		}
	}
}

func TestControlCharactersArePrintedEscaped(t *testing.T) {
	var out strings.Builder
	(&session{out: &out}).print("Müller\x1b[2J\r\n\u202e\u009b")
	if want := `Müller\x1b[2J\r\n\u202e\u009b` + "\n"; out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
}

func FuzzReadScript(f *testing.F) {
	f.Add("call bob auto no-floor\r\ntalk 2 s on 1 # x\nwait heard 5s\rtransfer sip:carol@example.org")
	f.Add("call a or b as c priority 1\nforwarding of a to b on all name X\nlocation 1 2\ntransfer into 2\nremote-call a to b silent")
	f.Add("\xff\xfeq\x00u\x00i\x00t\x00")
	f.Fuzz(func(t *testing.T, text string) {
		script, err := ReadScript("f", strings.NewReader(text), domain)
		if err != nil && (script != nil || !strings.HasPrefix(err.Error(), "f:") || strings.ContainsAny(err.Error(), "\x1b\r")) {
			t.Fatalf("got %v with %q", script, err)
		}
		for _, c := range script {
			if verbs()[c.verb].run == nil || c.duration < 0 || c.duration > MaxDuration || strings.ContainsAny(string(c.user), " <>\r\n") {
				t.Fatalf("accepted %+v", c)
			}
		}
	})
}
