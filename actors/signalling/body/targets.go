package body

import (
	"fmt"
	"strings"

	"keyup/config/identity"
)

const targetsNamespace = "urn:ietf:params:xml:ns:resource-lists"

var errTooManyEntries = fmt.Errorf("%w: more than %d entries", ErrTooLarge, MaxEntries)

// readTargets returns the entries of all the lists in a document (RFC 4826 §3).
func readTargets(part Part) ([]identity.ID, error) {
	root, err := readXML(part, "resource-lists", targetsNamespace)
	if err != nil {
		return nil, fmt.Errorf("resource list: %w", err)
	}
	targets, err := appendTargets([]identity.ID{}, root)
	if err != nil {
		return nil, fmt.Errorf("resource list: %w", err)
	}
	return targets, nil
}

func appendTargets(targets []identity.ID, list *element) (_ []identity.ID, err error) {
	for e := range list.children {
		switch {
		case e.name == "list":
			if targets, err = appendTargets(targets, e); err != nil {
				return nil, err
			}
		case e.name != "entry":
		case strings.EqualFold(e.attribute("type"), "Encrypted"):
			return nil, ErrEncrypted
		case len(targets) == MaxEntries:
			return nil, errTooManyEntries
		default:
			id, err := identity.Parse(e.attribute("uri"))
			if err != nil {
				return nil, err
			}
			targets = append(targets, id)
		}
	}
	return targets, nil
}

func writeTargets(targets []identity.ID) []byte {
	w := newXMLWriter()
	w.markup(`<resource-lists xmlns="` + targetsNamespace + `"><list>`)
	for _, target := range targets {
		w.markup("<entry")
		w.attribute("uri", string(target))
		w.markup("/>")
	}
	w.markup("</list></resource-lists>")
	return w.out.Bytes()
}
