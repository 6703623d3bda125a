package sdp

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
)

// text is a description cut into sections, with only the lines that we use.
//
// It stands between the wire and pion/sdp, which refuses much that clients
// send: lines out of order, "udp" in lower case, and any medium, protocol or
// bandwidth type that it has not heard of.
type text struct {
	session section
	media   []section
}

type section struct {
	line       mediaLine
	port       string
	connection string
	attributes []string
}

// split accepts any line end, blank lines, stray spaces and a byte order mark.
// Its errors never quote a line, which may hold a key.
func split(body []byte) (text, error) {
	if len(body) > MaxSize {
		return text{}, fmt.Errorf("%d octets, above the limit of %d", len(body), MaxSize)
	}
	whole := strings.TrimRight(strings.TrimPrefix(string(body), "\ufeff"), "\x00")
	lines := strings.FieldsFunc(strings.TrimSpace(whole), func(r rune) bool { return r == '\r' || r == '\n' })
	if len(lines) > MaxLines {
		return text{}, fmt.Errorf("%d lines, above the limit of %d", len(lines), MaxLines)
	}
	if len(lines) == 0 || strings.TrimSpace(lines[0]) != "v=0" {
		return text{}, errors.New("it does not start with v=0")
	}
	var t text
	for i, line := range lines {
		if err := t.add(strings.TrimSpace(strings.ReplaceAll(line, "\t", " "))); err != nil {
			return text{}, fmt.Errorf("line %d: %w", i+1, err)
		}
	}
	return t, nil
}

func (t *text) add(line string) error {
	if line == "" {
		return nil
	}
	if len(line) < 2 || line[1] != '=' {
		return errors.New("not of the form <type>=<value>")
	}
	current := &t.session
	if len(t.media) > 0 {
		current = &t.media[len(t.media)-1]
	}
	kind, value := line[0], strings.TrimSpace(line[2:])
	if kind != 'c' && kind != 'a' && kind != 'm' {
		return nil
	}
	if strings.ContainsFunc(value, unicode.IsControl) {
		return errors.New("it has a control character")
	}
	switch kind {
	case 'c':
		fields := strings.Fields(value)
		if len(fields) != 3 {
			return errors.New("c= needs a network type, an address type and an address")
		}
		current.connection = strings.ToUpper(fields[0]+" "+fields[1]) + " " + fields[2]
	case 'a':
		name, rest, _ := strings.Cut(value, ":")
		current.attributes = append(current.attributes, strings.ToLower(strings.TrimSpace(name))+":"+strings.TrimSpace(rest))
	case 'm':
		return t.addMedia(strings.Fields(value))
	}
	return nil
}

func (t *text) addMedia(fields []string) error {
	if len(t.media) == MaxMediaLines {
		return fmt.Errorf("more than %d media lines", MaxMediaLines)
	}
	// Some clients leave out the formats of a stream that they reject.
	if len(fields) == 3 && fields[1] == "0" {
		fields = append(fields, "0")
	}
	if len(fields) < 4 {
		return errors.New("m= needs a medium, a port, a protocol and a format")
	}
	line := mediaLine{media: strings.ToLower(fields[0]), protocol: fields[2], formats: fields[3:]}
	if line.isFloor() {
		line = floorLine()
	}
	t.media = append(t.media, section{line: line, port: fields[1]})
	return nil
}

// clean returns the text in a form that pion/sdp accepts. The words of each
// m= line stay behind in its section; only the port is passed on.
func (t *text) clean() string {
	var b strings.Builder
	b.WriteString("v=0\no=- 0 0 IN IP4 0.0.0.0\ns=-\n")
	t.session.write(&b, "t=0 0\n")
	for _, s := range t.media {
		b.WriteString("m=application " + s.port + " UDP -\n")
		s.write(&b, "")
	}
	return b.String()
}

func (s *section) write(b *strings.Builder, timing string) {
	if s.connection != "" {
		b.WriteString("c=" + s.connection + "\n")
	}
	b.WriteString(timing)
	for _, attribute := range s.attributes {
		b.WriteString("a=" + attribute + "\n")
	}
}
