package config

import (
	"bytes"
	"cmp"
	"encoding/json"
	"iter"
	"maps"
	"slices"
	"strings"
	"sync"

	"go.yaml.in/yaml/v3"
)

// Keys are the keys of one user, role, alias or partner, or of the service, as a
// provisioning file has them. This package gives values that are a bool, an int,
// a string, a []string, a position or several in float64, Keys for a section, or
// []Keys. It takes all that JSON can hold, and dotted names for nested ones.
type Keys map[string]any

// Merged returns the keys with some changed, as by a merge patch (RFC 7396):
// sections are merged, and nil removes a key, which so returns to its default.
func (k Keys) Merged(changes Keys) Keys {
	flat := maps.Collect(k.Flat())
	for name, value := range changes.Flat() {
		maps.DeleteFunc(flat, func(old string, _ any) bool { return strings.HasPrefix(old, name+".") })
		if flat[name] = value; value == nil {
			delete(flat, name)
		}
	}
	merged := Keys{}
	for _, name := range slices.Sorted(maps.Keys(flat)) {
		merged.set(name, flat[name])
	}
	return merged
}

// Flat yields the keys by their dotted names, in the order of the manual.
func (k Keys) Flat() iter.Seq2[string, any] {
	return func(yield func(string, any) bool) { k.walk("", yield) }
}

func (k Keys) walk(prefix string, yield func(string, any) bool) bool {
	for _, name := range k.names() {
		if section, ok := sectionOf(k[name]); ok {
			if !section.walk(prefix+name+".", yield) {
				return false
			}
		} else if !yield(prefix+name, k[name]) {
			return false
		}
	}
	return true
}

func sectionOf(value any) (Keys, bool) {
	if decoded, ok := value.(map[string]any); ok {
		return decoded, true
	}
	section, ok := value.(Keys)
	return section, ok
}

// set leaves a name dotted if its section is taken by a value, for the reader to refuse.
func (k Keys) set(name string, value any) {
	first, rest, dotted := strings.Cut(name, ".")
	if dotted && k[first] == nil {
		k[first] = Keys{}
	}
	if section, ok := k[first].(Keys); ok && dotted {
		section[rest] = value
	} else {
		k[name] = value
	}
}

// orders holds the names in each kind of entry and in each section.
var orders = sync.OnceValue(func() (all [][]string) {
	var r provisioningReader
	for _, table := range []keys{
		r.userKeys(new(Profile)), r.aliasKeys(new(Alias)), r.partnerKeys(new(Partner)),
		new(Service).keys(), r.useKeys(new(AliasUse)), new(Area).keys("area"),
	} {
		index := map[string]int{}
		for _, k := range table {
			section := strings.TrimSuffix(k.name, lastPart(k.name))
			if _, known := index[section]; !known {
				index[section], all = len(all), append(all, nil)
			}
			all[index[section]] = append(all[index[section]], lastPart(k.name))
		}
	}
	return all
})

// names follows the first table that has them all, or else the alphabet.
func (k Keys) names() []string {
	names := slices.Sorted(maps.Keys(k))
	for _, order := range orders() {
		if !slices.ContainsFunc(names, func(name string) bool { return !slices.Contains(order, name) }) {
			slices.SortFunc(names, func(a, b string) int { return cmp.Compare(slices.Index(order, a), slices.Index(order, b)) })
			break
		}
	}
	return names
}

// MarshalJSON writes an ordinary object, in the order of the manual.
func (k Keys) MarshalJSON() ([]byte, error) {
	text := bytes.NewBufferString("{")
	for i, name := range k.names() {
		member, err := json.Marshal(map[string]any{name: k[name]})
		if err != nil {
			return nil, err
		}
		if i > 0 {
			text.WriteByte(',')
		}
		text.Write(member[1 : len(member)-1])
	}
	return append(text.Bytes(), '}'), nil
}

// MarshalYAML writes the keys in the order of the manual.
func (k Keys) MarshalYAML() (any, error) {
	section := &yaml.Node{Kind: yaml.MappingNode}
	for _, name := range k.names() {
		value, content := k[name], new(yaml.Node)
		if inner, ok := sectionOf(value); ok {
			value = inner
		}
		if err := content.Encode(value); err != nil {
			return nil, err
		}
		if content.Kind == yaml.SequenceNode && !slices.ContainsFunc(content.Content, func(item *yaml.Node) bool { return item.Kind == yaml.MappingNode }) {
			content.Style = yaml.FlowStyle
		}
		section.Content = append(section.Content, textNode(name, 0), content)
	}
	return section, nil
}
