package config

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// maxMistakes is the most that one error lists. Reading stops soon after.
const maxMistakes = 20

// A place is where something was given.
type place struct {
	source  string // A file, flag or variable.
	line    int    // Zero outside a file.
	subject string // Such as "user sip:bob@example.org".
}

// errorf returns an error that reads "source:line: subject: cause", less the
// parts that are not known.
func (p place) errorf(format string, args ...any) error {
	if p.line > 0 && p.source != "" {
		p.source = fmt.Sprintf("%s:%d", p.source, p.line)
	}
	parts := []string{p.source, p.subject, fmt.Sprintf(format, args...)}
	return errors.New(strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), ": "))
}

// mistakes gathers what is wrong, so that an operator can mend it all in one
// pass. It belongs to the goroutine that is reading.
type mistakes struct {
	found    []mistake
	overflow bool
	discreet bool   // Values are not shown.
	layout   layout // Nil for a text with lines.
}

// A layout names the places of a source that has something other than lines, which it numbers from 1.
type layout interface {
	// name returns what an error starts with.
	name(line int) string
	// refer returns words such as "in row 3".
	refer(line int) string
}

func (m *mistakes) refer(line int) string {
	if m.layout != nil {
		return m.layout.refer(line)
	}
	return fmt.Sprintf("on line %d", line)
}

type mistake struct {
	line int
	err  error
}

func (m *mistakes) add(at place, format string, args ...any) {
	if len(m.found) == maxMistakes {
		m.overflow = true
		return
	}
	line := at.line
	if m.layout != nil && line > 0 {
		at.source, at.line = m.layout.name(line), 0
	}
	m.found = append(m.found, mistake{line, at.errorf(format, args...)})
}

// err returns the mistakes one a line, in the order of the file, or nil.
func (m *mistakes) err() error {
	slices.SortStableFunc(m.found, func(a, b mistake) int { return cmp.Compare(a.line, b.line) })
	var all []error
	for _, found := range m.found {
		all = append(all, found.err)
	}
	if m.overflow {
		all = append(all, fmt.Errorf("there are more mistakes than these %d", maxMistakes))
	}
	return errors.Join(all...)
}

// looksSecret matches the line of a password, secret or token that a slip has
// run into another key or value, a URI of the form sip:user:password@host, and
// a private key or a floor key.
var looksSecret = regexp.MustCompile(`(?i)passw\w*\W|(secret|token)[ :=]|:[^:@]*:[^@]*@|private key|\b[0-9a-f]{32}\b`)

// quote returns an operator's text in the form in which an error may show it.
func quote(text string) string {
	if looksSecret.MatchString(text) {
		return "(text that may hold a password)"
	}
	return fmt.Sprintf("%.80q", text)
}
