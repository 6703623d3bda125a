package config

import (
	"cmp"
	"slices"
	"strings"

	"keyup/config/identity"
)

// Kind is what an entry of a provisioning file describes.
type Kind string

// The kinds.
const (
	KindUser    Kind = "user"
	KindAlias   Kind = "alias"
	KindRole    Kind = "role"
	KindPartner Kind = "partner"
	KindService Kind = "service"
)

// listedKinds are those of which a file has a list.
var listedKinds = []Kind{KindRole, KindUser, KindAlias, KindPartner}

// section returns the key of a file under which entries of this kind are.
func (k Kind) section() string {
	switch k {
	case KindService:
		return "service"
	case KindAlias:
		return "aliases"
	default:
		return string(k) + "s"
	}
}

// An owner is one user, alias, role or partner, as an error names it.
type owner string

func (k Kind) owner(name string) owner { return owner(string(k) + " " + name) }

func userOwner(id identity.ID) owner      { return KindUser.owner(string(id)) }
func aliasOwner(id identity.ID) owner     { return KindAlias.owner(string(id)) }
func roleOwner(name RoleName) owner       { return KindRole.owner(string(name)) }
func partnerOwner(name PartnerName) owner { return KindPartner.owner(string(name)) }

// namingKey returns the key that tells one entry of this kind from another.
func (k Kind) namingKey() string {
	if k == KindRole || k == KindPartner {
		return "name"
	}
	return "id"
}

// ownerNamed returns the bare kind for a name that is not good, and so not safe to show.
func (k Kind) ownerNamed(text string) owner {
	text = strings.TrimSpace(text)
	switch k {
	case KindRole:
		if name, err := roleName(text); err == nil {
			return roleOwner(name)
		}
	case KindPartner:
		if name, err := ParsePartnerName(text); err == nil {
			return partnerOwner(name)
		}
	default:
		if id, err := mcpttID(text); err == nil {
			return k.owner(string(id))
		}
	}
	return owner(k)
}

// A mention is a spot in the file that a later check may have to name.
type mention struct {
	owner owner
	use   int         // Which entry of the owner's aliases, from 1.
	key   string      // Empty for the owner's id or name.
	item  identity.ID // Set for one ID of a list.
}

// A spot is a mention of a known owner, with its line. A file may have millions.
type spot struct {
	key  string
	item identity.ID
	use  int
	line int
}

func (p *Provisioning) note(m mention, line int) {
	p.spots[m.owner] = append(p.spots[m.owner], spot{m.key, m.item, m.use, line})
}

// noted returns zero for what the file does not have.
func (p *Provisioning) noted(m mention) (line int) {
	for _, s := range slices.Backward(p.spots[m.owner]) {
		if s.key == m.key && s.item == m.item && s.use == m.use {
			return s.line
		}
	}
	return 0
}

// lineOf falls back on the key, for a list shared by anchor, and then on the
// owner, for a default.
func (p *Provisioning) lineOf(m mention) int {
	return cmp.Or(p.noted(m), p.noted(mention{owner: m.owner, use: m.use, key: m.key}), p.noted(mention{owner: m.owner}))
}

func (p *Provisioning) placeOf(m mention) place {
	return place{p.file, p.lineOf(m), string(m.owner)}
}

// firstGiven returns where the owner has the first of the keys that it has at all.
func (p *Provisioning) firstGiven(o owner, names ...string) (place, bool) {
	for _, name := range names {
		if m := (mention{owner: o, key: name}); p.noted(m) != 0 {
			return p.placeOf(m), true
		}
	}
	return place{}, false
}
