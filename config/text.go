package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"regexp"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// maxFileSize bounds a text that is parsed in one piece, in octets.
const maxFileSize = 64 << 20

const (
	byteOrderMark = "\uFEFF"
	noBreakSpace  = "\u00A0"
	dosEndOfFile  = "\x1a"
)

// readFile reads enough of a file for [cleanText] to tell whether it is too large.
func readFile(path string) ([]byte, error) { return readUpTo(path, maxFileSize) }

func readUpTo(path string, most int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, unreadable(path, err)
	}
	defer file.Close()
	raw, err := io.ReadAll(io.LimitReader(file, most+1))
	if err != nil {
		return nil, unreadable(path, err)
	}
	return raw, nil
}

func unreadable(path string, err error) error {
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathError.Err
	}
	return fmt.Errorf("%s: cannot be read: %w", path, err)
}

// cleanText turns a file as an editor saved it into UTF-8 with plain line ends.
// It guesses no code page: a wrong guess would change a secret unnoticed.
func cleanText(name string, raw []byte) ([]byte, error) {
	text, err := decodeText(name, raw, maxFileSize)
	if err != nil {
		return nil, err
	}
	return plainLines(name, text)
}

// decodeText leaves what is not Unicode as it is. The result may be raw itself.
func decodeText(name string, raw []byte, most int) (text []byte, err error) {
	if len(raw) > most {
		return nil, place{source: name}.errorf("the file is larger than the limit of %d MiB", most>>20)
	}
	text = raw
	if saved := EncodingOf(raw); saved != encoding.Nop {
		if text, err = saved.NewDecoder().Bytes(raw); err != nil {
			return nil, unreadable(name, err)
		}
	}
	text = bytes.TrimRight(text, dosEndOfFile)
	// Files that were joined end to end have a mark in the middle.
	for _, change := range [][2]string{{byteOrderMark, ""}, {"\r\n", "\n"}, {"\r", "\n"}} {
		if bytes.Contains(text, []byte(change[0])) {
			text = bytes.ReplaceAll(text, []byte(change[0]), []byte(change[1]))
		}
	}
	return text, nil
}

// plainLines mends the layout of decoded text, and refuses what nobody can have meant to type.
func plainLines(name string, text []byte) ([]byte, error) {
	text = plainLayout(text)
	bad := bytes.IndexFunc(text, func(r rune) bool {
		return r == utf8.RuneError || isControl(r) && r != '\n' && r != '\t'
	})
	if bad < 0 {
		return text, nil
	}
	at := place{source: name, line: 1 + bytes.Count(text[:bad], []byte("\n"))}
	if r, _ := utf8.DecodeRune(text[bad:]); r != utf8.RuneError {
		return nil, at.errorf("this line holds an invisible control character: type the line again")
	}
	return nil, at.errorf("this line holds a character that is not UTF-8, perhaps of an older code page: save the file as UTF-8")
}

// lineStart matches a line up to its value: indentation, dashes and a key.
var lineStart = regexp.MustCompile(`(?m)^[ \x{A0}-]*([\w.]+:[ \x{A0}]*)?`)

// plainLayout mends text that was copied from a web page, whose no-break spaces
// YAML would take for letters. Those inside a value stay.
func plainLayout(text []byte) []byte {
	if !bytes.Contains(text, []byte(noBreakSpace)) {
		return text
	}
	return lineStart.ReplaceAllFunc(text, func(start []byte) []byte {
		return bytes.ReplaceAll(start, []byte(noBreakSpace), []byte(" "))
	})
}

// EncodingOf tells how a text was saved from its first four octets: by the
// byte-order mark, or else by the zeros of the first character (YAML 1.2 §5.2).
func EncodingOf(raw []byte) encoding.Encoding {
	has := func(offset int, octets string) bool {
		return len(raw) > offset && bytes.HasPrefix(raw[offset:], []byte(octets))
	}
	switch {
	case has(0, "\x00\x00"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case has(2, "\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case has(0, "\xfe\xff"), has(0, "\x00"):
		return utf16.UTF16(utf16.BigEndian, utf16.IgnoreBOM)
	case has(0, "\xff\xfe"), has(1, "\x00"):
		return utf16.UTF16(utf16.LittleEndian, utf16.IgnoreBOM)
	}
	return encoding.Nop
}

// isControl reports whether r could end a line of a header or a log, or is
// barred from XML.
func isControl(r rune) bool {
	return unicode.IsControl(r) || r == '\u2028' || r == '\u2029' || r == '\uFFFE' || r == '\uFFFF'
}
