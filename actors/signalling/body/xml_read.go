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

// kind is a kind of document.
type kind struct {
	name, root string
	namespaces []string
}

var anyRoot = kind{}

// document is an XML part that has been read.
type document struct {
	root *element
	text []byte // In UTF-8, up to the end of the root.
	// Some value is encrypted; some confidential value is not.
	encrypted, exposed bool
}

// readXML leaves out the elements of other vendors' namespaces, which might share
// a name with one that we know. Even with an error, it tells of any encryption that it met.
func readXML(part Part, k kind) (document, error) {
	content, err := toUTF8(part)
	if err != nil {
		return document{}, err
	}
	r := xmlReader{decoder: xml.NewDecoder(bytes.NewReader(content)), namespaces: k.namespaces}
	r.decoder.CharsetReader = alreadyDecoded
	for {
		token, err := r.token()
		if err != nil {
			return document{}, err
		}
		if start, ok := token.(xml.StartElement); ok {
			if k.root != "" && start.Name.Local != k.root {
				return document{}, fmt.Errorf("the root element is %.40q, not %s", start.Name.Local, k.root)
			}
			r.rootNamespace = start.Name.Space
			root, err := r.element(start, 1)
			return document{root, content[:r.decoder.InputOffset()], r.encrypted, r.exposed}, err
		}
	}
}

func alreadyDecoded(_ string, text io.Reader) (io.Reader, error) { return text, nil }

// xmlReader reads one document.
type xmlReader struct {
	decoder *xml.Decoder
	// The namespaces that the document should have, and the one that its root has.
	namespaces    []string
	rootNamespace string

	encrypted, exposed bool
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
			r.noteProtection(e, start.Name.Space)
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

func (r *xmlReader) noteProtection(e *element, namespace string) {
	encrypted := e.name == "EncryptedData" || marksEncrypted(e.attribute("type"))
	r.encrypted = r.encrypted || encrypted || slices.ContainsFunc(e.attributes, func(a xml.Attr) bool { return isEncryptedURI(a.Value) })
	if r.exposed || !r.knows(namespace) {
		return
	}
	uri := e.attribute(confidentialURI(e.name))
	r.exposed = uri != "" && !isEncryptedURI(uri) || isConfidential(e.name) && !encrypted && valueOf(e) != ""
}

func (r *xmlReader) knows(namespace string) bool {
	return namespace == "" || namespace == r.rootNamespace || namespace == ownNamespace || slices.Contains(r.namespaces, namespace)
}
