package config

import (
	"errors"
	"fmt"
	"strings"
)

// maxColumns is what a spreadsheet has.
const maxColumns = 16384

// A scanner splits CSV with plain line ends into rows. Unlike encoding/csv it
// tells which cells were in quotes, counts empty rows as a spreadsheet does, and
// forgives a stray quote without swallowing the rows after it. A copy of a scanner
// is a bookmark.
type scanner struct {
	rest      string
	separator byte
	row       int // The last that was read, from 1.
}

type cell struct {
	text   string
	quoted bool
}

func (c cell) blank() bool { return strings.TrimSpace(c.text) == "" }

// next appends the cells of the next row. After an error, they are those before the bad one.
func (s *scanner) next(cells []cell) ([]cell, error) {
	s.row++
	for len(cells) < maxColumns {
		c, err := s.cell()
		if err != nil {
			return cells, err
		}
		last := s.rest == "" || s.rest[0] == '\n'
		if cells, s.rest = append(cells, c), s.rest[min(1, len(s.rest)):]; last {
			return cells, nil
		}
	}
	return cells[:maxColumns-1], fmt.Errorf("the row has more than the limit of %d cells", maxColumns)
}

// cell stops at the separator or the line end.
func (s *scanner) cell() (cell, error) {
	end := 0
	for end < len(s.rest) && s.rest[end] != s.separator && s.rest[end] != '\n' {
		end++
	}
	if inside, opened := strings.CutPrefix(strings.TrimLeft(s.rest[:end], " "), `"`); opened {
		text, after, closed := cutQuoted(s.rest[end-len(inside):])
		switch after = strings.TrimLeft(after, " "); {
		case closed && (after == "" || after[0] == s.separator || after[0] == '\n'):
			s.rest = after
			return cell{text, true}, nil
		case !closed || len(after) <= len(s.rest)-end: // Else it is text such as: "Bob" Smith.
			return cell{}, errors.New(`a quote opens this cell and none closes it: end it with ", and write a quote inside it as ""`)
		}
	}
	c := cell{text: s.rest[:end]}
	s.rest = s.rest[end:]
	return c, nil
}

// cutQuoted cuts text at the first quote that is not doubled.
func cutQuoted(text string) (inside, after string, closed bool) {
	for end := 0; ; end += len(`""`) {
		next := strings.IndexByte(text[end:], '"')
		if next < 0 {
			return "", "", false
		}
		if end += next; !strings.HasPrefix(text[end:], `""`) {
			return strings.ReplaceAll(text[:end], `""`, `"`), text[end+1:], true
		}
	}
}

// grid is the layout of a table, whose file it names. It numbers the cells along
// the rows, and gives each row a number of its own before those of its cells.
type grid string

// wholeRow stands in for a column.
const wholeRow = -1

func position(row, column int) int { return (row-1)*(maxColumns+1) + column + 2 }

func (g grid) name(line int) string {
	name := strings.TrimPrefix(g.refer(line), "in ")
	if g == "" {
		return name
	}
	return string(g) + ": " + name
}

func (grid) refer(line int) string {
	row, letters := (line-1)/(maxColumns+1)+1, ""
	for n := (line - 1) % (maxColumns + 1); n > 0; n = (n - 1) / 26 {
		letters = string(rune('A'+(n-1)%26)) + letters
	}
	if letters == "" {
		return fmt.Sprintf("in row %d", row)
	}
	return fmt.Sprintf("in row %d, column %s", row, letters)
}
