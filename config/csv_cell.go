package config

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/unicode/norm"
)

// What a spreadsheet makes of text that it takes for a formula or a long number,
// and how people keep it from doing so.
var (
	spreadsheetError = regexp.MustCompile(`^(#(NAME\?|NOM\?|REF!|VALUE!|WERT!|DIV/0!|NUM!|NULL!|ERROR!|N/A)|Err:5\d\d)$`)
	rounded          = regexp.MustCompile(`^\d([.,]\d+)?E\+\d\d+$`)
	textFormula      = regexp.MustCompile(`^="[^"]*"$`)
)

func (c *column) isEmpty(content cell) bool {
	return content.text == "" || content.blank() && (c.name != "password" || !content.quoted)
}

// content returns what a cell that is not empty stands for. Its errors do not show the cell.
func (t *sheet) content(k Kind, column *column, c cell) (*yaml.Node, error) {
	text := strings.TrimSpace(c.text)
	switch {
	case !slices.Contains(column.kinds, k):
		return nil, fmt.Errorf("this key is for a row whose kind is %s, not %s", column.kinds[0], k)
	case strings.ContainsRune(text, utf8.RuneError):
		return nil, errors.New("holds a character that is neither UTF-8 nor plainly Windows-1252: save the file as CSV UTF-8")
	case !c.quoted && spreadsheetError.MatchString(text):
		return nil, errors.New("a spreadsheet has put an error in place of the value: format the column as text, and type it again")
	case !c.quoted && column.shape == aText && rounded.MatchString(text):
		return nil, errors.New("a spreadsheet has rounded this as a number: format the column as text, and type it again")
	case column.name == "password" && c.quoted:
		text = c.text
	case column.name == "password" && text != c.text && !t.padded:
		return nil, errors.New("starts or ends with a space: remove it, or put the password in double quotes")
	case column.name == "kms" && text == `""`: // The system's own, in place of a role's.
		text = ""
	}
	if textFormula.MatchString(text) {
		text = text[len(`="`) : len(text)-1]
	} else {
		text = unguardCell(text)
	}
	return t.shaped(column.shape, text)
}

func (t *sheet) shaped(s shape, text string) (node *yaml.Node, err error) {
	switch s {
	case aText:
	case aFlag:
		text = cmp.Or(flagWords[strings.ToLower(text)], text)
	case aNumber:
		text, err = wholeNumber(text)
	case aList:
		return listNode(text), nil
	case aStructure:
		return t.structure(text)
	}
	return quotedNode(text, 0), err
}

// flagWords holds what spreadsheets in other languages save for TRUE and FALSE.
var flagWords = func() map[string]string {
	words := map[string]string{}
	for meaning, list := range map[string]string{
		"true":  "y wahr vrai verdadero verdadeiro vero waar sann sant sand tosi prawda",
		"false": "n falsch faux falso onwaar usann falskt falsk epätosi fałsz",
	} {
		for word := range strings.FieldsSeq(list) {
			words[word] = meaning
		}
	}
	return words
}()

var (
	oneOrThousand = regexp.MustCompile(`^[1-9]\d{0,2}[.,]000$`)
	thousands     = regexp.MustCompile(`^([1-9]\d{0,2})[., '’](\d{3})([.,]00?)?$`)
	decimal       = regexp.MustCompile(`^\d+([.,]\d+)?([eE][-+]?\d{1,2})?$`)
)

// wholeNumber undoes a spreadsheet's formats. It leaves the rest for the key to refuse.
func wholeNumber(text string) (string, error) {
	switch text = norm.NFKC.String(text); {
	case oneOrThousand.MatchString(text):
		return "", errors.New("the three zeros could be thousands or decimals: write the number with no point or comma")
	case thousands.MatchString(text):
		return thousands.ReplaceAllString(text, "$1$2"), nil
	case decimal.MatchString(text):
		if n, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64); err == nil {
			return strconv.FormatFloat(n, 'f', -1, 64), nil
		}
	}
	return text, nil
}

// betweenIDs leaves alone a comma or a semicolon that is part of an ID.
var betweenIDs = regexp.MustCompile(`(?i)[,;|](<?(sips?|tel):|anyone$|$)`)

// listNode reads items that have spaces, line breaks, commas, semicolons or bars between them.
func listNode(text string) *yaml.Node {
	if strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]") {
		text = text[1 : len(text)-1]
	}
	list := &yaml.Node{Kind: yaml.SequenceNode}
	for word := range strings.FieldsSeq(text) {
		between := func(r rune) bool { return r == ',' || r == ';' || r == '|' }
		if strings.Contains(word, "@") && strings.ContainsFunc(word, between) {
			word, between = betweenIDs.ReplaceAllString(word, " $1"), unicode.IsSpace
		}
		for item := range strings.FieldsFuncSeq(word, between) {
			if list.Content = append(list.Content, quotedNode(item, 0)); len(list.Content) > maxListLength {
				return list
			}
		}
	}
	return list
}

// maxStructureSize bounds a cell that holds YAML, in octets.
const maxStructureSize = 1 << 20

func (t *sheet) structure(text string) (*yaml.Node, error) {
	if len(text) > maxStructureSize {
		return nil, fmt.Errorf("is longer than the limit of %d MiB", maxStructureSize>>20)
	}
	documents, err := decodeYAML(strings.NewReader(text))
	if err != nil || len(documents) != 1 || !moveDown(documents[0], 0) {
		return nil, errors.New("write it as in YAML, with no anchors, like [{id: sip:duty-officer@example.org, hours: 08:00-17:00}]")
	}
	return documents[0].Content[0], nil
}
