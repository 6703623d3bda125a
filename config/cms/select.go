package cms

import (
	"errors"
	"fmt"
	"html"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// ErrNoNode means that a selector matches nothing, or more than one element.
var ErrNoNode = errors.New("the node selector does not match exactly one node")

// A Node is the part of a document that a selector names.
type Node struct {
	Type    string // Its media type.
	Content []byte
}

const qualifiedName = `(?:([\pL\pN_.-]+):)?([\pL\pN_.-]+)`

var (
	// stepForm is a name or a star, then perhaps a position, and perhaps a test of an attribute.
	stepForm      = regexp.MustCompile(`^(?:\*|` + qualifiedName + `)(?:\[(\d{1,9})\])?(?:\[@` + qualifiedName + `=("[^"]*"|'[^']*')\])?(?:/|$)`)
	attributeForm = regexp.MustCompile(`^@` + qualifiedName + `$`)
	bindingForm   = regexp.MustCompile(`xmlns\(\s*([^=\s]+)\s*=\s*([^)]*)\)`)
)

// Select returns the element or attribute that an XCAP node selector names (RFC 4825 §6.3). The
// query binds the prefixes, as xmlns(p=urn:x) does. A name with none is in the root's namespace.
func Select(document []byte, selector, query string) (Node, error) {
	root, err := parse("the document", document)
	if err != nil {
		return Node{}, err
	}
	s := selection{spaces: map[string]space{"": root.space, "xml": xmlSpace}}
	for _, b := range bindingForm.FindAllStringSubmatch(query, -1) {
		s.spaces[b[1]] = space(b[2])
	}
	at := &element{children: []*element{root}}
	for rest := selector; ; {
		if parts := attributeForm.FindStringSubmatch(rest); parts != nil {
			return s.attribute(at, s.attributeName(parts[1], parts[2]))
		}
		step := stepForm.FindStringSubmatch(rest)
		if step == nil || strings.HasPrefix(rest, "namespace::") {
			return Node{}, fmt.Errorf("%.80q selects neither an element nor an attribute: write steps like name, name[2] or name[@id=\"x\"], and last perhaps @name", rest)
		}
		if at, rest = s.step(at, step), rest[len(step[0]):]; s.err != nil {
			return Node{}, s.err
		}
		if rest == "" {
			var p printer
			p.element(at, scope{}, 0)
			return Node{"application/xcap-el+xml", p.Bytes()}, nil
		}
	}
}

// A selection remembers its first error.
type selection struct {
	spaces map[string]space
	err    error
}

func (s *selection) name(prefix, local string) name {
	bound, known := s.spaces[prefix]
	if !known && s.err == nil {
		s.err = fmt.Errorf("the prefix %.40q is not bound: add ?xmlns(PREFIX=NAMESPACE)", prefix)
	}
	return name{bound, local}
}

func (s *selection) attributeName(prefix, local string) name {
	if prefix == "" {
		return name{local: local}
	}
	return s.name(prefix, local)
}

// step takes the parts of a [stepForm].
func (s *selection) step(from *element, parts []string) *element {
	found := slices.Clone(from.children)
	if parts[2] != "" {
		found = from.all(path{s.name(parts[1], parts[2])})
	}
	if position, err := strconv.Atoi(parts[3]); err == nil {
		found = found[min(max(position-1, 0), len(found)):min(position, len(found))]
	}
	if quoted := parts[6]; quoted != "" {
		tested, wanted := s.attributeName(parts[4], parts[5]), html.UnescapeString(quoted[1:len(quoted)-1])
		found = slices.DeleteFunc(found, func(e *element) bool { a := e.attribute(tested); return a == nil || a.value != wanted })
	}
	if len(found) == 1 {
		return found[0]
	}
	if s.err == nil {
		s.err = ErrNoNode
	}
	return nil
}

func (s *selection) attribute(of *element, n name) (Node, error) {
	a := of.attribute(n)
	switch {
	case s.err != nil:
		return Node{}, s.err
	case a == nil:
		return Node{}, ErrNoNode
	}
	var p printer
	p.WriteByte('"')
	p.text(a.value)
	p.WriteByte('"')
	return Node{"application/xcap-att+xml", p.Bytes()}, nil
}
