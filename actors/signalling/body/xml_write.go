package body

import (
	"bytes"
	"encoding/xml"
)

const xmlDeclaration = `<?xml version="1.0" encoding="UTF-8"?>`

// xmlWriter builds one document, without the reflection and the 4 kB buffer of
// an xml.Encoder.
type xmlWriter struct {
	out bytes.Buffer
}

func newXMLWriter() *xmlWriter {
	var w xmlWriter
	w.out.Grow(512)
	w.markup(xmlDeclaration)
	return &w
}

// markup writes our own constants; whatever else goes through text.
func (w *xmlWriter) markup(pieces ...string) {
	for _, piece := range pieces {
		w.out.WriteString(piece)
	}
}

func (w *xmlWriter) text(text string) {
	_ = xml.EscapeText(&w.out, []byte(text)) // A Buffer takes every write.
}

// attribute writes an attribute of an open tag, unless it is empty.
func (w *xmlWriter) attribute(name, text string) {
	if text != "" {
		w.markup(" ", name, `="`)
		w.text(text)
		w.markup(`"`)
	}
}

// element writes an element that holds text, unless that is empty.
func (w *xmlWriter) element(name, text string) {
	if text != "" {
		w.markup("<", name, ">")
		w.text(text)
		w.markup("</", name, ">")
	}
}

// group writes an element that holds others, unless there are none.
func (w *xmlWriter) group(name string, children func()) {
	before := w.out.Len()
	w.markup("<", name, ">")
	opened := w.out.Len()
	children()
	if w.out.Len() == opened {
		w.out.Truncate(before)
		return
	}
	w.markup("</", name, ">")
}
