package config

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

const (
	kindColumn = "kind"
	// maxTitleRows bounds the rows above the header, and headSize the octets up to its end.
	maxTitleRows = 50
	headSize     = 256 << 10
)

// A column is a key of some kinds of entry.
type column struct {
	name  string
	shape shape
	kinds []Kind
}

// column returns the name of the column that holds a key of this kind.
func (k Kind) column(key string) string {
	if k == KindService {
		return "service." + key
	}
	return key
}

// allColumns is in the order of an export.
var allColumns = sync.OnceValue(func() []*column {
	var r provisioningReader
	all := []*column{{name: kindColumn}}
	add := func(kind Kind, table keys) {
		for _, k := range table {
			if i := slices.IndexFunc(all, func(c *column) bool { return c.name == k.name }); i >= 0 {
				all[i].kinds = append(all[i].kinds, kind)
			} else if k.read != nil {
				all = append(all, &column{k.name, k.shape, []Kind{kind}})
			}
		}
	}
	add(KindUser, r.userKeys(new(Profile)))
	add(KindRole, r.roleKeys(new(Role)))
	add(KindAlias, r.aliasKeys(new(Alias)))
	add(KindPartner, r.partnerKeys(new(Partner)))
	add(KindService, new(Service).keys())
	return all
})

var columnsByLetters = sync.OnceValue(func() map[string]*column {
	columns := map[string]*column{}
	for _, c := range allColumns() {
		columns[lettersOf(c.name)] = c
	}
	columns["displayname"], columns["mcpttid"] = columns["name"], columns["id"]
	return columns
})

// lettersOf makes "Forwarding To" and forwarding.to the same.
func lettersOf(heading string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFKC.String(heading))
}

// isRemark reports whether a heading asks for its column to be passed over.
func isRemark(heading string) bool { return strings.HasPrefix(strings.TrimSpace(heading), "#") }

// columnCalled returns nil for a heading that is no key.
func columnCalled(heading string) *column {
	if isRemark(heading) {
		return nil
	}
	return columnsByLetters()[lettersOf(heading)]
}

// meantColumn returns the key of which a heading is likely a misspelling, if any.
// To pass such a column over could leave users with rights that it takes away.
func meantColumn(heading string) (name string, likely bool) {
	const leastShare = 0.8
	letters := lettersOf(heading)
	for _, c := range allColumns() {
		if lettersOf(lastPart(c.name)) == letters {
			return c.name, true
		}
	}
	near := nearest(letters, each(allColumns(), func(c *column) string { return lettersOf(c.name) }))
	share := float64(2*commonLetters(letters, near)) / float64(len(letters)+len(near))
	return columnsByLetters()[near].name, share >= leastShare || strings.HasPrefix(letters, "may") && len(letters) > len("mayor")
}

var separatorLine = regexp.MustCompile(`(?i)^"?sep=([,;|\t])"?[,; \t]*\n`)

// findHeader returns a scanner at the top of the table, and the row that names the
// columns: the first that has the most keys, with id or kind among them. It is zero if none has.
func findHeader(text string) (top scanner, row int) {
	head, separators := text[:min(len(text), headSize)], ",;\t|"
	if line := separatorLine.FindStringSubmatch(head); line != nil { // A spreadsheet shows no row for it.
		text, head, separators = text[len(line[0]):], head[len(line[0]):], line[1]
	}
	most := 0
	for _, separator := range []byte(separators) {
		for s := (scanner{rest: head, separator: separator}); s.rest != "" && s.row <= maxTitleRows; {
			cells, err := s.next(nil)
			if err != nil {
				break
			}
			if count := keysAmong(cells); count > most {
				most, top, row = count, scanner{rest: text, separator: separator}, s.row
			}
		}
	}
	return top, row
}

func keysAmong(cells []cell) int {
	known := map[string]bool{}
	for _, c := range cells {
		if column := columnCalled(c.text); column != nil {
			known[column.name] = true
		}
	}
	if !known["id"] && !known[kindColumn] {
		return 0
	}
	return len(known)
}

var sectionLine = regexp.MustCompile(`(?m)^[\s{]*["']?(service[\w.]*|roles|users|aliases|partners)["']?:`)

// isCSV goes by the file's name, or else by whether the text has a header and no section of YAML.
func isCSV(name string, text []byte) bool {
	switch strings.ToLower(filepath.Ext(name)) {
	case ".csv", ".tsv":
		return true
	case ".yaml", ".yml", ".json":
		return false
	}
	head := string(text[:min(len(text), headSize)])
	s, row := findHeader(head)
	for s.row < row {
		_, _ = s.next(nil) // findHeader has read these rows.
	}
	return row > 0 && !sectionLine.MatchString(head[:len(head)-len(s.rest)])
}
