package cms

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"

	"keyup/config"
)

// Limits on one document.
const (
	maxDocumentSize = 64 << 20
	maxDepth        = 32
	maxElements     = 2_000_000
	maxAttributes   = 64 // Of one element, with its namespace declarations.
)

// parse returns the root of a document, which its errors call file.
func parse(file string, raw []byte) (*element, error) {
	text, err := toUTF8(raw)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	p := parser{decoder: xml.NewDecoder(bytes.NewReader(text))}
	p.decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	if err := p.run(); err != nil {
		if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
			err = fmt.Errorf("not well-formed XML: %.100q", syntax.Msg)
		}
		if len(p.open) > 0 {
			err = fmt.Errorf("<%.80s>: %w", p.open[len(p.open)-1].local, err)
		}
		line, _ := p.decoder.InputPos()
		return nil, fmt.Errorf("%s:%d: %w", file, line, err)
	}
	return p.root, nil
}

var declaredEncoding = regexp.MustCompile(`^\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.:-]{1,40})["']`)

// toUTF8 believes the octets before the declaration, which an editor leaves as it was when it saves in another form.
func toUTF8(raw []byte) (text []byte, err error) {
	const byteOrderMark, dosEndOfFile = "\uFEFF", "\x1a"
	if len(raw) > maxDocumentSize {
		return nil, errTooLarge
	}
	saved := config.EncodingOf(raw)
	if saved == encoding.Nop && !utf8.Valid(raw) {
		if declared := declaredEncoding.FindSubmatch(raw); declared != nil && !bytes.HasPrefix(bytes.ToLower(declared[1]), []byte("utf")) {
			if saved, err = htmlindex.Get(string(declared[1])); err != nil {
				return nil, fmt.Errorf("the encoding %s is not known: save the file as UTF-8", declared[1])
			}
		}
	}
	if text = raw; saved != encoding.Nop {
		if text, err = saved.NewDecoder().Bytes(raw); err != nil {
			return nil, err
		}
	}
	if !utf8.Valid(text) {
		valid := 0
		for r, size := utf8.DecodeRune(text); r != utf8.RuneError || size > 1; r, size = utf8.DecodeRune(text[valid:]) {
			valid += size
		}
		return nil, fmt.Errorf(`line %d is not UTF-8: save the file as UTF-8, or start it with <?xml version="1.0" encoding="windows-1252"?>`,
			1+bytes.Count(text[:valid], []byte("\n")))
	}
	return bytes.TrimRight(bytes.TrimPrefix(text, []byte(byteOrderMark)), dosEndOfFile), nil
}

var errTooLarge = fmt.Errorf("the document is larger than the limit of %d MiB", maxDocumentSize>>20)

// A parser resolves namespaces itself, since encoding/xml takes an undeclared prefix for one.
type parser struct {
	decoder  *xml.Decoder
	root     *element
	open     []openElement
	bindings []binding
	elements int
}

type openElement struct {
	*element
	spelt    xml.Name
	bindings int    // How many there were before it.
	pending  []byte // The text since its start, or its last child.
	mixed    bool   // Whether any of its text is more than white space.
}

type binding struct {
	prefix string
	space  space
}

func (p *parser) run() error {
	for {
		token, err := p.decoder.RawToken()
		switch token := token.(type) {
		case xml.StartElement:
			err = p.start(token)
		case xml.EndElement:
			err = p.end(token)
		case xml.CharData:
			if len(p.open) > 0 {
				top := &p.open[len(p.open)-1]
				top.pending = append(top.pending, token...)
			} else if len(bytes.TrimSpace(token)) > 0 {
				err = errors.New("not XML: there is text outside the root element")
			}
		case xml.Directive:
			err = errors.New("a DTD is not allowed: remove the <!DOCTYPE>")
		}
		switch {
		case err == nil:
		case !errors.Is(err, io.EOF):
			return err
		case len(p.open) > 0:
			return errors.New("the file ends before this element does")
		case p.root == nil:
			return errors.New("the file holds no XML element")
		default:
			return nil
		}
	}
}

