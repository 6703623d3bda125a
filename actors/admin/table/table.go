// Package table lays out what the commands print for people.
package table

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"
)

// Table is lines of cells, in columns. The zero value has no header.
type Table struct{ lines []string }

// New returns a table that starts with a header.
func New(header ...string) *Table {
	t := &Table{}
	t.Add(header...)
	return t
}

// Add adds a line. An empty cell shows as a dash.
func (t *Table) Add(cells ...string) {
	shown := make([]string, len(cells))
	for i, cell := range cells {
		shown[i] = cmp.Or(Text(cell), "-")
	}
	t.lines = append(t.lines, strings.Join(shown, "\t"))
}

func (t *Table) String() string {
	var out strings.Builder
	columns := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)
	for _, line := range t.lines {
		fmt.Fprintln(columns, line)
	}
	_ = columns.Flush() // A Builder takes every write.
	return out.String()
}

// Text spells out what would break a line or steer a terminal, so that users' text stays text.
func Text(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.IsControl(r) || unicode.In(r, unicode.Zl, unicode.Zp, unicode.Bidi_Control) {
			out.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

// longest keeps one long value from crowding out the others of its line.
const longest = 200

// Short cuts a long value.
func Short(text string) string {
	if len(text) > longest {
		return strings.ToValidUTF8(text[:longest], "") + "…"
	}
	return text
}

// JSON writes the value of a key on one line, with no escape that only HTML needs.
func JSON(value any) string {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value) // Keys are made to be sent as JSON.
	return strings.TrimSpace(text.String())
}
