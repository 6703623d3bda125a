package config

import (
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// fromWindows1252 decodes text that is not UTF-8 as Windows saves it in the West.
// What speaks for another code page becomes U+FFFD, for the reader to refuse with
// its place: a wrong guess would change a password unnoticed.
func fromWindows1252(text []byte) []byte {
	if utf8.Valid(text) || holdsUTF8(text) {
		return text
	}
	decoded := make([]byte, 0, len(text)+len(text)/16)
	for i, octet := range text {
		r := charmap.Windows1252.DecodeByte(octet)
		if octet >= utf8.RuneSelf && unlikely(r, text[:i], text[i+1:]) {
			r = utf8.RuneError
		}
		decoded = utf8.AppendRune(decoded, r)
	}
	return decoded
}

// holdsUTF8 finds a file that was joined from two, or edited in two encodings.
func holdsUTF8(text []byte) bool {
	for len(text) > 0 {
		_, size := utf8.DecodeRune(text)
		if size > 1 {
			return true
		}
		text = text[size:]
	}
	return false
}

// unlikely reports whether no Western language would have r between two texts.
func unlikely(r rune, before, after []byte) bool {
	// These are what Windows-1252 makes of the accented letters of DOS, the Mac and Central Europe.
	const strangeInAWord = "‚ƒ„†‡ˆ‰‹›ŠŽŸ¥³¹¾¿"
	isLower := func(octet byte) bool { return 'a' <= octet && octet <= 'z' }
	switch {
	case isControl(r):
		return true
	case len(after) >= 3 && min(after[0], after[1], after[2]) >= utf8.RuneSelf: // A word of another script.
		return true
	case len(before) == 0 || len(after) == 0:
		return false
	}
	return strings.ContainsRune(strangeInAWord, r) && isLower(before[len(before)-1]|' ') && isLower(after[0])
}
