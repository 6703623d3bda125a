package config

import (
	"slices"
	"testing"

	"keyup/config/identity"
)

// A store holds what an earlier file provisioned.
type store struct{ Provisioning }

func (store) Domain() string { return "example.org" }

func (s store) Partners() []*Partner { return pointers(s.Provisioning.Partners) }

func (s store) Profiles() []*Profile { return pointers(s.Users) }

func pointers[T any](list []T) (all []*T) {
	for i := range list {
		all = append(all, &list[i])
	}
	return all
}

func (s store) find(matches func(Profile) bool) (identity.ID, bool) {
	if i := slices.IndexFunc(s.Users, matches); i >= 0 {
		return s.Users[i].ID, true
	}
	return "", false
}

func (s store) Profile(id identity.ID) *Profile {
	if i := slices.IndexFunc(s.Users, func(p Profile) bool { return p.ID == id }); i >= 0 {
		return &s.Users[i]
	}
	return nil
}

func (s store) IsUser(id identity.ID) bool {
	_, ok := s.find(func(p Profile) bool { return p.ID == id })
	return ok
}

func (s store) Alias(id identity.ID) *Alias {
	if i := slices.IndexFunc(s.Aliases, func(a Alias) bool { return a.ID == id }); i >= 0 {
		return &s.Aliases[i]
	}
	return nil
}

func (s store) RolesByName() map[RoleName]*Role { return s.rolesByName() }

func (s store) UserByLogin(username string) (identity.ID, bool) {
	return s.find(func(p Profile) bool { return p.Login.Username == username })
}

func (s store) UserBySIPIdentity(id identity.ID) (identity.ID, bool) {
	return s.find(func(p Profile) bool { return p.SIPIdentity == id })
}

const earlier = `
users:
  - {id: sip:bob@example.org, password: x, username: b, sip_identity: tel:2}
  - {id: sip:carol@example.org, password: x}
aliases:
  - {id: sip:duty-officer@example.org, users: sip:bob@example.org}
`

