package config

import (
	"slices"
	"testing"

	"keyup/config/identity"
)

// A store holds what an earlier file provisioned.
type store Provisioning

func (s store) find(matches func(Profile) bool) (identity.ID, bool) {
	if i := slices.IndexFunc(s.Users, matches); i >= 0 {
		return s.Users[i].ID, true
	}
	return "", false
}

func (s store) Exists(id identity.ID) bool {
	_, ok := s.find(func(p Profile) bool { return p.ID == id })
	return ok || s.IsAlias(id)
}

func (s store) IsAlias(id identity.ID) bool {
	return slices.ContainsFunc(s.Aliases, func(a Alias) bool { return a.ID == id })
}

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
		"stored and partners' targets": {
			file: alice + "    may_call: [sip:bob@example.org, sip:duty-officer@example.org, sip:dave@example.net]",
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
			wantMistakes(t, mustParse(t, test.file).Check(store(*mustParse(t, earlier))), test.want...)
		})
	}
}

func TestCheckNeedsNoFile(t *testing.T) {
	a := DefaultProfile(aliceID)
	a.MayCall = only(bobID)
	wantMistakes(t, (&Provisioning{Users: []Profile{a}}).Check(store{}), "user sip:alice@example.org: may_call: there is no user")
}
