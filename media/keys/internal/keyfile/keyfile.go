// Package keyfile is the text form that keyrings, certificates and master secrets
// share: a line with the kind and version, lines of a name and its values in a
// fixed order, and "end". No error repeats a value, since it may be a secret.
package keyfile

import (
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// MaxSize is the most octets that a file may have.
const MaxSize = 1 << 20

const version = 1

// Kind is the first word of a file.
type Kind string

// The kinds of file.
const (
	Keyring     Kind = "keyup-keyring"
	Certificate Kind = "keyup-certificate"
	Master      Kind = "keyup-kms"
)

var descriptions = map[Kind]string{Keyring: "a keyring", Certificate: "a KMS's certificate", Master: "a KMS's master secret"}

// Writer builds a file.
type Writer struct{ text []byte }

// NewWriter begins a file with a comment for whoever opens it.
func NewWriter(kind Kind, comment string) *Writer {
	return &Writer{fmt.Appendf(nil, "%s %d\n# %s\n", kind, version, comment)}
}

// Gap leaves an empty line.
func (w *Writer) Gap() { w.text = append(w.text, '\n') }

// Words adds a line of values that hold no white space.
func (w *Writer) Words(name string, words ...string) {
	w.text = fmt.Appendf(w.text, "%s %s\n", name, strings.Join(words, " "))
}

// Number adds a line with a decimal number.
func (w *Writer) Number(name string, n uint32) { w.Words(name, strconv.FormatUint(uint64(n), 10)) }

// Octets adds a line in hexadecimal.
func (w *Writer) Octets(name string, octets []byte) { w.Words(name, hex.EncodeToString(octets)) }

// End returns the file.
func (w *Writer) End() []byte { return append(w.text, "\nend\n"...) }

// Reader keeps its first error for [Reader.End], and from then on gives zero values.
type Reader struct {
	rest   string
	words  []string // Of the line to be read next; none at the end of the text.
	number int      // Of that line.
	last   int      // The number of the line read last.
	err    error
}

// NewReader reads UTF-8, or UTF-16 in either order, with any line ending.
func NewReader(kind Kind, data []byte) *Reader {
	if len(data) > MaxSize {
		return &Reader{err: fmt.Errorf("longer than %d octets, so not %s", MaxSize, descriptions[kind])}
	}
	r := &Reader{rest: strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(decode(data))}
	r.advance()
	switch {
	case len(r.words) == 0:
		r.err = fmt.Errorf("empty, so not %s", descriptions[kind])
	case r.At(string(kind)):
		if n := r.Number(string(kind)); n != version {
			r.Check(fmt.Errorf("the format has version %d, and this program reads only %d", n, version))
		}
	case descriptions[Kind(r.words[0])] != "":
		r.err = fmt.Errorf("this is %s, not %s", descriptions[Kind(r.words[0])], descriptions[kind])
	default:
		r.err = fmt.Errorf("not %s, which begins with %q", descriptions[kind], kind)
	}
	return r
}

// KindOf says what a file claims to be, or gives "".
func KindOf(data []byte) Kind {
	r := &Reader{rest: strings.ReplaceAll(decode(data[:min(len(data), MaxSize)]), "\r", "\n")}
	if r.advance(); len(r.words) > 0 && descriptions[Kind(r.words[0])] != "" {
		return Kind(r.words[0])
	}
	return ""
}

// decode tells UTF-16 by its mark, or else by the zero octet of its first letter.
func decode(data []byte) string {
	unmarked := unicode.UTF8
	switch {
	case len(data) >= 2 && data[0] == 0:
		unmarked = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case len(data) >= 2 && data[1] == 0:
		unmarked = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	text, _, _ := transform.Bytes(unicode.BOMOverride(unmarked.NewDecoder()), data) // These replace bad input.
	return string(text)
}

func (r *Reader) advance() {
	r.last, r.words = r.number, nil
	for len(r.words) == 0 && r.rest != "" {
		var line string
		line, r.rest, _ = strings.Cut(r.rest, "\n")
		r.number++
		if line = strings.TrimSpace(line); !strings.HasPrefix(line, "#") {
			r.words = strings.Fields(line)
		}
	}
}

// At reports whether all is well so far, and the next line has this name.
func (r *Reader) At(name string) bool { return r.err == nil && len(r.words) > 0 && r.words[0] == name }

// OK reports whether all is well so far.
func (r *Reader) OK() bool { return r.err == nil }

// Check blames an error, if there is one, on the line read last.
func (r *Reader) Check(err error) {
	if r.err == nil && err != nil {
		r.err = fmt.Errorf("line %d: %w", r.last, err)
	}
}

// Words reads the next line, which must have this name.
func (r *Reader) Words(name string) []string {
	switch {
	case r.At(name):
		words := r.words[1:]
		r.advance()
		return words
	case r.err != nil:
	case len(r.words) == 0:
		r.err = fmt.Errorf("the file is cut short: %q should come next", name)
	case strings.ContainsFunc(r.words[0], func(c rune) bool { return c < ' ' }):
		r.err = fmt.Errorf("line %d: a control character, such as a terminal's colour code, where %q should be", r.number, name)
	default:
		r.err = fmt.Errorf("line %d: expected %q", r.number, name)
	}
	return nil
}

// Word reads a line with one value.
func (r *Reader) Word(name string) string {
	words := r.Words(name)
	if len(words) != 1 {
		r.Check(fmt.Errorf("%s takes one value, not %d", name, len(words)))
		return ""
	}
	return words[0]
}

// Number reads a line with a decimal number.
func (r *Reader) Number(name string) uint32 {
	n, err := strconv.ParseUint(r.Word(name), 10, 32)
	if err != nil {
		r.Check(fmt.Errorf("%s is not a whole number below 2^32", name))
	}
	return uint32(n)
}

// Octets reads a line in hexadecimal.
func (r *Reader) Octets(name string) []byte {
	octets, err := hex.DecodeString(r.Word(name))
	if err != nil {
		r.Check(fmt.Errorf("%s is not pairs of hexadecimal digits", name))
		return nil
	}
	return octets
}

// End reads the last line, and returns the first error.
func (r *Reader) End() error {
	if len(r.Words("end")) > 0 || r.err == nil && len(r.words) > 0 {
		return fmt.Errorf("line %d: text follows %q", r.last, "end")
	}
	return r.err
}
