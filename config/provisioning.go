package config

import (
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"keyup/config/identity"
)

// Provisioning is the content of a provisioning file.
type Provisioning struct {
	// Service is nil if the file has no service section.
	Service *Service
	Roles   []Role
	// Users have their role's keys in them, unless the role is not in the file.
	Users    []Profile
	Aliases  []Alias
	Partners []Partner

	file   string
	layout layout
	lines  map[mention]int
}

// Empty reports whether the file provisions nothing, as when an export has failed.
func (p *Provisioning) Empty() bool {
	return p.Service == nil && len(p.Roles)+len(p.Users)+len(p.Aliases)+len(p.Partners) == 0
}

// LoadProvisioning reads a provisioning file, as [ParseProvisioning] does, and
// the PEM files that it names.
func LoadProvisioning(path string) (*Provisioning, error) {
	return loadProvisioning(path, filepath.Dir(path))
}

func loadProvisioning(path, folder string) (*Provisioning, error) {
	text, err := readFile(path)
	if err != nil {
		return nil, err
	}
	return newProvisioningReader(path, folder).parse(text)
}

// ParseProvisioning reads the text of a provisioning file, which its errors
// call name. It finds each mistake that shows in the file alone, and lists
// them one a line; [Provisioning.Check] finds the rest. It reads no other file.
func ParseProvisioning(name string, text []byte) (*Provisioning, error) {
	return newProvisioningReader(name, "").parse(text)
}

func newProvisioningReader(name, folder string) *provisioningReader {
	return &provisioningReader{
		folder:        folder,
		Provisioning:  &Provisioning{file: name, lines: map[mention]int{}},
		usernames:     map[string]identity.ID{},
		sipIdentities: map[identity.ID]identity.ID{},
		lists:         map[*yaml.Node]Allowed{},
	}
}

func (r *provisioningReader) parse(text []byte) (*Provisioning, error) {
	document, err := parseDocument(r.file, text, &r.mistakes)
	if err != nil {
		return nil, err
	}
	return r.read(document)
}

func (r *provisioningReader) read(document value) (*Provisioning, error) {
	service := DefaultService()
	for seen := range r.keys(&service).read(document) {
		if strings.HasPrefix(seen, "service") {
			r.Service = &service
		}
	}
	for _, read := range r.waiting {
		read()
	}
	for _, alias := range r.Aliases {
		if user, taken := r.sipIdentities[alias.ID]; taken {
			r.mistakes.add(r.placeOf(mention{owner: aliasOwner(alias.ID)}), "this id is the SIP identity of %s: choose another", user)
		}
	}
	if err := r.mistakes.err(); err != nil {
		return nil, err
	}
	return r.Provisioning, nil
}

// A provisioningReader reads one text, on one goroutine.
type provisioningReader struct {
	*Provisioning
	invited       bool   // The partner that is being read runs Keyup.
	folder        string // Where relative paths start. Without one, no path is followed.
	mistakes      mistakes
	owner         owner    // Whose keys are being read,
	use           int      // and in which entry of its aliases.
	waiting       []func() // The lists that are read once the roles are known.
	usernames     map[string]identity.ID
	sipIdentities map[identity.ID]identity.ID
	// lists keeps a list that many users share by anchor to one copy.
	lists map[*yaml.Node]Allowed
}

func (r *provisioningReader) keys(service *Service) keys {
	afterRoles := func(read func(value)) field {
		return field{read: func(list value) { r.waiting = append(r.waiting, func() { read(list) }) }}
	}
	return append(service.keys(),
		key{"roles", field{read: r.readRoles}}, key{"users", afterRoles(r.readUsers)}, key{"aliases", afterRoles(r.readAliases)},
		key{"partners", field{read: r.readPartners}})
}

// readEntry reads one user, alias, role or partner, which it names in each error.
// It returns nil if there is nothing more to say about the entry.
func (r *provisioningReader) readEntry(k Kind, v value, table keys) given {
	if r.mistakes.overflow {
		return nil
	}
	entries, ok := v.entries(0)
	if !ok {
		return nil
	}
	r.owner = owner(k)
	if i := slices.IndexFunc(entries, func(e entry) bool { return e.name == k.namingKey() }); i >= 0 {
		r.owner = k.ownerNamed(entries[i].node.Value)
	} else {
		r.mistakes.add(r.within(v.at), "%s is missing", k.namingKey())
	}
	for i := range entries {
		entries[i].at = r.within(entries[i].at)
	}
	seen := given{}
	table.readEntries(entries, "", seen)
	r.noteLines(seen)
	return seen
}

// within returns a place in the entry that is being read.
func (r *provisioningReader) within(at place) place {
	at.subject = string(r.owner)
	return at
}

func (r *provisioningReader) noteLines(seen given) {
	for name, at := range seen {
		r.lines[mention{owner: r.owner, use: r.use, key: name}] = at.line
	}
}

// claimID reports whether id is new to the file. Users and aliases share one
// set of IDs, since either may be called.
func (r *provisioningReader) claimID(id identity.ID, at place) bool {
	return r.claim(at, "this id is also given %s: each user and alias needs its own", userOwner(id), aliasOwner(id))
}

// claim reports whether the entry that is being read comes before all its rivals.
func (r *provisioningReader) claim(at place, complaint string, rivals ...owner) bool {
	for _, rival := range rivals {
		if line, taken := r.lines[mention{owner: rival}]; taken {
			r.mistakes.add(at, complaint, r.mistakes.refer(line))
			return false
		}
	}
	r.lines[mention{owner: r.owner}] = at.line
	return true
}
