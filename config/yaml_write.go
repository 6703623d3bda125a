package config

import (
	"bufio"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// WriteYAML writes a file that [ParseProvisioning] reads as p, an entry at a time.
// It spells the YAML itself: the library takes ten times as long, and holds the whole tree.
func WriteYAML(w io.Writer, p *Provisioning, secrets Secrets) error {
	out := bufio.NewWriter(w)
	var last Kind
	var text []byte
	for k, keys := range p.written(secrets) {
		if text = text[:0]; k != last {
			if last != "" {
				text = append(text, '\n')
			}
			text, last = append(text, k.section()+":\n"...), k
		}
		if k == KindService {
			text = keys.appendYAML(text, "  ")
		} else {
			start := len(text)
			text = keys.appendYAML(text, "    ")
			text[start+2] = '-'
		}
		if _, err := out.Write(text); err != nil {
			return err
		}
	}
	return out.Flush()
}

func (all pairs) appendYAML(text []byte, indent string) []byte {
	var open string // The section that the last key was in.
	for _, p := range all {
		name, margin := p.name, indent
		if section, rest, dotted := strings.Cut(name, "."); dotted {
			if section != open {
				text, open = append(text, indent+section+":\n"...), section
			}
			name, margin = rest, indent+"  "
		}
		text = append(text, margin+name+":"+blockYAML(p.value, margin)+"\n"...)
	}
	return text
}

// pemLines matches PEM text as this package keeps it.
var pemLines = regexp.MustCompile(`^-----BEGIN([\w+/= -]+\n)+$`)

// blockYAML returns what follows the colon of a key.
func blockYAML(value any, margin string) string {
	if entries, ok := value.([]Keys); ok && len(entries) > 0 {
		return strings.Join(each(entries, func(k Keys) string { return "\n" + margin + "  - " + flowYAML(k) }), "")
	}
	if text, ok := value.(string); ok && isPEM(text) && pemLines.MatchString(text) {
		return " |" + strings.ReplaceAll("\n"+strings.TrimSuffix(text, "\n"), "\n", "\n  "+margin)
	}
	return " " + flowYAML(value)
}

// flowYAML returns one of the values of [Keys] on one line.
func flowYAML(value any) string {
	switch value := value.(type) {
	case string:
		if needsQuotes(value) {
			return strconv.Quote(value) // Each of Go's escapes is one of YAML's.
		}
		return value
	case float64:
		return strconv.FormatFloat(value, 'f', -1, 64)
	case Keys:
		return "{" + strings.Join(each(value.names(), func(name string) string { return name + ": " + flowYAML(value[name]) }), ", ") + "}"
	case []string:
		return flowList(value)
	case []float64:
		return flowList(value)
	case [][]float64:
		return flowList(value)
	case []Keys:
		return flowList(value)
	}
	return fmt.Sprint(value)
}

func flowList[T any](items []T) string {
	return "[" + strings.Join(each(items, func(item T) string { return flowYAML(item) }), ", ") + "]"
}

// needsQuotes reports whether any reader of YAML might take text for something else.
func needsQuotes(text string) bool {
	isWordy := func(r rune) bool { return unicode.IsLetter(r) || '0' <= r && r <= '9' }
	switch {
	case strings.IndexFunc(text, isWordy) != 0, strings.HasSuffix(text, " "), strings.HasSuffix(text, ":"), strings.Contains(text, ": "):
		return true
	case strings.ContainsFunc(text, func(r rune) bool { return !isWordy(r) && !strings.ContainsRune(" .:@+-_/'", r) }):
		return true
	case text[0] <= '9': // A number or a date, unless it has the unit of a time or a distance.
		return !strings.ContainsAny(text[len(text)-1:], "smh")
	}
	return len(text) <= len("false") && slices.Contains([]string{"null", "true", "false", "yes", "no", "y", "n", "on", "off"}, strings.ToLower(text))
}
