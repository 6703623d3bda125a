package body

import (
	"fmt"

	"keyup/config/identity"
)

const targetsNamespace = "urn:ietf:params:xml:ns:resource-lists"

var errTooManyEntries = fmt.Errorf("%w: more than %d entries", ErrTooLarge, MaxEntries)

var targetsKind = kind{"resource list", "resource-lists", []string{targetsNamespace}}

type targetList = []identity.ID

// readTargets returns the entries of all the lists in a document (RFC 4826 §3).
func readTargets(root *element) (targetList, error) {
	return appendTargets(targetList{}, root)
}

func appendTargets(targets []identity.ID, list *element) (_ []identity.ID, err error) {
	for e := range list.children {
		switch {
		case e.name == "list":
			if targets, err = appendTargets(targets, e); err != nil {
				return nil, err
			}
		case e.name != "entry":
		case len(targets) == MaxEntries:
			return nil, errTooManyEntries
		default:
			id, err := identity.Parse(e.attribute("uri"))
			if err != nil {
				return nil, &valueError{e.name, err}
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
