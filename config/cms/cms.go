// Package cms reads and writes the user profile and service configuration documents of
// TS 24.484. What has no element there is in Keyup's own namespace, and what Keyup does
// not use is kept as [config.KeptXML].
package cms

import (
	"errors"
	"fmt"
	"strings"

	"keyup/config"
	"keyup/config/identity"
)

// The documents' media types.
const (
	ProfileType = "application/vnd.3gpp.mcptt-user-profile+xml"
	ServiceType = "application/vnd.3gpp.mcptt-service-config+xml"
)

// Their namespaces.
const (
	ProfileNamespace = string(profileSpace)
	ServiceNamespace = string(serviceSpace)
)

var (
	profileRoot = name{profileSpace, "mcptt-user-profile"}
	serviceRoot = name{serviceSpace, "service-configuration-info"}
	// restRoot is that of the document with what belongs to neither: roles and partners.
	restRoot = name{keyupSpace, "provisioning"}
)

// System is what a document says beside its subject.
type System struct {
	Domain string
	// IsAlias may be nil.
	IsAlias func(identity.ID) bool
}

func (s System) isAlias(id identity.ID) bool { return s.IsAlias != nil && s.IsAlias(id) }

// Read reads one document, or a zip of them, which its errors call name. A user with no password
// keeps the login of its stored profile or, if stored is nil or has none, gets no password login.
// Several goroutines may call stored at once.
func Read(name string, data []byte, stored func(identity.ID) *config.Profile) (*config.Provisioning, error) {
	g := gathering{stored: stored}
	if isZip(data) {
		g.addZip(name, data)
	} else {
		g.add(name, data)
	}
	if err := errors.Join(g.mistakes...); err != nil {
		return nil, err
	}
	p, err := config.FromEntries(g.entries...)
	if err != nil {
		return nil, errors.New(withElements().Replace(err.Error()))
	}
	return p, nil
}

// maxBadFiles is how many files one error lists. Reading stops soon after.
const maxBadFiles = 20

// A gathering holds the entries of the documents that have been read so far.
type gathering struct {
	stored   func(identity.ID) *config.Profile
	entries  []config.Entry
	mistakes []error
}

func (g *gathering) add(file string, data []byte) {
	root, err := parse(file, data)
	if err != nil {
		g.mistakes = append(g.mistakes, err)
		return
	}
	r := &reader{file: file}
	switch root.name {
	case profileRoot:
		g.entries = append(g.entries, config.Entry{Kind: config.KindUser, Place: file, Keys: r.user(root, g.stored)})
	case serviceRoot:
		g.entries = append(g.entries, r.service(root)...)
	case restRoot:
		g.entries = append(g.entries, r.rest(root)...)
	default:
		r.fail(root, "this is the root of no document that can be imported: expected <%s xmlns=%q> or <%s xmlns=%q>",
			profileRoot.local, profileSpace, serviceRoot.local, serviceSpace)
	}
	if r.err != nil {
		g.mistakes = append(g.mistakes, r.err)
	}
}

// withElements puts the element before the key in an error of package config, which knows only keys.
func withElements() *strings.Replacer {
	var pairs []string
	add := func(key string, at path) {
		pairs = append(pairs, ": "+key+": ", fmt.Sprintf(": <%s> (%s): ", at[len(at)-1].local, key))
	}
	for key, at := range userElements {
		add(key, at)
	}
	for _, s := range settings {
		add("service."+s.key, s.at)
	}
	for key, at := range aliasElements {
		add(key, at)
	}
	return strings.NewReplacer(pairs...)
}
