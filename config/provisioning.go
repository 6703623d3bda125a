package config

import (
	"bytes"
	"iter"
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
	// Notes tell the operator what was passed over, such as a column that is no key.
	Notes []string

	file   string
	layout layout
	// discreet is set for a table with passwords, of which one may have slipped into the next column.
	discreet bool
	spots    map[owner][]spot
}

// Empty reports whether the file provisions nothing, as when an export has failed.
func (p *Provisioning) Empty() bool {
	return p.Service == nil && len(p.Roles)+len(p.Users)+len(p.Aliases)+len(p.Partners) == 0
}

// The limits on one provisioning file.
const (
	// MaxProvisioningSize is in octets.
	MaxProvisioningSize = 256 << 20
	maxUsers            = 1_000_000
	maxAliases          = 100_000
	maxRoles            = 10_000
)

var mostOf = map[Kind]int{KindUser: maxUsers, KindAlias: maxAliases, KindRole: maxRoles, KindPartner: maxPartners, KindService: 1}

// LoadProvisioning reads a provisioning file, as [ParseProvisioning] does, and
// the PEM files that it names.
func LoadProvisioning(path string) (*Provisioning, error) {
	return loadProvisioning(path, filepath.Dir(path))
}

func loadProvisioning(path, folder string) (*Provisioning, error) {
	raw, err := readUpTo(path, MaxProvisioningSize)
	if err != nil {
		return nil, err
	}
	return parseProvisioning(path, folder, raw)
}

// ParseProvisioning reads the text of a provisioning file, which its errors
// call name. It is YAML or CSV, as the name says or else the text. It finds each
// mistake that shows in the file alone, and lists them one a line;
// [Provisioning.Check] finds the rest. It reads no other file.
func ParseProvisioning(name string, text []byte) (*Provisioning, error) {
	return parseProvisioning(name, "", text)
}

func parseProvisioning(name, folder string, raw []byte) (*Provisioning, error) {
	if bytes.HasPrefix(raw, []byte("PK\x03\x04")) || bytes.HasPrefix(raw, []byte("\xd0\xcf\x11\xe0")) {
		return nil, place{source: name}.errorf("this is a workbook or an archive, not text: save the sheet as CSV")
	}
	if bytes.HasPrefix(raw, []byte("\x1f\x8b")) {
		return nil, place{source: name}.errorf("this is gzip, not text: unpack it, or if it is a backup, give it to keyup restore")
	}
	text, err := decodeText(name, raw, MaxProvisioningSize)
	if err != nil {
		return nil, err
	}
	if text = fromWindows1252(text); isCSV(name, text) {
		return parseCSV(name, folder, string(text))
	}
	return parseYAML(name, folder, text)
}

func newProvisioningReader(name, folder string) *provisioningReader {
	return &provisioningReader{
		folder:        folder,
		Provisioning:  &Provisioning{file: name, spots: map[owner][]spot{}},
		usernames:     map[string]identity.ID{},
		sipIdentities: map[identity.ID]identity.ID{},
		listed:        map[Kind]iter.Seq[value]{},
	}
}

// read reads a document, and the entries that are listed apart from it.
func (r *provisioningReader) read(document value) (*Provisioning, error) {
	service := DefaultService()
	for seen := range r.keys(&service).read(document) {
		if strings.HasPrefix(seen, "service") {
			r.Service = &service
		}
	}
	r.readRoles(r.entries(KindRole)) // Before their users.
	r.readUsers(r.entries(KindUser))
	r.readAliases(r.entries(KindAlias))
	r.readPartners(r.entries(KindPartner))
	return r.finish()
}

func (r *provisioningReader) finish() (*Provisioning, error) {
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
	owner         owner // Whose keys are being read,
	use           int   // and in which entry of its aliases.
	listed        map[Kind]iter.Seq[value]
	usernames     map[string]identity.ID
	sipIdentities map[identity.ID]identity.ID
	// lists keeps a list that many users share by anchor to one copy. It is nil where there are no anchors.
	lists map[*yaml.Node]Allowed
}

func (r *provisioningReader) keys(service *Service) keys {
	table := service.keys()
	for _, k := range listedKinds {
		table = append(table, key{k.section(), field{read: func(list value) {
			if items := list.items(); len(items) > mostOf[k] {
				k.refuseMore(list)
			} else if items != nil {
				r.listed[k] = slices.Values(items)
			}
		}}})
	}
	return table
}

func (k Kind) refuseMore(v value) {
	v.fail("lists more than the limit of %d %s", mostOf[k], k.section())
}

// entries yields the entries of a kind, until there are too many of them or of mistakes.
func (r *provisioningReader) entries(k Kind) iter.Seq[value] {
	return func(yield func(value) bool) {
		if r.listed[k] == nil {
			return
		}
		count := 0
		for item := range r.listed[k] {
			if item.key, count = k.section(), count+1; count > mostOf[k] {
				k.refuseMore(item)
				return
			}
			if r.mistakes.overflow || !yield(item) {
				return
			}
		}
	}
}

// readEntry reads one user, alias, role or partner, which it names in each error.
// It returns nil if there is nothing more to say about the entry.
func (r *provisioningReader) readEntry(k Kind, v value, table keys) given {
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
	r.spots[r.owner] = slices.Grow(r.spots[r.owner], len(seen)+1)
	for name, at := range seen {
		r.note(mention{owner: r.owner, use: r.use, key: name}, at.line)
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
		if line := r.noted(mention{owner: rival}); line != 0 {
			r.mistakes.add(at, complaint, r.mistakes.refer(line))
			return false
		}
	}
	r.note(mention{owner: r.owner}, at.line)
	return true
}
