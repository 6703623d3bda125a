package config

import (
	"bytes"
	"errors"
	"io"

	"go.yaml.in/yaml/v3"
)

// maxValues bounds a file's keys and values, counting each use of an anchor in
// full. A few lines of anchors that use each other could stand for billions.
const maxValues = 20_000_000

// parseDocument returns the one YAML document of a file, which may be empty.
// Mistakes that are later found in it go to found.
func parseDocument(name string, raw []byte, found *mistakes) (value, error) {
	text, err := cleanText(name, raw)
	if err != nil {
		return value{}, err
	}
	return parseCleanDocument(name, text, found)
}

func parseCleanDocument(name string, text []byte, found *mistakes) (value, error) {
	documents, err := decodeYAML(bytes.NewReader(text))
	switch {
	case bytes.HasPrefix(text, []byte("```")):
		return value{}, place{source: name, line: 1}.errorf("the ``` lines around the text are Markdown: remove them")
	case err != nil:
		return value{}, place{source: name, line: syntaxErrorLine(text)}.errorf("%s", explainSyntaxError(err))
	case len(documents) == 0:
		return textValue("", place{source: name}, found), nil
	case len(documents) > 1:
		return value{}, place{source: name, line: documents[1].Line}.errorf(
			"a second YAML document starts here: remove the --- and join the two")
	}
	root := documents[0].Content[0]
	if err := (&census{file: name, anchors: map[*yaml.Node]int{}}).count(root); err != nil {
		return value{}, err
	}
	return value{at: place{source: name}, mistakes: found}.child(root), nil
}

// decodeYAML returns the first two documents that are not empty.
func decodeYAML(text io.Reader) ([]*yaml.Node, error) {
	var documents []*yaml.Node
	for decoder := yaml.NewDecoder(text); len(documents) < 2; {
		document := new(yaml.Node)
		if err := decoder.Decode(document); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if !isNull(document.Content[0]) {
			documents = append(documents, document)
		}
	}
	return documents, nil
}

// A census counts a document's values without expanding its anchors. It
// belongs to the goroutine that is reading.
type census struct {
	file    string
	total   int
	anchors map[*yaml.Node]int // The size of each anchor that has been counted to its end.
}

func (c *census) count(node *yaml.Node) error {
	at := place{source: c.file, line: node.Line}
	before, size := c.total, 1
	if node.Kind == yaml.AliasNode {
		if size = c.anchors[node.Alias]; size == 0 {
			return at.errorf("an anchor is used inside itself")
		}
	}
	if c.total += size; c.total > maxValues {
		return at.errorf("with its anchors written out, the file would hold more than %d million values", maxValues/1_000_000)
	}
	for _, child := range node.Content {
		if err := c.count(child); err != nil {
			return err
		}
	}
	if node.Anchor != "" {
		c.anchors[node] = c.total - before
	}
	return nil
}
