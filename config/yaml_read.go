package config

import (
	"bytes"
	"regexp"
	"slices"

	"go.yaml.in/yaml/v3"
)

// batchSize is how much of a long list of users is parsed at once, in octets.
// The YAML library's tree takes some thirty times the room of its text.
const batchSize = 256 << 10

func parseYAML(name, folder string, text []byte) (*Provisioning, error) {
	text, err := plainLines(name, text)
	if err != nil {
		return nil, err
	}
	if list := findUserList(text); list != nil {
		r := newProvisioningReader(name, folder)
		p, err := list.read(r)
		switch {
		case !list.entangled:
			return p, err
		case len(text) > maxFileSize && list.broken != nil:
			return nil, list.broken
		}
	}
	return parseWholeYAML(name, folder, text)
}

func parseWholeYAML(name, folder string, text []byte) (*Provisioning, error) {
	if len(text) > maxFileSize {
		return nil, place{source: name}.errorf(
			"a YAML file of more than %d MiB must list its users one under another, with no anchors", maxFileSize>>20)
	}
	r := newProvisioningReader(name, folder)
	r.lists = map[*yaml.Node]Allowed{}
	document, err := parseCleanDocument(name, text, &r.mistakes)
	if err != nil {
		return nil, err
	}
	return r.read(document)
}

// A userList is a long list of users, cut out of its file by the look of its lines.
type userList struct {
	rest    []byte // The file, with empty lines in place of the list.
	line    int    // That of the key users.
	batches [][]byte
	// entangled is set if the parts prove not to stand alone, so that only the
	// whole can be trusted; and broken, if that is for a part's syntax.
	entangled bool
	broken    error
}

var usersLine = regexp.MustCompile(`^users: *( #.*)?\n`)

// findUserList returns nil if the text has no list that is worth cutting.
func findUserList(text []byte) *userList {
	var list userList
	var start, end, cut, lines int
	var dash []byte // What each entry starts with.
	for line := range bytes.Lines(text) {
		content := bytes.TrimLeft(line, " ")
		switch {
		case start == 0:
			if list.line++; bytes.HasPrefix(line, []byte("users:")) && usersLine.Match(line) {
				start, cut, lines = end+len(line), end+len(line), -1
			}
		case len(content) == 0 || content[0] == '\n' || content[0] == '#':
		case dash == nil && bytes.HasPrefix(content, []byte("- ")):
			dash = line[:len(line)-len(content)+2]
		case dash == nil:
			return nil
		case bytes.HasPrefix(line, dash):
			if end-cut >= batchSize {
				list.batches, cut = append(list.batches, text[cut:end]), end
			}
		case len(content) == len(line):
			return list.ending(text[:start], lines, text[cut:end], text[end:])
		}
		end, lines = end+len(line), lines+1
	}
	return list.ending(text[:start], lines, text[cut:], nil)
}

func (l *userList) ending(before []byte, lines int, lastBatch, after []byte) *userList {
	if l.batches == nil {
		return nil
	}
	l.batches = append(l.batches, lastBatch)
	l.rest = slices.Concat(before, bytes.Repeat([]byte("\n"), lines), after)
	return l
}

func (l *userList) read(r *provisioningReader) (*Provisioning, error) {
	if l.entangled = len(l.rest) > maxFileSize; l.entangled {
		return nil, nil
	}
	document, err := parseCleanDocument(r.file, l.rest, &r.mistakes)
	if err != nil || !l.isKeyOf(document.node) {
		l.entangled, l.broken = true, err
		return nil, err
	}
	r.listed[KindUser] = func(yield func(value) bool) {
		linesBefore := l.line
		for _, batch := range l.batches {
			for _, user := range l.parse(r.file, batch, linesBefore) {
				if !yield(document.child(user)) {
					return
				}
			}
			linesBefore += bytes.Count(batch, []byte("\n"))
		}
	}
	return r.read(document)
}

// isKeyOf reports whether the line that looked like the key users is that key, and has nothing under it now.
func (l *userList) isKeyOf(root *yaml.Node) bool {
	i := slices.IndexFunc(root.Content, func(node *yaml.Node) bool { return node.Line == l.line })
	return root.Kind == yaml.MappingNode && root.Style == 0 && i%2 == 0 && isNull(root.Content[i+1])
}

func (l *userList) parse(file string, batch []byte, linesBefore int) []*yaml.Node {
	if l.entangled = l.entangled || len(batch) > maxFileSize; l.entangled {
		return nil
	}
	documents, err := decodeYAML(bytes.NewReader(batch))
	if err != nil {
		l.broken = place{source: file, line: linesBefore + syntaxErrorLine(batch)}.errorf("%s", explainSyntaxError(err))
	}
	if l.entangled = len(documents) != 1 || !moveDown(documents[0], linesBefore); l.entangled {
		return nil
	}
	return documents[0].Content[0].Content
}

// moveDown adds to the lines of a node, and reports whether it is free of anchors.
func moveDown(node *yaml.Node, lines int) bool {
	node.Line += lines
	return node.Anchor == "" && !slices.ContainsFunc(node.Content, func(child *yaml.Node) bool { return !moveDown(child, lines) })
}
