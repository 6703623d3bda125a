package mikey

import (
	"bytes"
	"encoding/hex"
	"reflect"
	"strings"
	"testing"
	"time"
)

var (
	signature = bytes.Repeat([]byte{0x55}, SignatureSize)
	sample    = Message{
		KeyID: 0x10000001, Time: time.Date(2026, 3, 10, 12, 0, 0, 500_000_000, time.UTC),
		Rand: bytes.Repeat([]byte{0xaa}, 16), SAKKE: []byte{0xc0, 0xde},
		Initiator: Party{URI: "a", KMS: "k"}, Responder: Party{URI: "b", KMS: "l"},
	}
)

// The sample, written out from RFC 3830 §6. Each payload begins with the type of the next.
const (
	header     = "01 1a 05 01 10000001 00 01 "
	timestamp  = "0b 00 ed5a8640 80000000 "
	random     = "0e 10 aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa "
	identities = "0e 01 01 0001 61  0e 02 01 0001 62  0e 06 01 0001 6b  1a 07 01 0001 6c "
	sakke      = "04 01 02 0002 c0de "
	sign       = "2081"
)

// wire gives the sample after replacing some of its text.
func wire(t testing.TB, oldNew ...string) []byte {
	t.Helper()
	text := strings.NewReplacer(oldNew...).Replace(header + timestamp + random + identities + sakke + sign)
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return append(data, signature...)
}

// before puts a payload, given without its first octet, in front of the SAKKE payload.
func before(kind, payload string) []string {
	return []string{"1a 07 01 0001 6c ", kind + " 07 01 0001 6c  1a " + payload}
}

func TestMarshal(t *testing.T) {
	want := wire(t)
	got, err := sample.Marshal(func(signed []byte) []byte {
		if !bytes.Equal(signed, want[:len(want)-SignatureSize]) {
			t.Errorf("signing %x", signed)
		}
		return signature
	})
	if err != nil || !bytes.Equal(got, want) {
		t.Errorf("got  %x, %v\nwant %x", got, err, want)
	}
}

var otherForms = map[string]struct {
	edits  []string
	change func(*Message)
}{
	"as we write it":      {},
	"V bit":               {edits: []string{"05 01 1000", "05 81 1000"}},
	"SRTP-ID map":         {edits: []string{"10000001 00 01", "10000001 02 00" + strings.Repeat("00 11111111 00000000", 2)}},
	"GENERIC-ID map":      {edits: []string{"10000001 00 01", "10000001 02 02  00 00 82 0001 0004 11111111 04 10000001  01 00 00 0000 00"}},
	"policy":              {edits: before("0a", "00 00 0018 000106 010110 020104 04010c 050100 060100 120104 140110")},
	"another's policy":    {edits: before("0a", "00 07 0002 ffff")},
	"extension":           {edits: before("15", "07 0003 010203")},
	"another role":        {edits: before("0e", "03 01 0001 78")},
	"signature length 32": {edits: []string{sign, "2020"}},
	"long RAND":           {[]string{"0e 10 aa", "0e 12 aaaaaa"}, func(m *Message) { m.Rand = bytes.Repeat([]byte{0xaa}, 18) }},
	"32-bit time":         {[]string{timestamp, "0b 03 ed5a8640"}, func(m *Message) { m.Time = m.Time.Truncate(time.Second) }},
	"after 2036":          {[]string{timestamp, "0b 00 00000000 00000000"}, func(m *Message) { m.Time = time.Date(2036, 2, 7, 6, 28, 16, 0, time.UTC) }},
	"hidden identities": {[]string{"0e 01 01", "0e 08 01", "0e 02 01", "0e 09 01"}, func(m *Message) {
		m.Initiator, m.Responder = Party{UID: []byte("a"), KMS: "k"}, Party{UID: []byte("b"), KMS: "l"}
	}},
}

func TestParseReadsOtherForms(t *testing.T) {
	for name, form := range otherForms {
		data := wire(t, form.edits...)
		if form.edits != nil && bytes.Equal(data, wire(t)) {
			t.Errorf("%s: the edit changed nothing", name)
		}
		want := Signed{sample, data[:len(data)-SignatureSize], signature}
		if form.change != nil {
			form.change(&want.Message)
		}
		if got, err := Parse(data); err != nil || !reflect.DeepEqual(*got, want) {
			t.Errorf("%s: %+v, %v", name, got, err)
		}
		for size := range data {
			if _, err := Parse(data[:size]); err == nil || !strings.Contains(err.Error(), "cut short") {
				t.Errorf("%s, cut to %d octets: %v", name, size, err)
			}
		}
	}
}

func TestParseRefuses(t *testing.T) {
	for want, edits := range map[string][]string{
		"the version is 2":                   {"01 1a 05", "02 1a 05"},
		"the data type is 0":                 {"01 1a 05", "01 00 05"},
		"the PRF is 0":                       {"05 01 1000", "05 00 1000"},
		"unknown type 9 of crypto session":   {"10000001 00 01", "10000001 00 09"},
		"type 2 tells no time":               {timestamp, "0b 02 00000001"},
		"no timestamp":                       {"1a 05", "1a 0b", timestamp, ""},
		"more than one timestamp":            before("05", "00 ed5a8640 00000000"),
		"no RAND":                            {"0b 00 ed", "0e 00 ed", random, ""},
		"RAND has 15 octets":                 {"0e 10 aa", "0e 0f"},
		"more than one identity":             before("0e", "01 01 0001 78"),
		"no SAKKE payload":                   {"1a 07", "04 07", sakke, ""},
		"more than one SAKKE":                before("1a", "01 02 0000"),
		"the SAKKE parameter set is 2":       {"04 01 02", "04 02 02"},
		"the SAKKE ID scheme is 1":           {"04 01 02", "04 01 01"},
		"the SRTP encryption algorithm is 1": before("0a", "00 00 0003 000101"),
		"unknown payload type 99":            before("63", ""),
		"not signed":                         {"04 01 02", "00 01 02"},
		"the signature type is 1":            {sign, "1081"},
		"the signature length is 128":        {sign, "2080"},
		"1 octets follow the signature":      {sign, "2081 00"},
		"longer than 8192 octets":            before("15", "07 2000"+strings.Repeat("00", MaxSize)),
	} {
		if _, err := Parse(wire(t, edits...)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want %q", err, want)
		}
	}
}

// FuzzParse checks that whatever is read is read the same after we write it.
func FuzzParse(f *testing.F) {
	for _, form := range otherForms {
		f.Add(wire(f, form.edits...))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		first, err := Parse(data)
		if err != nil {
			return
		}
		if !bytes.Equal(append(bytes.Clone(first.Covered), first.Signature...), data) {
			t.Fatal("a part of the message is not signed")
		}
		written, err := first.Marshal(func([]byte) []byte { return first.Signature })
		if err != nil {
			t.Skip() // A 32-bit time grows, perhaps past the limit.
		}
		second, err := Parse(written)
		if err != nil {
			t.Fatal(err)
		}
		again, err := second.Marshal(func([]byte) []byte { return second.Signature })
		if err != nil || !bytes.Equal(again, written) || !second.Time.Equal(first.Time) {
			t.Fatalf("read %+v, and then %+v, %v", first, second, err)
		}
	})
}
