package cms

import (
	"encoding/json"
	"fmt"
	"maps"
	"strings"

	"keyup/config"
)

// This file has the keys for which the standard has no element. Each is an element of the same name.

var (
	item = name{keyupSpace, "item"}
	// emptyList tells a list with no items from an empty text.
	emptyList = name{local: "empty"}
)

// flat returns the keys by their dotted names.
func flat(keys config.Keys) config.Keys { return maps.Collect(keys.Flat()) }

// setKeys puts keys in the one element at a path, or leaves that out if there are none.
func (e *element) setKeys(p path, keys config.Keys) {
	if e.remove(p); len(keys) > 0 {
		e.add(p).fill(keys)
	}
}

// fill writes one of the values that [config.Keys] may have.
func (e *element) fill(value any) {
	switch value := value.(type) {
	case string, bool, int, json.Number:
		e.text = fmt.Sprint(value)
	case config.Keys:
		for key := range value.Flat() { // For its order.
			if _, dotted := value[key]; !dotted {
				key, _, _ = strings.Cut(key, ".")
			}
			if at := (path{{keyupSpace, key}}); value[key] != nil && e.first(at) == nil {
				e.add(at).fill(value[key])
			}
		}
	case map[string]any:
		e.fill(config.Keys(value))
	case []any:
		if len(value) == 0 {
			e.give(emptyList, "true")
		}
		for _, inner := range value {
			child := &element{name: item}
			child.fill(inner)
			e.children = append(e.children, child)
		}
	default:
		e.fill(plain(value))
	}
}

// plain returns a value as JSON has it, which for keys cannot fail.
func plain(value any) (decoded any) {
	text, _ := json.Marshal(value)
	decoder := json.NewDecoder(strings.NewReader(string(text)))
	decoder.UseNumber()
	if _ = decoder.Decode(&decoded); decoded == nil { // A nil slice.
		return []any{}
	}
	return decoded
}

// ownKeys uses the elements at a path, and returns the keys in them.
func (r *reader) ownKeys(e *element, p path) config.Keys {
	keys := config.Keys{}
	for _, holder := range e.all(p) {
		holder.useAll()
		r.addKeys(keys, holder)
	}
	return keys
}

func (r *reader) addKeys(keys config.Keys, holder *element) {
	for _, child := range holder.children {
		if _, twice := keys[child.local]; twice {
			r.fail(child, "it is given twice: keep one")
		}
		keys[child.local] = r.ownValue(child)
	}
}

func (r *reader) ownValue(e *element) any {
	switch {
	case len(e.children) == 0 && (e.attribute(emptyList) == nil || e.value() != ""):
		return e.text
	case len(e.children) > 0 && e.children[0].name != item:
		section := config.Keys{}
		r.addKeys(section, e)
		return section
	}
	items := []any{}
	for _, child := range e.children {
		items = append(items, r.ownValue(child))
	}
	return items
}

// takeWords removes a key that holds a word or a list of them, and returns those. It is nil only if the key is absent.
func takeWords(keys config.Keys, key string) []string {
	value, given := keys[key]
	if !given {
		return nil
	}
	delete(keys, key)
	items, isList := value.([]any)
	if !isList {
		items = []any{value}
	}
	words := []string{}
	for _, word := range items {
		words = append(words, strings.TrimSpace(fmt.Sprint(word)))
	}
	return words
}

// restDocument holds the entries that have no standard document.
func restDocument(entries []config.Entry) []byte {
	root := &element{name: restRoot}
	for _, entry := range entries {
		root.add(path{{keyupSpace, string(entry.Kind)}}).fill(entry.Keys)
	}
	return root.document()
}

func (r *reader) rest(root *element) (entries []config.Entry) {
	for _, e := range root.children {
		kind, keys := config.Kind(e.local), config.Keys{}
		if kind != config.KindRole && kind != config.KindPartner && kind != config.KindAlias {
			r.fail(e, "expected a role, a partner or an alias")
		}
		r.addKeys(keys, e)
		entries = append(entries, config.Entry{Kind: kind, Place: fmt.Sprintf("%s:%d", r.file, e.line), Keys: keys})
	}
	return entries
}
