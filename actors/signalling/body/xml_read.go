package body

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// element is an XML element, named without its prefix.
type element struct {
	name       string
	attributes []xml.Attr
	text       []byte
	firstChild *element
	next       *element
}

func (e *element) children(yield func(*element) bool) {
	for child := e.firstChild; child != nil && yield(child); {
		child = child.next
	}
}

// descendants yields every element below e, in the order of the document.
func (e *element) descendants(yield func(*element) bool) {
	for child := range e.children {
		if !yield(child) {
			return
		}
		for below := range child.descendants {
			if !yield(below) {
				return
			}
		}
	}
}

func (e *element) child(name string) *element {
	for child := range e.children {
		if child.name == name {
			return child
		}
	}
	return nil
}

// within follows a path of names downwards, passing over those that a client has left out.
func (e *element) within(path ...string) *element {
	for _, name := range path {
		if child := e.child(name); child != nil {
			e = child
		}
	}
	return e
}

func (e *element) attribute(name string) string {
	for _, attribute := range e.attributes {
		if attribute.Name.Local == name && attribute.Name.Space == "" {
			return strings.TrimSpace(attribute.Value)
		}
	}
	return ""
}

// readXML returns the root of a document. It leaves out the elements of other
// vendors' namespaces, which might share a name with one that we know.
func readXML(part Part, rootName string, namespaces ...string) (*element, error) {
	content, err := toUTF8(part)
	if err != nil {
		return nil, err
	}
	r := xmlReader{decoder: xml.NewDecoder(bytes.NewReader(content)), namespaces: namespaces}
	r.decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	for {
		token, err := r.token()
		if err != nil {
			return nil, err
		}
		if start, ok := token.(xml.StartElement); ok {
			if start.Name.Local != rootName {
				return nil, fmt.Errorf("the root element is %.40q, not %s", start.Name.Local, rootName)
			}
			r.rootNamespace = start.Name.Space
			return r.element(start, 1)
		}
	}
}

// xmlReader reads one document.
type xmlReader struct {
	decoder *xml.Decoder
	// The namespaces that the document should have, and the one that its root has.
	namespaces    []string
	rootNamespace string
}

func (r *xmlReader) token() (xml.Token, error) {
	token, err := r.decoder.Token()
	if errors.Is(err, io.EOF) {
		return nil, errors.New("the XML has no root element")
	}
	if _, ok := token.(xml.Directive); ok {
		return nil, errors.New("the XML has a DOCTYPE, which is not allowed")
	}
	return token, err
}

func (r *xmlReader) element(start xml.StartElement, depth int) (*element, error) {
	if depth > MaxDepth {
		return nil, fmt.Errorf("%w: XML nested more than %d deep", ErrTooLarge, MaxDepth)
	}
	e := &element{name: start.Name.Local, attributes: start.Attr}
	link := &e.firstChild
	for {
		token, err := r.token()
		if err != nil {
			return nil, err
		}
		switch token := token.(type) {
		case xml.EndElement:
			return e, nil
		case xml.CharData:
			e.text = append(e.text, token...)
		case xml.StartElement:
			child, err := r.element(token, depth+1)
			if err != nil {
				return nil, err
			}
			if r.knows(token.Name.Space) {
				*link, link = child, &child.next
			}
		}
	}
}

func (r *xmlReader) knows(namespace string) bool {
	return namespace == "" || namespace == r.rootNamespace || namespace == ownNamespace || slices.Contains(r.namespaces, namespace)
}
