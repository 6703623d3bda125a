package body

import (
	"encoding/xml"
	"fmt"
	"slices"
	"strings"

	"keyup/actors/message"
	"keyup/config/identity"
)

const (
	presenceNamespace    = "urn:ietf:params:xml:ns:pidf"
	aliasNamespace       = "urn:3gpp:ns:mcpttPresInfoFA:1.0"
	affiliationNamespace = "urn:3gpp:ns:mcpttPresInfo:1.0"
)

// Presence is a PIDF document (RFC 3863) with the functional aliases that a user
// wants, in a PUBLISH, or has, in a NOTIFY (TS 24.379 §9A.3.1).
type Presence struct {
	// Unrelated is set, and nothing else is, if the document is not about aliases:
	// it is a group affiliation, or a phone's ordinary presence.
	Unrelated bool

	Entity      identity.ID
	ClientID    string                // The ID of the tuple.
	Publication message.PublicationID // p-id-fa
	Aliases     []Alias
	TakeOver    bool // take-over
}

// Alias is a functional alias in a PIDF document. In a PUBLISH it has no status.
type Alias struct {
	ID     identity.ID
	Status AliasStatus
}

// AliasStatus says how a user stands to an alias. Others than these are read as they come.
type AliasStatus string

// The states that a NOTIFY reports.
const (
	Activated        AliasStatus = "activated"
	TakeOverPossible AliasStatus = "take-over-possible"
)

var presenceKind = kind{"pidf", "presence", []string{presenceNamespace, aliasNamespace, affiliationNamespace}}

func readPresence(root *element) (_ *Presence, err error) {
	if !aboutAliases(root) {
		return &Presence{Unrelated: true}, nil
	}
	p := &Presence{}
	if entity := root.attribute("entity"); entity != "" {
		if p.Entity, err = identity.Parse(entity); err != nil {
			return nil, &valueError{"entity", err}
		}
	}
	if tuple := root.child("tuple"); tuple != nil {
		p.ClientID = tuple.attribute("id")
	}
	for e := range root.descendants {
		if err := p.read(e); err != nil {
			return nil, &valueError{e.name, err}
		}
	}
	return p, nil
}

// aboutAliases goes by the elements. An empty set may have none, and is then known
// by the namespace that it declares.
func aboutAliases(root *element) bool {
	affiliation := false
	for e := range root.descendants {
		switch e.name {
		case "functionalAlias", "p-id-fa":
			return true
		case "affiliation", "p-id":
			affiliation = true
		}
	}
	return !affiliation && slices.ContainsFunc(root.attributes, func(a xml.Attr) bool { return a.Value == aliasNamespace })
}

func (p *Presence) read(e *element) error {
	switch e.name {
	case "p-id-fa":
		return set(&p.Publication, e, parsePublicationID)
	case "take-over":
		return set(&p.TakeOver, e, parseBoolean)
	case "functionalAlias":
		if len(p.Aliases) == MaxEntries {
			return errTooManyEntries
		}
		id, err := identity.Parse(e.attribute("functionalAliasID"))
		if err != nil {
			return err
		}
		p.Aliases = append(p.Aliases, Alias{ID: id, Status: AliasStatus(strings.ToLower(e.attribute("status")))})
	}
	return nil
}

func parsePublicationID(text string) (message.PublicationID, error) {
	if len(text) > MaxPublicationID {
		return "", fmt.Errorf("it is longer than %d octets", MaxPublicationID)
	}
	return message.PublicationID(text), nil
}

// writePresence keeps to the order of RFC 3863 §4.4, in which extensions follow the tuples.
func writePresence(p *Presence) []byte {
	w := newXMLWriter()
	w.markup(`<presence xmlns="` + presenceNamespace + `"`)
	if !p.Unrelated {
		w.attribute("xmlns:fa", aliasNamespace)
	}
	w.attribute("entity", string(p.Entity))
	w.markup("><tuple")
	w.attribute("id", p.ClientID)
	w.markup("><status>")
	for _, alias := range p.Aliases {
		w.markup("<fa:functionalAlias")
		w.attribute("functionalAliasID", string(alias.ID))
		w.attribute("status", string(alias.Status))
		w.markup("/>")
	}
	w.element("fa:take-over", indicator(p.TakeOver))
	w.markup("</status></tuple>")
	w.element("fa:p-id-fa", string(p.Publication))
	w.markup("</presence>")
	return w.out.Bytes()
}
