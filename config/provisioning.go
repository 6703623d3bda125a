package config

import (
	"cmp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"keyup/config/identity"
)

// Provisioning is the content of a provisioning file.
type Provisioning struct {
	// Service is nil if the file has no service section.
	Service *Service
	Users   []Profile
	Aliases []Alias

	file  string
	lines map[mention]int
}

// A mention is a spot in the file that [Provisioning.Check] may have to name.
type mention struct {
	owner identity.ID // A user or an alias.
	key   string      // Empty for the owner's id.
	item  identity.ID // Set for one ID of a list.
}

// lineOf falls back on the owner's id, for a default or a list shared by anchor.
func (p *Provisioning) lineOf(m mention) int {
	return cmp.Or(p.lines[m], p.lines[mention{owner: m.owner}])
}

// LoadProvisioning reads a provisioning file, as [ParseProvisioning] does.
func LoadProvisioning(path string) (*Provisioning, error) {
	text, err := readFile(path)
	if err != nil {
		return nil, err
	}
	return ParseProvisioning(path, text)
}

// ParseProvisioning reads the text of a provisioning file, which its errors
// call name. It finds each mistake that shows in the file alone, and lists
// them one a line; [Provisioning.Check] finds the rest.
func ParseProvisioning(name string, text []byte) (*Provisioning, error) {
	r := provisioningReader{
		Provisioning:  &Provisioning{file: name, lines: map[mention]int{}},
		usernames:     map[string]identity.ID{},
		sipIdentities: map[identity.ID]identity.ID{},
		lists:         map[*yaml.Node]Allowed{},
	}
	document, err := parseDocument(name, text, &r.mistakes)
	if err != nil {
		return nil, err
	}
	service := DefaultService()
	for seen := range r.keys(&service).read(document) {
		if strings.HasPrefix(seen, "service") {
			r.Service = &service
		}
	}
	for _, alias := range r.Aliases {
		if user, taken := r.sipIdentities[alias.ID]; taken {
			r.mistakes.add(place{name, r.lineOf(mention{owner: alias.ID}), "alias " + string(alias.ID)},
				"this id is the SIP identity of %s: choose another", user)
		}
	}
	if err := r.mistakes.err(); err != nil {
		return nil, err
	}
	return r.Provisioning, nil
}

// A provisioningReader belongs to one call of [ParseProvisioning].
type provisioningReader struct {
	*Provisioning
	mistakes      mistakes
	owner         identity.ID // The user or alias that is being read.
	usernames     map[string]identity.ID
	sipIdentities map[identity.ID]identity.ID
	// lists keeps a list that many users share by anchor to one copy.
	lists map[*yaml.Node]Allowed
}

func (r *provisioningReader) keys(service *Service) keys {
	return append(service.keys(), key{"users", r.readUsers}, key{"aliases", r.readAliases})
}

// readEntry reads one user or alias, whose ID it puts in each error. It returns
// no keys if there is nothing more to say about the entry.
func (r *provisioningReader) readEntry(kind string, v value, table keys) (given, place) {
	if r.mistakes.overflow {
		return nil, v.at
	}
	entries, ok := v.entries(0)
	if !ok {
		return nil, v.at
	}
	r.owner, v.at.subject = "", kind
	if i := slices.IndexFunc(entries, func(e entry) bool { return e.name == "id" }); i < 0 {
		r.mistakes.add(v.at, "id is missing")
	} else if id, err := mcpttID(strings.TrimSpace(entries[i].node.Value)); err == nil {
		r.owner, v.at.subject = id, kind+" "+string(id)
	}
	for i := range entries {
		entries[i].at.subject = v.at.subject
	}
	seen := given{}
	table.readEntries(entries, "", seen)
	for _, name := range []string{"username", "sip_identity", "forwarding.to"} {
		if seen.has(name) {
			r.lines[mention{owner: r.owner, key: name}] = seen[name].line
		}
	}
	return seen, v.at
}

// claimID reports whether id is new to the file. Users and aliases share one
// set of IDs, since either may be called.
func (r *provisioningReader) claimID(id identity.ID, at place) bool {
	if line, taken := r.lines[mention{owner: id}]; taken {
		r.mistakes.add(at, "this id is also given on line %d: each user and alias needs its own", line)
		return false
	}
	r.lines[mention{owner: id}] = at.line
	return true
}
