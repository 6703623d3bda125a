package cms

import (
	"slices"
	"strings"
)

// A space is an XML namespace.
type space string

const (
	profileSpace space = "urn:3gpp:mcptt:user-profile:1.0"
	serviceSpace space = "urn:3gpp:ns:mcpttServiceConfig:1.0"
	policySpace  space = "urn:ietf:params:xml:ns:common-policy"
	keyupSpace   space = "urn:keyup:provisioning:1"
	xmlSpace     space = "http://www.w3.org/XML/1998/namespace"
	schemaSpace  space = "http://www.w3.org/2001/XMLSchema-instance"
)

type name struct {
	space space
	local string
}

// A path leads down from an element.
type path []name

// path reads names between slashes. They are in s, unless they start with cp: or keyup:.
func (s space) path(text string) (p path) {
	for step := range strings.SplitSeq(text, "/") {
		n := name{s, step}
		if local, ok := strings.CutPrefix(step, "cp:"); ok {
			n = name{policySpace, local}
		} else if local, ok := strings.CutPrefix(step, "keyup:"); ok {
			n = name{keyupSpace, local}
		}
		p = append(p, n)
	}
	return p
}

type attribute struct {
	name
	value string
	// valueSpace is that of a value which is itself a name, as xsi:type's is.
	valueSpace space
	used       bool
}

// An element is part of a document, and belongs to one goroutine. A nil one has nothing in it.
type element struct {
	name
	attributes []attribute
	text, tail string // Before its first child, and after its end.
	children   []*element
	line       int
	// used says that Keyup has taken its text, or looked for parameters in it. See [element.prune].
	used bool
	// needed keeps a used element for as long as its parent stays, as an entry's URI is.
	needed bool
}

// all returns the elements at the end of a path, by every way that leads there.
func (e *element) all(p path) (found []*element) {
	if e == nil {
		return nil
	}
	for _, child := range e.children {
		switch {
		case child.name != p[0]:
		case len(p) == 1:
			found = append(found, child)
		default:
			child.used = true
			found = append(found, child.all(p[1:])...)
		}
	}
	return found
}

func (e *element) first(p path) *element {
	if found := e.all(p); found != nil {
		return found[0]
	}
	return nil
}

// make returns the first element at a path, which it adds if need be.
func (e *element) make(p path) *element {
	if found := e.first(p); found != nil {
		return found
	}
	return e.add(p)
}

// add puts a new element at a path, where the schema wants it among its siblings.
func (e *element) add(p path) *element {
	if len(p) > 1 {
		e = e.make(p[:len(p)-1])
	}
	child := &element{name: p[len(p)-1]}
	at, rank := len(e.children), e.rank(child)
	for at > 0 && e.rank(e.children[at-1]) > rank {
		at--
	}
	e.children = slices.Insert(e.children, at, child)
	return child
}

// remove takes out every element at a path.
func (e *element) remove(p path) {
	parents := []*element{e}
	if len(p) > 1 {
		parents = e.all(p[:len(p)-1])
	}
	for _, parent := range parents {
		parent.children = slices.DeleteFunc(parent.children, func(child *element) bool { return child.name == p[len(p)-1] })
	}
}

// set gives a text to each element at a path. With no text there is no element.
func (e *element) set(p path, text string) {
	if text == "" {
		e.remove(p)
		return
	}
	found := e.all(p)
	if found == nil {
		e.add(p).text = text
	}
	for _, each := range found {
		each.text = text
	}
}

// value is the text without the white space of layout.
func (e *element) value() string {
	if e == nil {
		return ""
	}
	return strings.TrimSpace(e.text)
}

func (e *element) attribute(n name) *attribute {
	if e != nil {
		for i := range e.attributes {
			if e.attributes[i].name == n {
				return &e.attributes[i]
			}
		}
	}
	return nil
}

// take returns an attribute's value, which is then not kept.
func (e *element) take(n name) string {
	a := e.attribute(n)
	if a == nil {
		return ""
	}
	a.used = true
	return strings.TrimSpace(a.value)
}

