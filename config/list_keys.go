package config

import (
	"cmp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"keyup/config/identity"
)

// maxListLength bounds a list of IDs, and so the size of a stored record.
const maxListLength = 1000

// allowed reads anyone, nobody, or a list of IDs, which may hold anyone too.
func (r *provisioningReader) allowed(target *Allowed) field {
	return fieldOf(target, func(v value) {
		mistakesBefore := len(r.mistakes.found)
		switch word := wordOf(v); {
		case word == "nobody" || len(v.node.Content) == 1 && wordOf(v.items()[0]) == "nobody":
			*target = Allowed{}
		case word != "anyone" && v.node.Kind == yaml.ScalarNode && !strings.ContainsAny(word, ":@"):
			v.fail("write anyone, nobody, or a list of IDs like [sip:alice@example.org]")
		default:
			*target = r.readList(v)
		}
		if len(r.mistakes.found) > mistakesBefore {
			target.Anyone = true // The file is refused anyway: do not blame forwarding.to as well.
		}
	})
}

// named reads a list in which everyone must be named.
func (r *provisioningReader) named(target *[]identity.ID) field {
	return listField(target, func(v value) {
		list := r.readList(v)
		if *target = list.IDs; list.Anyone {
			v.fail("anyone is not allowed here: list the IDs")
		}
	})
}

func (r *provisioningReader) readList(v value) Allowed {
	list, known := r.lists[v.node]
	if known {
		return list
	}
	if len(v.node.Content) > maxListLength {
		v.fail("lists more than the limit of %d IDs", maxListLength)
		return list
	}
	for _, item := range v.items() {
		if word := wordOf(item); word == "anyone" {
			list.Anyone = true
		} else if word == "nobody" {
			item.fail("nobody cannot be part of a list: remove it, or the rest")
		} else if id, ok := parser[identity.ID](mcpttID).from(item); ok {
			list.IDs = append(list.IDs, id)
			if item.at.line != v.at.line {
				r.note(mention{r.owner, r.use, v.key, id}, item.at.line)
			}
		}
	}
	list.IDs = slices.Clip(list.IDs)
	if r.lists != nil {
		r.lists[v.node] = list
	}
	return list
}

func wordOf(v value) string { return strings.ToLower(strings.TrimSpace(v.node.Value)) }

// synonyms are the words as a radio or the wire spells them.
var synonyms = map[string]string{"auto": "automatic", "manual-input": "manual"}

// wordsOf reads a list of words, and returns those that it has. It may be empty, as [].
func wordsOf(list value, words ...string) map[string]bool {
	if isNull(list.node) {
		list.fail("has no value: list any of %s", strings.Join(words, ", "))
	}
	var oneWord parser[string] = func(text string) (string, error) {
		return oneOf(words...)(cmp.Or(synonyms[strings.ToLower(text)], text))
	}
	chosen := map[string]bool{}
	for _, item := range list.items() {
		if word, ok := oneWord.from(item); ok {
			chosen[word] = true
		}
	}
	return chosen
}