func TestCheck(t *testing.T) {
	const inAlice = ": user sip:alice@example.org: "
	for name, test := range map[string]struct {
		file string
		want []string
	}{
		"the same file again": {file: earlier},
		"stored targets":      {file: alice + "    may_call: [sip:bob@example.org, sip:duty-officer@example.org]"},
		"a mistyped domain, and a number": {
			file: alice + "    may_forward_to: [anyone, 'tel:+15550000']\n    forwarding: {to: sip:bob@exmaple.org, when: immediate}",
			want: []string{"f:4" + inAlice + "may_forward_to: there is no", "f:5" + inAlice + "forwarding.to: there is no user or alias sip:bob@exmaple.org"},
		},
		"users swap names": {file: `users:
  - {id: sip:bob@example.org, password: x, username: carol, sip_identity: sip:carol@example.org}
  - {id: sip:carol@example.org, password: x, username: b, sip_identity: tel:2}`},
		"unknown targets": {
			file: alice + `    may_call:
      - sip:bob@example.org
      - sip:dave@example.org
    may_receive_from: sip:dave@example.org
    may_forward_to: sip:dave@example.org
    may_transfer_to: sip:dave@example.org
    forwarding: {to: sip:dave@example.org, when: immediate}`,
			want: []string{
				"f:6" + inAlice + "may_call: there is no user or alias sip:dave@example.org",
				"f:7" + inAlice + "may_receive_from:", "f:8" + inAlice + "may_forward_to:",
				"f:9" + inAlice + "may_transfer_to:", "f:10" + inAlice + "forwarding.to:",
			},
		},
		"targets of the wrong kind": {
			file: alice + `    may_forward_manually_to: [anyone, sip:dave@example.org]
    may_set_forwarding_for: [sip:bob@example.org, sip:dave@example.org, sip:duty-officer@example.org]`,
			want: []string{
				"f:4" + inAlice + "may_forward_manually_to: there is no user or alias sip:dave@example.org",
				"f:5" + inAlice + "may_set_forwarding_for: there is no user sip:dave@example.org",
				"f:5" + inAlice + "may_set_forwarding_for: sip:duty-officer@example.org is an alias, and only a user",
			},
		},
		"a user's aliases": {
			file: alice + `    aliases:
      - id: sip:duty-officer@example.org
        may_call: [sip:bob@example.org, sip:duty-officer@example.org]
      - may_call: [sip:bob@example.org]
        may_receive_from: sip:control@example.org
        id: sip:control@example.net
      - id: sip:carol@example.org`,
			want: []string{
				"f:5" + inAlice + "aliases.id: this user may not hold sip:duty-officer@example.org",
				"f:6" + inAlice + "aliases.may_call: sip:bob@example.org is a user, and only an alias",
				"f:7" + inAlice + "aliases.may_call: sip:bob@example.org is a user",
				"f:8" + inAlice + "aliases.may_receive_from: there is no alias sip:control@example.org",
				"f:9" + inAlice + "aliases.id: there is no alias sip:control@example.net",
				"f:10" + inAlice + "aliases.id: sip:carol@example.org is a user",
			},
		},
		"the file's alias replaces the stored one": {
			file: alice + "    aliases: {id: sip:duty-officer@example.org}\naliases: {id: sip:duty-officer@example.org, users: sip:alice@example.org}",
		},
		"a list shared by anchor": {
			file: alice + "    may_call: &crew [sip:dave@example.org]\n    may_transfer_to: *crew",
			want: []string{"f:4" + inAlice + "may_call: there is no", "f:5" + inAlice + "may_transfer_to: there is no"},
		},
		"an alias as SIP identity": {
			file: alice + "    sip_identity: sip:duty-officer@example.org",
			want: []string{"f:4" + inAlice + "SIP identity sip:duty-officer@example.org is the id of a stored alias"},
		},
		"no role at all": {
			file: alice + "    role: crew",
			want: []string{"f:4" + inAlice + `role: there is no role "crew", in this file or stored: define it under roles`},
		},
		"names that are taken": {
			file: alice + "    username: b\n    sip_identity: tel:2\n  - {id: sip:duty-officer@example.org, password: x}\n  - {id: sip:carol@example.net, password: x}",
			want: []string{
				"f:4" + inAlice + `user name "b" is that of the stored user sip:bob@example.org`,
				"f:5" + inAlice + "SIP identity tel:2 is that of the stored user sip:bob@example.org",
				"f:6: user sip:duty-officer@example.org: a stored alias has this id",
				`f:7: user sip:carol@example.net: user name "carol" is that of the stored user sip:carol@example.org`,
			},
		},
		"aliases": {
			file: `aliases:
  - id: sip:bob@example.org
  - id: tel:2
  - id: tel:3
    users:
      - sip:carol@example.org
      - sip:dave@example.net
      - sip:duty-officer@example.org
      - tel:3`,
			want: []string{
				"f:2: alias sip:bob@example.org: a stored user has this id",
				"f:3: alias tel:2: this id is the SIP identity of the stored user sip:bob@example.org",
				"f:7: alias tel:3: users: there is no user sip:dave@example.net",
				"f:8: alias tel:3: users: sip:duty-officer@example.org is an alias",
				"f:9: alias tel:3: users: tel:3 is an alias",
			},
		},
	} {
		t.Run(name, func(t *testing.T) {
			wantMistakes(t, mustParse(t, test.file).Check(store{*mustParse(t, earlier)}), test.want...)
		})
	}
}

func TestCheckNeedsNoFile(t *testing.T) {
	a := user(aliceID, "")
	a.MayCall = only(bobID)
	wantMistakes(t, (&Provisioning{Users: []Profile{a}}).Check(store{}), "user sip:alice@example.org: may_call: there is no user")
}
