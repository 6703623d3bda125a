package config

import (
	"fmt"
	"strings"

	"go.yaml.in/yaml/v3"
)

// maxMergeDepth bounds a chain of sections that each merge the next with <<.
const maxMergeDepth = 16

// A value is what a file, a variable or a flag gives for a key. A method that
// finds it in the wrong shape records the mistake, and never shows the content.
type value struct {
	node     *yaml.Node // Never a use of an anchor: child follows those.
	key      string     // The dotted name, for errors.
	at       place
	mistakes *mistakes
}

// textValue returns the value of a variable or a flag.
func textValue(text string, at place, found *mistakes) value {
	node := &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: text}
	if text == "" {
		node.Tag = "!!null"
	}
	return value{node: node, at: at, mistakes: found}
}

func (v value) child(node *yaml.Node) value {
	v.node, v.at.line = node, node.Line
	if node.Kind == yaml.AliasNode {
		v.node = node.Alias
	}
	return v
}

func (v value) fail(format string, args ...any) {
	cause := fmt.Sprintf(format, args...)
	if text := strings.TrimSpace(v.node.Value); v.mistakes.discreet {
		cause = strings.NewReplacer(quote(text), "this value", "as in "+text+"s", "as in 10s").Replace(cause)
	}
	if v.key != "" {
		cause = v.key + ": " + cause
	}
	v.mistakes.add(v.at, "%s", cause)
}

// isNull leaves out YAML's Null and NULL, which are more likely a name.
func isNull(node *yaml.Node) bool {
	return node.Kind == yaml.ScalarNode && node.Tag == "!!null" &&
		(node.Value == "" || node.Value == "~" || node.Value == "null")
}

// text returns a single value as it was typed, so that 007 and 1e3 stay as they are.
func (v value) text() (text string, ok bool) {
	switch {
	case v.node.Kind != yaml.ScalarNode:
		v.fail("expected one value, not a list or a section: if it is text, put it in quotes")
	case v.node.Style&yaml.TaggedStyle != 0 && v.node.Tag != "!!str":
		v.fail("a value that starts with ! must be put in quotes")
	case v.node.Style == 0 && inCurlyQuotes(v.node.Value):
		v.fail("curly quotes would become part of the value: use straight ones")
	case isNull(v.node):
		return "", true
	default:
		return v.node.Value, true
	}
	return "", false
}

func inCurlyQuotes(text string) bool {
	const curly = "“”„‘’"
	return strings.TrimLeft(text, curly) != text && strings.TrimRight(text, curly) != text
}

// items returns the items of a list. Anything else is a list of one, or of none.
func (v value) items() []value {
	switch {
	case isNull(v.node):
		return nil
	case v.node.Kind != yaml.SequenceNode:
		return []value{v}
	}
	items := make([]value, len(v.node.Content))
	for i, node := range v.node.Content {
		items[i] = v.child(node)
	}
	return items
}

// An entry is one "name: value" of a section. Its line is that of the name.
type entry struct {
	value
	name string
	// stray marks a bare word between { and }: perhaps the tail of a password
	// that holds a comma.
	stray bool
}

// entries returns a section's own entries, then those that it merges with <<
// and does not override.
func (v value) entries(depth int) (entries []entry, ok bool) {
	switch {
	case isNull(v.node):
		return nil, true
	case v.node.Kind != yaml.MappingNode:
		v.fail(`expected lines of the form "key: value", with a space after the colon`)
		return nil, false
	case depth > maxMergeDepth:
		v.fail("merges with << go more than %d deep", maxMergeDepth)
		return nil, false
	}
	var merged []value
	entries = make([]entry, 0, len(v.node.Content)/2)
	for i := 0; i < len(v.node.Content); i += 2 {
		name, content := v.child(v.node.Content[i]), v.child(v.node.Content[i+1])
		content.at = name.at
		switch {
		case name.node.Tag != "!!merge":
			stray := v.node.Style&yaml.FlowStyle != 0 && isNull(content.node)
			entries = append(entries, entry{content, name.node.Value, stray})
		case merged != nil:
			name.fail("<< is given twice: write <<: [*first, *second]")
		default:
			merged = content.items()
		}
	}
	for _, section := range merged {
		inherited, _ := section.entries(depth + 1)
		entries = inherit(entries, inherited)
	}
	return entries, true
}

func inherit(own, inherited []entry) []entry {
	overridden := make(map[string]bool, len(own))
	for _, e := range own {
		overridden[e.name] = true
	}
	for _, e := range inherited {
		if !overridden[e.name] {
			own = append(own, e)
		}
	}
	return own
}
