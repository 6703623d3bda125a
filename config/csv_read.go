package config

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// A sheet reads one CSV text, on one goroutine. It gives each row the form of
// an entry in YAML, so that the same rules apply to both.
type sheet struct {
	*feed
	header  []cell
	columns []*column // Nil for one that is passed over.
	padded  bool      // The header has spaces after its separators, and so may each row.
	width   int       // The most cells that a row may have.
	cells   []cell    // Those of the last row.
}

func parseCSV(name, folder, text string) (*Provisioning, error) {
	t := &sheet{feed: newFeed(folder, grid(name))}
	rows, headerRow := findHeader(text)
	switch {
	case strings.Trim(text, ",;\t\n ") == "":
		return t.provisioning()
	case headerRow == 0:
		return nil, place{source: name}.errorf("no row names the columns: start the table with one such as id,name,password")
	}
	for rows.row < headerRow-1 && t.next(&rows) {
		t.checkTitle(rows.row)
	}
	if t.next(&rows) {
		t.readHeader(rows.row)
	}
	if err := t.mistakes.err(); err != nil {
		return nil, err
	}
	for k, bookmarks := range t.sort(rows) {
		t.add(k, func(yield func(*yaml.Node) bool) {
			for _, at := range bookmarks {
				t.next(&at)
				if entry := t.entry(k, at.row); entry != nil && !yield(entry) {
					return
				}
			}
		})
	}
	return t.provisioning()
}

func (t *sheet) fail(row, column int, format string, args ...any) {
	t.mistakes.add(place{line: position(row, column)}, format, args...)
}

// next reads a row into t.cells, and reports whether it could.
func (t *sheet) next(rows *scanner) bool {
	var err error
	if t.cells, err = rows.next(t.cells[:0]); err != nil {
		t.fail(rows.row, len(t.cells), "%v", err)
	}
	return err == nil
}

// checkTitle keeps a user from being lost where sorting has moved the header down.
func (t *sheet) checkTitle(row int) {
	for i, c := range t.cells {
		if _, err := mcpttID(strings.TrimSpace(c.text)); err == nil {
			t.fail(row, i, "this ID is above the row that names the columns: move that row to the top")
			return
		}
	}
}

func (t *sheet) readHeader(row int) {
	t.header = slices.Clone(t.cells)
	for i, heading := range t.header {
		c := columnCalled(heading.text)
		t.columns = append(t.columns, c)
		t.padded = t.padded || c != nil && !heading.quoted && strings.HasPrefix(heading.text, " ")
		if c != nil && c.name == "password" {
			t.discreet, t.mistakes.discreet = true, true
		} else if c == nil && !heading.blank() && !isRemark(heading.text) {
			t.passOver(row, i, strings.TrimSpace(heading.text))
		}
	}
}

func (t *sheet) passOver(row, column int, heading string) {
	if meant, likely := meantColumn(heading); likely {
		t.fail(row, column, "unknown column %s: the nearest is %q; to have it passed over, start its name with #", quote(heading), meant)
	} else if len(t.Notes) < maxMistakes {
		t.Notes = append(t.Notes, fmt.Sprintf("%s: the column %s is no key, and is passed over", t.layout.name(position(row, column)), quote(heading)))
	}
}

// sort returns where the rows of each kind start, since roles are read before their users.
func (t *sheet) sort(rows scanner) map[Kind][]scanner {
	sorted := map[Kind][]scanner{}
	for start := rows; rows.rest != "" && !t.mistakes.overflow && t.next(&rows); start = rows {
		if t.isFiller() || !t.fits(rows.row) {
			continue
		}
		// One more than the limit is enough to be refused.
		if k, ok := t.kind(rows.row); ok && len(sorted[k]) <= mostOf[k] {
			sorted[k] = append(sorted[k], start)
		}
	}
	return sorted
}

// isFiller reports whether the row is empty, ends a block of Markdown, or is the header again, as in files that were joined.
func (t *sheet) isFiller() bool {
	return !slices.ContainsFunc(t.cells, func(c cell) bool { return !c.blank() }) ||
		len(t.cells) == 1 && t.cells[0].text == "```" || slices.Equal(t.cells, t.header)
}

// fits reports whether each value of the row is under a heading. A row may be short,
// but one that is longer than the header and the first may have its cells out of place.
func (t *sheet) fits(row int) bool {
	if t.width == 0 {
		t.width = max(len(t.header), len(t.cells))
	}
	for i, c := range t.cells {
		if i >= t.width || !c.blank() && (i >= len(t.header) || t.header[i].blank()) {
			t.fail(row, i, "this cell is under no heading: name its column, or put quotes round a value that holds the separator")
			return false
		}
	}
	return true
}

func (t *sheet) kind(row int) (k Kind, ok bool) {
	for i, c := range t.cells {
		if c.blank() || t.columns[i] == nil || t.columns[i].name != kindColumn {
			continue
		}
		v := t.value(quotedNode(c.text, position(row, i)))
		v.key = kindColumn
		said, ok := oneOf(KindUser, KindRole, KindAlias, KindPartner, KindService).from(v)
		if !ok {
			return "", false
		}
		if k != "" && k != said {
			v.fail("an earlier column of this name says otherwise: keep one")
		}
		k = said
	}
	return cmp.Or(k, KindUser), true
}

// entry returns the row as a section, or nil if a cell is refused.
func (t *sheet) entry(k Kind, row int) *yaml.Node {
	entry, good := &yaml.Node{Kind: yaml.MappingNode, Line: position(row, wholeRow)}, true
	for i, c := range t.cells[:min(len(t.cells), len(t.columns))] {
		column := t.columns[i]
		if column == nil || column.name == kindColumn || column.isEmpty(c) || t.repeats(i) {
			continue
		}
		content, err := t.content(k, column, c)
		if err != nil {
			t.fail(row, i, "%s: %v", column.name, err)
			good = false
			continue
		}
		at := position(row, i)
		entry.Content = append(entry.Content, textNode(strings.TrimPrefix(column.name, "service."), at), renumbered(content, at))
	}
	if !good {
		return nil
	}
	return entry
}

// repeats reports whether a cell only says again what an earlier column of the same name does.
func (t *sheet) repeats(i int) bool {
	first := slices.Index(t.columns, t.columns[i])
	return first < i && t.cells[first].text == t.cells[i].text
}
