package floor

import (
	"bytes"
	"encoding/hex"
	"slices"
	"strings"
	"testing"
	"time"
)

const (
	aliceSSRC   = 0x11111111
	bobSSRC     = 0x22222222
	serverSSRC  = 0x99999999
	aliceSpeech = 0xa0a0a0a0
	bobSpeech   = 0xb0b0b0b0

	// sampleTrack can queue, has the participant type "radio", and one reference.
	// tshark 4.0 expects padding even after a type whose length is a multiple of 4.
	sampleTrack TrackInfo = "\x01\x05radio\x00\x00\x00\x00\x00\x00\x07"
)

type vector struct {
	wire    string
	message Message
	line    string
}

func vectors() []vector {
	const queueing = NormalCall | QueueingSupported
	return []vector{
		{"80cc0004 11111111 4d435054 00020500 0d028400",
			Message{Type: Request, SSRC: aliceSSRC, Priority: 5, Indicator: queueing},
			"Floor Request priority=5"},
		{"91cc0007 99999999 4d435054 0102001e 0e06a0a0 a0a00000 00020500 0d028400",
			Message{Type: Granted, AckWanted: true, SSRC: serverSSRC, Duration: 30 * time.Second, SpeechSSRC: aliceSpeech, Priority: 5, Indicator: queueing},
			"Floor Granted duration=30s priority=5 ack-wanted"},
		{"8acc0004 11111111 4d435054 0a020000 0c020100",
			Message{Type: Ack, SSRC: aliceSSRC, Source: FromParticipant, Acked: Granted},
			"Floor Ack for Floor Granted"},
		{"82cc000d 99999999 4d435054 04137369 703a616c 69636540 612e6578 616d706c 65000000 05020001 08020001 0d028400 0e06a0a0 a0a00000",
			Message{Type: Taken, SSRC: serverSSRC, Talker: "sip:alice@a.example", Sequence: 1, Indicator: queueing, SpeechSSRC: aliceSpeech},
			"Floor Taken by=sip:alice@a.example"},
		{"83cc0004 99999999 4d435054 02020001 0d028000",
			Message{Type: Deny, SSRC: serverSSRC, DenyCause: DenyAnotherHasPermission, Indicator: NormalCall},
			"Floor Deny cause=another-has-permission"},
		{"83cc0005 99999999 4d435054 020700ff 62757379 21000000",
			Message{Type: Deny, SSRC: serverSSRC, DenyCause: DenyOther, CauseText: "busy!"},
			`Floor Deny cause=other text="busy!"`},
		{"88cc0002 22222222 4d435054",
			Message{Type: QueuePositionRequest, SSRC: bobSSRC},
			"Floor Queue Position Request"},
		{"89cc0004 99999999 4d435054 03020103 0d028400",
			Message{Type: QueuePositionInfo, SSRC: serverSSRC, Position: 1, Priority: 3, Indicator: queueing},
			"Floor Queue Position Info position=1 priority=3"},
		{"86cc0004 99999999 4d435054 02020004 0d028400",
			Message{Type: Revoke, SSRC: serverSSRC, RevokeCause: RevokePreempted, Indicator: queueing},
			"Floor Revoke cause=pre-empted"},
		{"94cc0003 11111111 4d435054 0d028400",
			Message{Type: Release, AckWanted: true, SSRC: aliceSSRC, Indicator: queueing},
			"Floor Release ack-wanted"},
		{"8acc0004 99999999 4d435054 0a020002 0c020400",
			Message{Type: Ack, SSRC: serverSSRC, Source: FromControllingFunction, Acked: Release},
			"Floor Ack for Floor Release"},
		{"85cc0004 99999999 4d435054 08020002 0d028400",
			Message{Type: Idle, SSRC: serverSSRC, Sequence: 2, Indicator: queueing},
			"Floor Idle"},
	}
}

