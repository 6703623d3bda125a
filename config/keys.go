package config

import (
	"slices"
	"strings"
	"unicode"
)

// A key is a dotted name, such as sip.port, and the field that it stands for.
// One with no field is a section, which holds the keys named after it.
type key struct {
	name string
	field
}

// A field reads a key's value, and writes it so that reading gives the same.
type field struct {
	read  func(value)
	write func() any // One of the values of [Keys], or nil if the key is better left out.
	shape shape
}

// A shape is what a cell of a table needs to know of a field.
type shape uint8

const (
	aText shape = iota
	aFlag
	aNumber
	aList
	aStructure
)

// keys is all that may appear in a file, or in one entry of it.
type keys []key

// given says where each key was given, whether or not its value was good.
type given map[string]place

func (g given) has(name string) bool {
	_, ok := g[name]
	return ok
}

// read hands each entry of a section to its key. It returns nil if v is no section.
func (table keys) read(v value) given {
	entries, ok := v.entries(0)
	if !ok {
		return nil
	}
	seen := given{}
	table.readEntries(entries, strings.TrimPrefix(v.key+".", "."), seen)
	return seen
}

func (table keys) readEntries(entries []entry, prefix string, seen given) {
	for _, e := range entries {
		if e.mistakes.overflow {
			return
		}
		e.key = prefix + e.name
		k, known := table.find(e.key)
		switch {
		case !known:
			table.refuse(e)
			continue
		case seen.has(e.key):
			e.fail("given twice, here and %s: keep one", e.mistakes.refer(seen[e.key].line))
			continue
		}
		seen[k.name] = e.at
		if k.read != nil {
			k.read(e.value)
		} else if inner, ok := e.entries(0); ok {
			table.readEntries(inner, e.key+".", seen)
		}
	}
}

func (table keys) find(name string) (key, bool) {
	i := slices.IndexFunc(table, func(k key) bool { return k.name == name })
	if i < 0 {
		return key{}, false
	}
	return table[i], true
}

// among returns the names of the keys that were given, sections aside.
func (table keys) among(seen given) (names []string) {
	for _, k := range table {
		if k.read != nil && seen.has(k.name) {
			names = append(names, k.name)
		}
	}
	return names
}

func (table keys) refuse(e entry) {
	switch {
	case e.stray:
		e.mistakes.add(e.at, "a word between { and } is no key: put a space after each colon, and a value that holds a comma in quotes")
	case strings.TrimFunc(e.name, unicode.IsSpace) != e.name:
		e.mistakes.add(e.at, "there is a no-break or other special space beside this key: use ordinary spaces")
	default:
		e.mistakes.add(e.at, "unknown key %s: the nearest is %q", quote(e.key), table.nearest(e.key))
	}
}

// nearest prefers a key of the same name in another section, since wrong
// indentation is as common as wrong spelling.
func (table keys) nearest(unknown string) string {
	var all, namesakes []string
	for _, k := range table {
		all = append(all, k.name)
		if lastPart(k.name) == lastPart(unknown) {
			namesakes = append(namesakes, k.name)
		}
	}
	if namesakes != nil {
		return nearest(unknown, namesakes)
	}
	return nearest(unknown, all)
}

func lastPart(name string) string {
	return name[strings.LastIndexByte(name, '.')+1:]
}

// nearest returns the name that has most of its letters, in order, in common
// with unknown. Unlike a count of edits, that does not favour short names.
func nearest(unknown string, names []string) string {
	const longestCompared = 80
	unknown = strings.ToLower(unknown[:min(len(unknown), longestCompared)])
	best, bestShare := "", -1.0
	for _, name := range names {
		share := float64(commonLetters(unknown, strings.ToLower(name))) / float64(len(unknown)+len(name))
		if share > bestShare {
			best, bestShare = name, share
		}
	}
	return best
}

// commonLetters returns the length of the longest common subsequence.
func commonLetters(a, b string) int {
	row := make([]int, len(b)+1)
	for i := range len(a) {
		diagonal := 0
		for j := range len(b) {
			above := row[j+1]
			if a[i] == b[j] {
				row[j+1] = diagonal + 1
			} else {
				row[j+1] = max(above, row[j])
			}
			diagonal = above
		}
	}
	return row[len(b)]
}
