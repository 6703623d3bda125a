package config

import (
	"bufio"
	"io"
	"slices"
	"strings"
	"unicode/utf8"
)

// WriteCSV writes a table that [ParseProvisioning] reads as p, with the columns that are in use.
func WriteCSV(w io.Writer, p *Provisioning, secrets Secrets) error {
	header, ascii := p.columnsInUse(secrets)
	out := bufio.NewWriter(w)
	if !ascii {
		_, _ = out.WriteString(byteOrderMark) // Or Excel takes the text for its code page. Flush reports a failure.
	}
	writeRow := func(cells []string) error {
		_, err := out.WriteString(strings.Join(cells, ",") + "\r\n")
		return err
	}
	if err := writeRow(header); err != nil {
		return err
	}
	cells := make([]string, len(header))
	for k, keys := range p.written(secrets) {
		if clear(cells); header[0] == kindColumn {
			cells[0] = string(k)
		}
		for _, key := range keys {
			cells[slices.Index(header, k.column(key.name))] = quoteCell(cellOf(key.value))
		}
		if err := writeRow(cells); err != nil {
			return err
		}
	}
	return out.Flush()
}

func (p *Provisioning) columnsInUse(secrets Secrets) (header []string, ascii bool) {
	used, ascii := map[string]bool{"id": true}, true
	for k, keys := range p.written(secrets) {
		used[kindColumn] = used[kindColumn] || k != KindUser
		for _, key := range keys {
			text, _ := key.value.(string)
			used[k.column(key.name)], ascii = true, ascii && utf8.RuneCountInString(text) == len(text)
		}
	}
	for _, c := range allColumns() {
		if used[c.name] {
			header = append(header, c.name)
		}
	}
	return header, ascii
}

// cellOf never returns an empty cell, which stands for a key that is left out.
func cellOf(value any) string {
	if list, ok := value.([]string); ok && len(list) > 0 {
		return GuardCell(strings.Join(list, " "))
	}
	if text, ok := value.(string); ok && text != "" {
		return GuardCell(text)
	}
	return flowYAML(value)
}

// quoteCell also quotes what a reader with another separator would split, and
// what our own would doubt.
func quoteCell(text string) string {
	if strings.ContainsAny(text, "\",;\t\n") || strings.TrimSpace(text) != text || spreadsheetError.MatchString(text) || rounded.MatchString(text) {
		return `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
	}
	return text
}