// give sets an attribute, unless one was kept.
func (e *element) give(n name, value string) {
	if e.attribute(n) == nil {
		e.attributes = append(e.attributes, attribute{name: n, value: value})
	}
}

// takeIf leaves out of what is kept an attribute that [element.give] would put back.
func (e *element) takeIf(n name, value string) {
	if a := e.attribute(n); a != nil && a.value == value {
		a.used = true
	}
}

// useAll leaves nothing of the element to be kept.
func (e *element) useAll() {
	e.used = true
	for i := range e.attributes {
		e.attributes[i].used = true
	}
	for _, child := range e.children {
		child.useAll()
	}
}

// prune leaves what Keyup has not used, and the elements that lead to it. It reports whether there is any.
func (e *element) prune() (left bool) {
	if !e.used {
		return true
	}
	e.attributes = slices.DeleteFunc(e.attributes, func(a attribute) bool { return a.used })
	e.text, left = "", len(e.attributes) > 0
	e.children = slices.DeleteFunc(e.children, func(child *element) bool {
		stays := !child.needed && child.prune()
		left = left || stays
		return !stays && !child.needed
	})
	return left
}

// sequences holds the order of children, where a schema fixes it.
var sequences = map[string][]string{
	"mcptt-user-profile":            {"Name", "Status", "ProfileName", "Pre-selected-indication", "Common", "OffNetwork", "OnNetwork", "ruleset"},
	"PrivateCall":                   {"PrivateCallList", "EmergencyCall"},
	"MCPTTUserID":                   {"uri-entry", "display-name"},
	"rule":                          {"conditions", "actions", "transformations"},
	"LocationCriteriaForActivation": {"EnterSpecificArea", "ExitSpecificArea"},
	"service-configuration-params":  {"common", "on-network", "off-network"},
	"on-network": {
		"emergency-call", "private-call", "num-levels-priority-hierarchy", "transmit-time", "hang-time-warning", "floor-control-queue",
		"fc-timers-counters", "signalling-protection", "protection-between-mcptt-servers",
		"emergency-resource-priority", "imminent-peril-resource-priority", "normal-resource-priority",
	},
	"emergency-call":      {"private-cancel-timeout", "group-time-limit"},
	"private-call":        {"hang-time", "max-duration-with-floor-control", "max-duration-without-floor-control"},
	"transmit-time":       {"time-limit", "time-warning"},
	"floor-control-queue": {"depth", "max-user-request-time"},
	"fc-timers-counters": {
		"T1-end-of-rtp-media", "T3-stop-talking-grace", "T7-floor-idle", "T8-floor-revoke", "T11-end-of-RTP-dual", "T12-stop-talking-dual",
		"T15-conversation", "T16-map-group-to-bearer", "T17-unmap-group-to-bearer", "T20-floor-granted", "T55-connect", "T56-disconnect",
		"C7-floor-idle", "C17-unmap-group-to-bearer", "C20-floor-granted", "C55-connect", "C56-disconnect",
	},
	"signalling-protection":            {"confidentiality-protection", "integrity-protection"},
	"emergency-resource-priority":      {"resource-priority-namespace", "resource-priority-priority"},
	"imminent-peril-resource-priority": {"resource-priority-namespace", "resource-priority-priority"},
	"normal-resource-priority":         {"resource-priority-namespace", "resource-priority-priority"},
	"functional-alias-entry":           {"functional-alias", "max-simultaneous-activations", "allow-takeover", "mcptt-user-list"},
}

// rank orders an element's children: the schema's own, then anyExt, then those of other namespaces.
func (e *element) rank(child *element) int {
	const late = 100
	switch {
	case child.space != profileSpace && child.space != serviceSpace && child.space != policySpace:
		return late + 1
	case child.local == "anyExt":
		return late
	}
	return slices.Index(sequences[e.local], child.local)
}
