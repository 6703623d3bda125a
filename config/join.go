package config

import (
	"cmp"
	"fmt"
)

// Join returns several files as one, whose errors still name each file. It
// refuses what two of them both give, and what shows only when they are together.
func Join(parts ...*Provisioning) (*Provisioning, error) {
	if len(parts) == 1 {
		return parts[0], nil
	}
	r := newFeed("", joined(each(parts, func(p *Provisioning) origin { return origin{p.file, p.layout} })))
	for i, part := range parts {
		r.joinAllButUsers(part, (i+1)<<partShift)
	}
	roles := r.rolesByName()
	for i, part := range parts {
		own := part.rolesByName()
		for _, user := range part.Users {
			if at, ok := r.adopt(part, (i+1)<<partShift, userOwner(user.ID), aliasOwner(user.ID)); ok {
				r.claimLogin(&user, given{"id": at})
				if role := roles[user.Role]; role != nil && own[user.Role] == nil {
					user = user.In(role)
					r.checkUserForwarding(&user, &r.mistakes)
				}
				r.Users = append(r.Users, user)
			}
		}
	}
	return r.finish()
}

func (r *provisioningReader) joinAllButUsers(part *Provisioning, offset int) {
	adopted := func(o owner) bool {
		_, ok := r.adopt(part, offset, o, o)
		return ok
	}
	if part.Service != nil && adopted(owner(KindService)) {
		r.Service = part.Service
	}
	for _, role := range part.Roles {
		if adopted(roleOwner(role.Name)) {
			r.Roles = append(r.Roles, role)
		}
	}
	for _, alias := range part.Aliases {
		if adopted(aliasOwner(alias.ID)) {
			r.Aliases = append(r.Aliases, alias)
		}
	}
	for _, partner := range part.Partners {
		if adopted(partnerOwner(partner.Name)) {
			r.Partners = append(r.Partners, partner)
		}
	}
	r.Notes, r.discreet = append(r.Notes, part.Notes...), r.discreet || part.discreet
}

// adopt takes over the spots of one entry of a part, unless it or its rival is there already.
func (r *provisioningReader) adopt(part *Provisioning, offset int, o, rival owner) (at place, ok bool) {
	r.owner, at = o, place{line: offset + part.noted(mention{owner: o}), subject: string(o)}
	if !r.claim(at, "this is also given %s: keep one", o, rival) {
		return at, false
	}
	for _, s := range part.spots[o] {
		r.note(mention{o, s.use, s.key, s.item}, offset+s.line)
	}
	return at, true
}

// joined is the layout of several files. A line has its file's number, from 1, above partShift.
type joined []origin

const partShift = 44

type origin struct {
	file   string
	layout layout
}

func (j joined) name(line int) string {
	switch part, line := j[line>>partShift-1], line%(1<<partShift); {
	case line == 0:
		return part.file
	case part.layout != nil:
		return part.layout.name(line)
	default:
		return fmt.Sprintf("%s:%d", part.file, line)
	}
}

func (j joined) refer(line int) string { return "in " + cmp.Or(j.name(line), "another file") }
