package trunk

import (
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"

	"keyup/actors/partner/wire"
)

const goodRequest = `caller {id: "sip:erin@fire.example" name: "Érin <b>"} callee: "sip:bob@example.org"`

func frameOf(t testing.TB, text string) *wire.Frame {
	t.Helper()
	frame := &wire.Frame{}
	if err := prototext.Unmarshal([]byte(`from: "end" `+text), frame); err != nil {
		t.Fatal(err)
	}
	return frame
}

var frames = map[string]string{ // What is wrong with each.
	`request {` + goodRequest + `}`: "",
	`request {` + goodRequest + ` history {by {id: "sip:a@b"} reason: IMMEDIATE} replaces: "a;to-tag=b;from-tag=c"}`: "",
	`release {forwarding {hop {by {id: "sip:a@b"} reason: NOT_ANSWERED} target {id: "tel:+15555550101"}}}`:           "",
	`number: 1 offer {sdp: "v=0"}`:                                                                          "",
	`request {callee: "sip:bob@example.org"}`:                                                               "the caller is missing",
	`request {caller {id: "sip:erin@FIRE.example"} callee: "sip:bob@example.org"}`:                          "canonical",
	`request {` + goodRequest + ` called_alias: "sip:a@b\r\nVia: x"}`:                                       "canonical",
	`request {caller {id: "sip:a@b" name: "a\rb"} callee: "sip:bob@example.org"}`:                           "control characters",
	`request {` + goodRequest + ` replaces: "a;to-tag=b;from-tag=c\r\nVia: x"}`:                             "Replaces",
	`request {` + goodRequest + ` mode: 9}`:                                                                 "no mode 9",
	`request {` + goodRequest + strings.Repeat(` history {by {id: "sip:a@b"} reason: IMMEDIATE}`, 65) + `}`: "64 entries",
	`request {` + goodRequest + ` history {by {id: "sip:a@b"}}}`:                                            "the reason is missing",
	`release {forwarding {target {id: "sip:a@b"}}}`:                                                         "the forwarder is missing",
	`transfer {}`: "the target is missing",
	`to: "` + strings.Repeat("x", 256) + `" enquiry {}`: "255 octets",
}

func TestCheckNamesWhatIsWrong(t *testing.T) {
	for text, want := range frames {
		if err := check(frameOf(t, text)); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%.100s: got %v, want %q", text, err, want)
		}
	}
}

// FuzzFrames gives each end of a call, in each phase, any two frames that pass the check.
func FuzzFrames(f *testing.F) {
	for text := range frames {
		raw, _ := proto.Marshal(frameOf(f, text))
		f.Add(raw, raw)
	}
	f.Fuzz(func(t *testing.T, first, second []byte) {
		ringing := newPair(t, 1, 0)
		ringing.run(time.Second)
		for _, p := range []*pair{ringing, established(t, 1)} {
			for _, s := range []*side{p.caller, p.callee} {
				leg, peer := s.leg, endOf(s.other.call, s.other.leg)
				for _, raw := range [][]byte{first, second} {
					if frame := new(wire.Frame); proto.Unmarshal(raw, frame) == nil && check(frame) == nil && leg != "" {
						frame.From, frame.To = peer, endOf(s.call, leg)
						s.step(leg, frame)
					}
				}
			}
			p.loss = 1
			p.expectNothingLeft()
		}
	})
}
