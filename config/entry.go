package config

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"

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
	var content contents
	for i, e := range entries {
		text, err := json.Marshal(e.Keys)
		if err != nil {
			return nil, place{source: e.Place}.errorf("%v", err)
		}
		node, err := jsonNode(text)
		if err != nil {
			return nil, place{source: e.Place}.errorf("%v", err)
		}
		content.add(e.Kind, renumbered(node, i+1))
	}
	return content.read("", places(each(entries, func(e Entry) string { return e.Place })))
}

// ParseUser reads the keys of one user, in JSON or YAML. Its errors, and those of Check, name no line.
func ParseUser(text []byte) (*Provisioning, error) { return parseEntry(KindUser, text) }

// ParseRole is like [ParseUser].
func ParseRole(text []byte) (*Provisioning, error) { return parseEntry(KindRole, text) }

// ParseAlias is like [ParseUser].
func ParseAlias(text []byte) (*Provisioning, error) { return parseEntry(KindAlias, text) }

// ParseService is like [ParseUser], for what a file has under service.
func ParseService(text []byte) (*Provisioning, error) { return parseEntry(KindService, text) }

func parseEntry(k Kind, text []byte) (*Provisioning, error) {
	node, err := jsonNode(text)
	if err != nil {
		document, err := parseDocument("", text, new(mistakes))
		if err != nil {
			return nil, err
		}
		node = document.node
	}
	if node.Kind != yaml.MappingNode {
		return nil, fmt.Errorf("expected the keys of one %s, as a JSON object or a YAML section", k)
	}
	var content contents
	content.add(k, renumbered(node, 1))
	return content.read("", places{""})
}

// places is the layout of entries that each have a name.
type places []string

func (p places) name(line int) string  { return p[line-1] }
func (p places) refer(line int) string { return "in " + cmp.Or(p[line-1], "the request") }

// contents gathers entries into the document that a file would have.
type contents struct {
	sections []*yaml.Node // Names and values in turn.
	lists    map[Kind]*yaml.Node
}

// section returns the key of a file under which entries of this kind are.
func (k Kind) section() string {
	switch k {
	case KindService:
		return "service"
	case KindAlias:
		return "aliases"
	default:
		return string(k) + "s"
	}
}

func (c *contents) add(k Kind, entry *yaml.Node) {
	if k == KindService {
		c.sections = append(c.sections, textNode(k.section(), entry.Line), entry)
		return
	}
	if c.lists == nil {
		c.lists = map[Kind]*yaml.Node{}
	}
	if c.lists[k] == nil {
		c.lists[k] = &yaml.Node{Kind: yaml.SequenceNode, Line: entry.Line}
		c.sections = append(c.sections, textNode(k.section(), entry.Line), c.lists[k])
	}
	c.lists[k].Content = append(c.lists[k].Content, entry)
}

func (c *contents) read(folder string, l layout) (*Provisioning, error) {
	r := newProvisioningReader("", folder)
	r.layout, r.mistakes.layout = l, l
	return r.read(value{node: &yaml.Node{Kind: yaml.MappingNode, Content: c.sections}, mistakes: &r.mistakes})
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
