package config

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// KeptXML holds the parameters of an imported 3GPP document that Keyup does not
// use, so that an export has them again. This package takes it for plain text.
type KeptXML string

// MaxKeptXML bounds a [KeptXML], in octets.
const MaxKeptXML = 256 << 10

var errDamaged = errors.New("holds a character that was damaged when the text was converted: type it again")

// isDamage reports whether r is what a conversion between encodings leaves behind.
func isDamage(r rune) bool { return r == utf8.RuneError || r == '\uFEFF' }

// BarredFromName reports whether no display name may hold r. A line break and a tab are text.
func BarredFromName(r rune) bool { return isControl(r) && r != '\n' && r != '\t' }

var lineBreaks = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\v", "\n", "\u0085", "\n", "\u2028", "\n", "\u2029", "\n")

// freeText reads text that may have line breaks and tabs.
func freeText(text string, most int) (string, error) {
	switch text = lineBreaks.Replace(text); {
	case len(text) > most:
		return "", fmt.Errorf("is longer than %d octets", most)
	case strings.ContainsFunc(text, BarredFromName):
		return "", errors.New("may not hold a control character other than a line break or a tab")
	case strings.ContainsFunc(text, isDamage):
		return "", errDamaged
	}
	return text, nil
}

// displayName composes accents, which some systems save apart from their letters,
// and makes plain the spaces of a name that was copied from a web page.
func displayName(text string) (string, error) {
	return freeText(norm.NFC.String(strings.ReplaceAll(text, noBreakSpace, " ")), maxTextLength)
}

func keptXML(text string) (KeptXML, error) {
	text, err := freeText(text, MaxKeptXML)
	return KeptXML(text), err
}
