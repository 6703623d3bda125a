package body

import (
	"bytes"
	"strings"

	"github.com/beevik/etree"
)

// exactly escapes the white space that a reader would otherwise change.
var exactly = etree.WriteSettings{CanonicalText: true, CanonicalAttrVal: true}

// readTree returns a document with its prefixes and all its elements, for protection to
// work on. The library gets only what has passed our limits.
func readTree(part Part) (*etree.Element, error) {
	checked, err := readXML(part, anyRoot)
	if err != nil {
		return nil, err
	}
	tree := etree.NewDocument()
	tree.ReadSettings = etree.ReadSettings{CharsetReader: alreadyDecoded, PreserveDuplicateAttrs: true}
	if err := tree.ReadFromBytes(checked.text); err != nil {
		return nil, err
	}
	return tree.Root(), nil
}

func writeTree(root *etree.Element) []byte {
	out := bytes.NewBufferString(xmlDeclaration)
	root.WriteTo(out, &exactly)
	return out.Bytes()
}

// attributeOf returns an attribute that has no prefix, or nil.
func attributeOf(e *etree.Element, name string) *etree.Attr {
	for i := range e.Attr {
		if e.Attr[i].Space == "" && e.Attr[i].Key == name {
			return &e.Attr[i]
		}
	}
	return nil
}

// textAt returns the text at the end of a path of names, or none.
func textAt(e *etree.Element, path ...string) string {
	for _, name := range path {
		if e = e.SelectElement(name); e == nil {
			return ""
		}
	}
	return strings.TrimSpace(e.Text())
}

func algorithmOf(parent *etree.Element, method string) string {
	if e := parent.SelectElement(method); e != nil {
		return e.SelectAttrValue("Algorithm", "")
	}
	return ""
}
