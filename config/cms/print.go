package cms

import (
	"bytes"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// document returns the element as a file.
func (e *element) document() []byte {
	p := printer{declare: keyupSpace} // So that an operator can add a key anywhere.
	p.Grow(4 << 10)
	p.WriteString(`<?xml version="1.0" encoding="UTF-8"?>` + "\n")
	p.element(e, scope{}, 0)
	p.WriteByte('\n')
	return p.Bytes()
}

// oneLine returns the element with no layout, and with the same prefixes whichever it was read with.
func (e *element) oneLine() string {
	var p printer
	p.element(e, scope{}, noLayout)
	return p.String()
}

const noLayout = -1

var usualPrefixes = map[space]string{policySpace: "cp", keyupSpace: "keyup", schemaSpace: "xsi"}

type printer struct {
	bytes.Buffer
	declare space // On the next element.
}

// A scope holds the namespaces that are declared around an element.
type scope struct {
	unprefixed space
	bindings   []binding
}

// prefix returns that of a namespace, with its colon, and declares one if there is none.
func (s *scope) prefix(of space) string {
	switch i := slices.IndexFunc(s.bindings, func(b binding) bool { return b.space == of }); {
	case of == "":
		return ""
	case of == xmlSpace:
		return "xml:"
	case i >= 0:
		return s.bindings[i].prefix
	}
	prefix, usual := usualPrefixes[of]
	if !usual {
		prefix = "n" + strconv.Itoa(len(s.bindings))
	}
	s.bindings = append(slices.Clip(s.bindings), binding{prefix + ":", of})
	return prefix + ":"
}

func (p *printer) element(e *element, outer scope, depth int) {
	inner, prefix := p.startTag(e, outer)
	if e.text == "" && len(e.children) == 0 {
		p.WriteString("/>")
		return
	}
	p.WriteByte('>')
	p.text(e.text)
	below := depth + 1
	if depth == noLayout || e.text != "" || slices.ContainsFunc(e.children, func(child *element) bool { return child.tail != "" }) {
		below = noLayout
	}
	for _, child := range e.children {
		p.newLine(below)
		p.element(child, inner, below)
		p.text(child.tail)
	}
	if below != noLayout {
		p.newLine(depth)
	}
	p.write("</", prefix, e.local, ">")
}

func (p *printer) startTag(e *element, outer scope) (inner scope, prefix string) {
	inner = outer
	if e.space == policySpace || e.space == keyupSpace || e.space == xmlSpace {
		prefix = inner.prefix(e.space)
	} else {
		inner.unprefixed = e.space
	}
	p.write("<", prefix, e.local)
	if inner.unprefixed != outer.unprefixed {
		p.attribute("", "xmlns", string(inner.unprefixed))
	}
	for _, a := range e.attributes {
		p.attribute(inner.prefix(a.space), a.local, inner.prefix(a.valueSpace)+a.value)
	}
	inner.prefix(p.declare)
	p.declare = ""
	for _, b := range inner.bindings[len(outer.bindings):] {
		p.attribute("xmlns:", strings.TrimSuffix(b.prefix, ":"), string(b.space))
	}
	return inner, prefix
}

func (p *printer) attribute(prefix, local, value string) {
	p.write(" ", prefix, local, `="`)
	p.text(value)
	p.WriteByte('"')
}

func (p *printer) newLine(depth int) {
	if depth != noLayout {
		p.WriteByte('\n')
		for range depth {
			p.WriteString("  ")
		}
	}
}

func (p *printer) write(parts ...string) {
	for _, part := range parts {
		p.WriteString(part)
	}
}

// text writes line breaks as references too, which a parser leaves as they are.
func (p *printer) text(text string) {
	for _, r := range text {
		switch {
		case r == '<':
			p.WriteString("&lt;")
		case r == '>':
			p.WriteString("&gt;")
		case r == '&':
			p.WriteString("&amp;")
		case r == '"':
			p.WriteString("&quot;")
		case ' ' <= r && r <= '~', unicode.IsGraphic(r):
			p.WriteRune(r)
		case r < ' ' && r != '\t' && r != '\n' && r != '\r', r == 0xFFFE, r == 0xFFFF: // XML has no way to write them.
			p.WriteRune(unicode.ReplacementChar)
		default:
			p.write("&#", strconv.Itoa(int(r)), ";")
		}
	}
}