func octets(t testing.TB, text string) []byte {
	t.Helper()
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestVectors(t *testing.T) {
	for _, v := range vectors() {
		t.Run(v.line, func(t *testing.T) {
			wire := octets(t, v.wire)
			if got, err := v.message.Marshal(); err != nil || !bytes.Equal(got, wire) {
				t.Errorf("Marshal = %x, %v; want %x", got, err, wire)
			}
			got, err := Parse(wire)
			clear(wire) // The messages must not point into it.
			if err != nil || !slices.Equal(got, []Message{v.message}) {
				t.Errorf("Parse = %#v, %v; want %#v", got, err, v.message)
			}
			if got := v.message.String(); got != v.line {
				t.Errorf("String = %q", got)
			}
		})
	}
}

func TestParseUsesWhatItCan(t *testing.T) {
	const release = "84cc0002 00000000 4d435054"
	released, asked := []Message{{Type: Release}}, []Message{{Type: Request, Priority: 5}}
	for name, c := range map[string]struct {
		wire string
		want []Message
	}{
		"two messages":             {release + "80cc0003 00000000 4d435054 00020500", slices.Concat(released, asked)},
		"a receiver report first":  {"80c90001 00000001" + release, released},
		"another application":      {"80cc0002 00000000 4d435043" + release, released},
		"an unknown subtype":       {"8bcc0002 00000000 4d435054" + release, released},
		"an ack bit on a request":  {"90cc0002 00000000 4d435054", nil},
		"an unknown field":         {"80cc0005 00000000 4d435054 63030102 03000000 00020500", asked},
		"a two-octet length":       {"80cc0005 00000000 4d435054 c0000200 02090000 00020500", asked},
		"another message's field":  {"80cc0004 00000000 4d435054 08020007 00020500", asked},
		"a field that is too thin": {"80cc0004 00000000 4d435054 0d018000 00020500", asked},
		"a field that overruns":    {"80cc0004 00000000 4d435054 00020500 11ff6162", asked},
		"malformed track info":     {"80cc0004 00000000 4d435054 0b020109 00020500", asked},
		"RTCP padding":             {"a0cc0004 00000000 4d435054 00020500 00000004", asked},
		"fields in another order":  {"85cc0004 00000000 4d435054 0d028000 08020002", []Message{{Type: Idle, Sequence: 2, Indicator: NormalCall}}},
		"an SSRC without spares":   {"81cc0004 00000000 4d435054 0e04a0a0 a0a00000", []Message{{Type: Granted, SpeechSSRC: aliceSpeech}}},
		"padding counted as text":  {"82cc0004 00000000 4d435054 04067369 703a6100", []Message{{Type: Taken, Talker: "sip:a"}}},
	} {
		if got, err := Parse(octets(t, c.wire)); err != nil || !slices.Equal(got, c.want) {
			t.Errorf("%s: got %#v, %v; want %#v", name, got, err, c.want)
		}
	}
}

func TestParseRefuses(t *testing.T) {
	const release = "84cc0002 00000000 4d435054"
	for wire, cause := range map[string]string{
		"":                           "empty",
		"84cc":                       "too short",
		"44cc0002 00000000 4d435054": "version",
		"84ccffff 00000000 4d435054": "only 12 are left",
		"84cc0001 00000000":          "too short",
		release + "84":               "packet 2",
		strings.Repeat(release, MaxPacketsPerDatagram+1): "more than 8 packets",
		strings.Repeat("00", MaxDatagram+1):              "the limit is 1500",
	} {
		if _, err := Parse(octets(t, wire)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%.40s: error %v does not say %q", wire, err, cause)
		}
	}
}

func TestMarshalRefuses(t *testing.T) {
	for cause, m := range map[string]Message{
		"subtype 7":       {Type: 7},
		"acknowledgement": {Type: Revoke, AckWanted: true},
		"duration":        {Type: Granted, Duration: MaxDuration + time.Second},
		"256 octets":      {Type: Taken, Talker: Identity(strings.Repeat("a", 256))},
	} {
		if _, err := m.Marshal(); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("error %v does not say %q", err, cause)
		}
	}
}

func TestPeersTextStaysOnOneLine(t *testing.T) {
	got := Message{Type: Taken, Talker: "sip:a\n\x1b[2J"}.String()
	if want := `Floor Taken by="sip:a\n\x1b[2J"`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

// FuzzParse checks that whatever is read can be written and read again unchanged.
func FuzzParse(f *testing.F) {
	for _, v := range vectors() {
		f.Add(octets(f, v.wire))
	}
	f.Add(octets(f, "80cc0006 00000000 4d435054 0b0a0104 6465736b 00000007 13010000"))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		messages, _ := Parse(datagram)
		for _, m := range messages {
			if got := overTheWire(t, m); got != m {
				t.Errorf("%#v became %#v", m, got)
			}
			if strings.ContainsAny(m.String(), "\r\n\x1b") {
				t.Errorf("String = %q", m)
			}
		}
	})
}

// failer is what *testing.T and *rapid.T have in common.
type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func overTheWire(t failer, m Message) Message {
	t.Helper()
	wire, err := m.Marshal()
	if err != nil {
		t.Fatalf("Marshal(%#v): %v", m, err)
	}
	messages, err := Parse(wire)
	if err != nil || len(messages) != 1 {
		t.Fatalf("Parse(%x) = %v, %v", wire, messages, err)
	}
	return messages[0]
}