func (p *parser) start(tag xml.StartElement) (err error) {
	switch p.elements++; {
	case len(p.open) == maxDepth:
		return fmt.Errorf("elements go more than %d deep", maxDepth)
	case p.elements > maxElements:
		return fmt.Errorf("there are more than %d million elements", maxElements/1_000_000)
	case len(tag.Attr) > maxAttributes:
		return fmt.Errorf("an element has more than %d attributes", maxAttributes)
	case len(p.open) == 0 && p.root != nil:
		return errors.New("a second document starts here: give each its own file")
	}
	e := new(element)
	e.line, _ = p.decoder.InputPos()
	if len(p.open) == 0 {
		p.root = e
	} else {
		parent := &p.open[len(p.open)-1]
		parent.flush()
		parent.children = append(parent.children, e)
	}
	p.open = append(p.open, openElement{element: e, spelt: tag.Name, bindings: len(p.bindings)})
	attributes := slices.DeleteFunc(tag.Attr, p.bind)
	if e.name, err = p.resolve(tag.Name); err != nil {
		return err
	}
	for _, spelt := range attributes {
		if err := p.addAttribute(e, spelt); err != nil {
			return err
		}
	}
	return nil
}

// bind reports whether an attribute declares a namespace.
func (p *parser) bind(a xml.Attr) bool {
	switch {
	case a.Name.Space == "xmlns":
		p.bindings = append(p.bindings, binding{a.Name.Local, space(a.Value)})
	case a.Name == xml.Name{Local: "xmlns"}:
		p.bindings = append(p.bindings, binding{"", space(a.Value)})
	default:
		return false
	}
	return true
}

func (p *parser) addAttribute(e *element, spelt xml.Attr) (err error) {
	a := attribute{name: name{local: spelt.Name.Local}, value: spelt.Value}
	if spelt.Name.Space != "" || strings.Contains(a.local, ":") {
		if a.name, err = p.resolve(spelt.Name); err != nil {
			return err
		}
	}
	if a.name == (name{schemaSpace, "type"}) {
		prefix, local, prefixed := strings.Cut(a.value, ":")
		if !prefixed {
			prefix, local = "", prefix
		}
		kind, err := p.resolve(xml.Name{Space: prefix, Local: local})
		if err != nil {
			return err
		}
		a.valueSpace, a.value = kind.space, kind.local
	}
	if e.attribute(a.name) != nil {
		return fmt.Errorf("the attribute %.80s is given twice", a.local)
	}
	e.attributes = append(e.attributes, a)
	return nil
}

func (p *parser) resolve(spelt xml.Name) (name, error) {
	n := name{local: spelt.Local}
	if spelt.Space == "xml" {
		n.space = xmlSpace
	} else {
		for _, b := range slices.Backward(p.bindings) {
			if b.prefix == spelt.Space {
				n.space = b.space
				break
			}
		}
	}
	switch {
	case strings.Contains(n.local, ":"), spelt.Space != "" && !startsAName(n.local):
		return name{}, fmt.Errorf("%.80q is not a name", n.local)
	case spelt.Space != "" && n.space == "":
		return n, fmt.Errorf("the prefix %.80q is not declared", spelt.Space)
	}
	return n, nil
}

// startsAName reports whether what follows a prefix could stand without it.
func startsAName(local string) bool {
	if local != "" && ('a' <= local[0]|0x20 && local[0]|0x20 <= 'z') {
		return true
	}
	_, err := xml.NewDecoder(strings.NewReader("<" + local + ">")).RawToken()
	return err == nil
}

func (p *parser) end(tag xml.EndElement) error {
	if len(p.open) == 0 || p.open[len(p.open)-1].spelt != tag.Name {
		return fmt.Errorf("not well-formed XML: </%.80s> closes the wrong element", tag.Name.Local)
	}
	top := &p.open[len(p.open)-1]
	if top.flush(); !top.mixed && len(top.children) > 0 {
		top.text = ""
		for _, child := range top.children {
			child.tail = ""
		}
	}
	p.bindings, p.open = p.bindings[:top.bindings], p.open[:len(p.open)-1]
	return nil
}

func (o *openElement) flush() {
	o.mixed = o.mixed || len(bytes.TrimSpace(o.pending)) > 0
	if len(o.children) == 0 {
		o.text = string(o.pending)
	} else {
		o.children[len(o.children)-1].tail = string(o.pending)
	}
	o.pending = o.pending[:0]
}
