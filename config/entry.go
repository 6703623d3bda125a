package config

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"iter"

	"go.yaml.in/yaml/v3"
)

// An Entry is one user, role, alias or partner, or the service, from a source that is no provisioning file.
type Entry struct {
	Kind Kind
	// Place is what an error about the entry starts with, such as "alice.xml". It may be empty.
	Place string
	Keys  Keys
}

// FromEntries reads the entries as [ParseProvisioning] reads those of a file.
func FromEntries(entries ...Entry) (*Provisioning, error) {
	f := newFeed("", places(each(entries, func(e Entry) string { return e.Place })))
	for _, k := range append([]Kind{KindService}, listedKinds...) {
		f.add(k, func(yield func(*yaml.Node) bool) {
			for i, e := range entries {
				if e.Kind != k {
					continue
				}
				if node, err := e.Keys.node(); err != nil {
					f.mistakes.add(place{line: i + 1}, "%v", err)
				} else if !yield(renumbered(node, i+1)) {
					return
				}
			}
		})
	}
	return f.provisioning()
}

func (k Keys) node() (*yaml.Node, error) {
	text, err := json.Marshal(k)
	if err != nil {
		return nil, err
	}
	return jsonNode(text)
}

// places is the layout of entries that each have a name.
type places []string

func (p places) name(line int) string  { return p[line-1] }
func (p places) refer(line int) string { return "in " + cmp.Or(p[line-1], "the request") }

// A feed holds entries that come from no YAML document.
type feed struct {
	*provisioningReader
	services []*yaml.Node // The key service and its value, in turn.
}

func newFeed(folder string, l layout) *feed {
	r := newProvisioningReader("", folder)
	r.layout, r.mistakes.layout = l, l
	return &feed{provisioningReader: r}
}

func (f *feed) value(node *yaml.Node) value { return value{mistakes: &f.mistakes}.child(node) }

// add takes the entries of one kind. It may make each only when it is read.
func (f *feed) add(k Kind, entries iter.Seq[*yaml.Node]) {
	if k == KindService {
		for entry := range entries {
			f.services = append(f.services, textNode(k.section(), entry.Line), entry)
			f.note(mention{owner: owner(k)}, entry.Line)
		}
		return
	}
	f.listed[k] = func(yield func(value) bool) {
		entries(func(entry *yaml.Node) bool { return yield(f.value(entry)) })
	}
}

func (f *feed) provisioning() (*Provisioning, error) {
	return f.read(f.value(&yaml.Node{Kind: yaml.MappingNode, Content: f.services}))
}

func textNode(text string, line int) *yaml.Node {
	return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: text, Line: line}
}

// renumbered puts all of a node on one line.
func renumbered(node *yaml.Node, line int) *yaml.Node {
	node.Line = line
	for _, child := range node.Content {
		renumbered(child, line)
	}
	return node
}

// jsonNode reads JSON, not all of which the YAML library takes: a surrogate pair, for one.
func jsonNode(text []byte) (*yaml.Node, error) {
	if !json.Valid(text) { // It bounds the depth too.
		return nil, errors.New("it is not JSON")
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	return nextJSONNode(decoder)
}

func nextJSONNode(decoder *json.Decoder) (*yaml.Node, error) {
	token, err := decoder.Token()
	node := &yaml.Node{Kind: yaml.SequenceNode}
	switch token {
	case nil:
		return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!null"}, err
	case json.Delim('{'):
		node.Kind = yaml.MappingNode
	case json.Delim('['):
	default:
		return quotedNode(fmt.Sprint(token), 0), nil
	}
	for decoder.More() {
		child, err := nextJSONNode(decoder)
		if err != nil {
			return nil, err
		}
		node.Content = append(node.Content, child)
	}
	_, err = decoder.Token()
	return node, err
}

// quotedNode holds text that is meant just as it stands.
func quotedNode(text string, line int) *yaml.Node {
	node := textNode(text, line)
	node.Style = yaml.DoubleQuotedStyle
	return node
}
