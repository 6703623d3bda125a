package config

import (
	"bytes"
	"io"
	"regexp"
	"slices"
	"sort"
	"strings"
)

// syntaxErrorLine returns the first line with which text fails as it does in
// whole. The YAML library names no line, or the start of the enclosing block,
// which in a list of users may be thousands of lines too early.
func syntaxErrorLine(text []byte) int {
	// The library words an error differently when its block starts on line 1.
	text = append([]byte("\n"), text...)
	whole := &lineReader{text: text}
	_, failure := decodeYAML(whole)
	if failure == nil {
		return 1
	}
	whole.finishLine()
	failsBy := func(line int) bool {
		_, err := decodeYAML(bytes.NewReader(text[:whole.lineEnds[line]]))
		return err != nil && err.Error() == failure.Error()
	}
	// Each try parses the file again, so start from where the library gave up.
	bad := len(whole.lineEnds) - 1
	good := bad - 1
	for step := 2; good > 0 && failsBy(good); step *= 2 {
		bad, good = good, max(0, good-step)
	}
	return good + 1 + sort.Search(bad-good-1, func(i int) bool { return failsBy(good + 1 + i) })
}

// A lineReader gives out a line at a time, and so knows how far its one reader got.
type lineReader struct {
	text     []byte
	offset   int
	lineEnds []int
}

func (r *lineReader) Read(buffer []byte) (int, error) {
	if r.offset == len(r.text) {
		return 0, io.EOF
	}
	n := copy(buffer, r.text[r.offset:])
	newline := bytes.IndexByte(buffer[:n], '\n')
	if newline >= 0 {
		n = newline + 1
	}
	if r.offset += n; newline >= 0 || r.offset == len(r.text) {
		r.lineEnds = append(r.lineEnds, r.offset)
	}
	return n, nil
}

// finishLine counts in the line on which the reader gave up, if that was too long for one read.
func (r *lineReader) finishLine() {
	if !slices.Contains(r.lineEnds, r.offset) {
		_, _ = r.Read(make([]byte, len(r.text)-r.offset)) // Some text is left, so it cannot fail.
	}
}

var libraryPrefix = regexp.MustCompile(`^yaml: (line \d+: )?`)

// explainSyntaxError words the YAML library's complaint for an operator. The
// one about anchors must never pass as it is: it would show a password that
// starts with a star.
func explainSyntaxError(err error) string {
	complaint := libraryPrefix.ReplaceAllString(err.Error(), "")
	for _, known := range []struct{ complaint, advice string }{
		{"unknown anchor", "a value that starts with * must name an earlier anchor: if it is text, put it in quotes"},
		{"tab character", "this line is indented with a tab: use spaces"},
		{"cannot start any token", "indent with spaces, not tabs, and put a value that starts with @, % or ` in quotes"},
		{"mapping values are not allowed", "a colon is out of place: check the indentation here and the colon on the line above, and put a value that holds \": \" in quotes"},
		{"expected ':'", "a key needs a colon and a space after it"},
		{"expected key", "this does not line up with the keys above it: check the indentation and the quotes"},
		{"expected '-'", "this does not line up with the list above it: check the indentation"},
		{"expected ',' or ']'", "a list in [ ] lacks a comma or its closing bracket"},
		{"expected ',' or '}'", "a section in { } lacks a comma or its closing brace"},
		{"end of stream", "a quote is never closed"},
		{"escape", "a backslash is special inside double quotes: use single quotes"},
		{"hexdecimal", "a backslash is special inside double quotes: use single quotes"},
	} {
		if strings.Contains(complaint, known.complaint) {
			return known.advice
		}
	}
	return "this is not valid YAML (" + complaint + "): if a value has punctuation, put it in quotes"
}
