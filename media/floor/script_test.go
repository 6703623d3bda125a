package floor

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

// script is what the server's and the client's scenarios share: the reading of
// settings and messages, and the transcript of one input line.
type script struct {
	t     *testing.T
	began time.Time // When the line began.
	lines []string
}

// say notes an effect, with its delay if time has passed since the line began.
func (s *script) say(now time.Time, format string, args ...any) {
	line := fmt.Sprintf(format, args...)
	if now.After(s.began) {
		line = fmt.Sprintf("+%v  %s", now.Sub(s.began), line)
	}
	s.lines = append(s.lines, line)
}

func (s *script) duration(text string) time.Duration {
	d, err := time.ParseDuration(text)
	if err != nil {
		s.t.Fatal(err)
	}
	return d
}

func (s *script) number(text string) int {
	n, err := strconv.Atoi(text)
	if err != nil {
		s.t.Fatal(err)
	}
	return n
}

// setters maps the name in a word such as T1=4s to what is done with its value.
type setters map[string]func(value string)

func (s *script) set(words []string, known setters) {
	for _, word := range words {
		name, value, _ := strings.Cut(word, "=")
		if known[name] == nil {
			s.t.Fatalf("unknown word %q", word)
		}
		known[name](value)
	}
}

func (s *script) asDuration(d *time.Duration) func(string) {
	return func(value string) { *d = s.duration(value) }
}

func asNumber[T ~int | ~uint8 | ~uint16 | ~uint32](s *script, n *T) func(string) {
	return func(value string) { *n = T(s.number(value)) }
}

func asText[T ~string](text *T) func(string) { return func(value string) { *text = T(value) } }

func asFlag(flag *bool) func(string) { return func(string) { *flag = true } }

// message reads words such as "Floor Request priority=5".
func (s *script) message(words []string) (m Message) {
	end := slices.IndexFunc(words, func(word string) bool { return word[0] >= 'a' })
	if end < 0 {
		end = len(words)
	}
	for m.Type.String() != strings.Join(words[:end], " ") {
		if m.Type++; m.Type > Ack {
			s.t.Fatalf("unknown message %q", words)
		}
	}
	s.set(words[end:], setters{
		"ack-wanted": asFlag(&m.AckWanted),
		"ssrc":       asNumber(s, &m.SSRC),
		"speech":     asNumber(s, &m.SpeechSSRC),
		"priority":   asNumber(s, &m.Priority),
		"position":   asNumber(s, &m.Position),
		"seq":        asNumber(s, &m.Sequence),
		"duration":   s.asDuration(&m.Duration),
		"by":         asText(&m.Talker),
		"alias":      asText(&m.Alias),
		"cause":      func(v string) { m.DenyCause, m.RevokeCause = DenyCause(s.number(v)), RevokeCause(s.number(v)) },
		"track":      func(v string) { m.Track = TrackInfo(octets(s.t, v)) },
		"location":   func(v string) { m.Location = Location(octets(s.t, v)) },
	})
	return overTheWire(s.t, m)
}

func hexadecimal[T TrackInfo | Location | uint32 | Indicator](name string, value T) string {
	var zero T
	if value == zero {
		return ""
	}
	return fmt.Sprintf(" %s=%x", name, value)
}

// inFull adds the fields that String leaves out.
func inFull(m Message) string {
	line := m.String() + hexadecimal("ssrc", m.SSRC) + detail("seq", m.Sequence) + hexadecimal("speech", m.SpeechSSRC) +
		hexadecimal("indicator", m.Indicator) + detail("alias", m.Alias) + hexadecimal("location", m.Location) +
		hexadecimal("track", m.Track) + detail("request-forbidden", m.RequestForbidden)
	if m.Type == Ack {
		line += fmt.Sprintf(" source=%d", m.Source)
	}
	return line
}
