package dialog

import (
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/emiago/sipgo/sip"
)

// MaxText is the most octets of free text in a warning or a reason phrase.
const MaxText = 200

// Warning is the reason for a refusal (TS 24.379 §4.4).
type Warning struct {
	Code int // The MCPTT warning code, or 0 for none.
	Text string
}

var (
	quoting       = strings.NewReplacer(`\`, `\\`, `"`, `\"`)
	quotedPair    = regexp.MustCompile(`\\(.)`)
	warningValue  = regexp.MustCompile(`\d{3}\s+(?:[^\s"]+\s+)?"((?:[^"\\]|\\.)*)"`)
	codedWarnText = regexp.MustCompile(`^([1-9]\d\d)(?:\s+|$)(.*)`)
)

// Header returns the warning as `399 host "code text"`, where host is our own.
func (w Warning) Header(host string) sip.Header {
	text := Printable(w.Text)
	if w.Code != 0 {
		text = strings.TrimSpace(strconv.Itoa(w.Code) + " " + text)
	}
	return sip.NewHeader("Warning", "399 "+host+` "`+quoting.Replace(text)+`"`)
}

// ParseWarning returns a message's first warning with an MCPTT code, or else
// its first of any kind.
func ParseWarning(msg sip.Message) (warning Warning, found bool) {
	for value := range values(msg, "Warning") {
		for _, match := range warningValue.FindAllStringSubmatch(value, -1) {
			text := quotedPair.ReplaceAllString(match[1], "$1")
			if coded := codedWarnText.FindStringSubmatch(text); coded != nil {
				code, _ := strconv.Atoi(coded[1]) // Three digits.
				return Warning{Code: code, Text: Printable(coded[2])}, true
			}
			if !found {
				warning, found = Warning{Text: Printable(text)}, true
			}
		}
	}
	return warning, found
}

// DisplayName makes any text fit to stand between the quotes of a display name.
func DisplayName(text string) string { return quoting.Replace(Printable(text)) }

// Printable makes any text fit for a header or a log: one line of valid UTF-8,
// at most [MaxText] octets long.
func Printable(text string) string {
	text = strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return ' '
	}, text)
	if text = strings.TrimSpace(text); len(text) > MaxText {
		text = strings.ToValidUTF8(text[:MaxText], "")
	}
	return strings.TrimSpace(text)
}
