package config

import (
	"slices"
	"strings"
	"testing"
	"time"
)

func TestRoleGivesEveryRightThatIsNotTheUsersOwn(t *testing.T) {
	p := mustParse(t, mustRead(t, "testdata/every_key.yaml"))
	everything, plain := &p.Roles[1], user(daveID, "Dave")
	want := everything.Rights
	want.ID, want.Name, want.Login, want.SIPIdentity = plain.ID, plain.Name, plain.Login, plain.SIPIdentity
	wantEqual(t, plain.In(everything), want)

	// Alice has every key of her own, and so takes nothing.
	wantEqual(t, p.Users[0].Own(), p.Users[0])
}

func TestOwnKeysOverrideTheRoleOneByOne(t *testing.T) {
	p := mustParse(t, `users:
  - {id: sip:alice@example.org, password: x, role: crew, may_call: anyone, forwarding: {when: immediate}, floor.may_override: false}
  - {id: sip:bob@example.org, password: x, role: crew, may_forward_to: nobody, forwarding.to: nobody}
  - {id: sip:carol@example.org, password: x, role: crew}
roles:
  - name: crew
    may_call: [sip:carol@example.org]
    may_forward_to: anyone
    forwarding: {to: sip:carol@example.org, when: no-answer, after: 5s}
    floor: {may_override: true, max_priority: 7}`)
	a, b, c := p.Users[0], p.Users[1], p.Users[2]
	wantEqual(t, a.MayCall, Allowed{Anyone: true})
	wantEqual(t, a.Forwarding, Forwarding{To: carolID, When: Immediate, After: 5 * time.Second})
	wantEqual(t, a.Floor, FloorRights{MaxPriority: 7})
	wantEqual(t, b.MayCall, only(carolID))
	wantEqual(t, b.Forwarding.To, "")
	wantEqual(t, c.Forwarding.To, "") // The role's target is Carol herself.
	wantMistakes(t, p.Check(store{}))
}

func TestMistakeInRole(t *testing.T) {
	for text, want := range map[string]string{
		"{may_call: anyone}":                                       "f:2: role: name is missing",
		"{name: 'a: b'}":                                           `f:2: role: name: "a: b" is not the name of a role`,
		"{name: crew}\n- {name: crew}":                             "f:3: role crew: this name is also given on line 2",
		"{name: crew, password: x}":                                "f:2: role crew: password: only a user can have this key",
		"{name: crew, role: other}":                                "f:2: role crew: role: only a user can have this key",
		"{name: crew, may_cal: anyone}":                            `f:2: role crew: unknown key "may_cal": the nearest is "may_call"`,
		"{name: a, forwarding.to: tel:1}":                          "f:2: role a: forwarding.to: tel:1 is not allowed by may_forward_to",
		"{name: a, forwarding.when: manual, may_forward_when: []}": "f:2: role a: forwarding.when: may_forward_when does not allow manual",
		"{}" + strings.Repeat("\n- {}", maxRoles):                  "f:1: roles: lists more than the limit of 10000 roles",
	} {
		_, err := ParseProvisioning("f", []byte("roles:\n- "+text))
		wantMistakes(t, err, want)
	}
}

// The same mistakes show whether the role is in the file or stored.
func TestUserThatClashesWithItsRole(t *testing.T) {
	const roles = `
roles:
  - {name: crew, may_forward_to: tel:1, may_forward_when: [immediate, manual], forwarding: {to: tel:1, when: immediate}}
  - {name: bare, may_forward_to: anyone}
  - {name: officer, aliases: {id: sip:duty-officer@example.org}}
aliases: [{id: sip:duty-officer@example.org}, {id: tel:1}, {id: tel:2}]`
	for text, want := range map[string]string{
		"crew\n    forwarding.to: tel:2":                 "5: forwarding.to: tel:2 is not allowed by may_forward_to",
		"crew\n    forwarding.to: sip:alice@example.org": "5: forwarding.to: a user cannot forward calls to themselves",
		"crew\n    forwarding.when: no-answer":           "5: forwarding.when: may_forward_when does not allow no-answer",
		"crew\n    may_forward_when: manual":             "5: forwarding.when: may_forward_when does not allow immediate: list it there; or give the user a forwarding.when",
		"crew\n    may_forward_to: nobody":               "5: forwarding.to: tel:1 is not allowed by may_forward_to",
		"bare\n    forwarding.to: tel:1":                 `5: forwarding needs "when"`,
		"bare\n    forwarding.when: immediate":           `5: forwarding needs "to"`,
		"officer":                                        "4: role: officer names the alias sip:duty-officer@example.org, which this user may not hold",
		"Oficer":                                         `4: role: there is no role "Oficer", in this file or stored: the nearest is "officer"`,
	} {
		line, cause, _ := strings.Cut(want, ": ")
		file := alice + "    role: " + text
		want = "f:" + line + ": user sip:alice@example.org: " + cause
		wantMistakes(t, mustParse(t, file).Check(store{*mustParse(t, roles)}), want)

		p, err := ParseProvisioning("f", []byte(file+roles))
		if err == nil {
			err = p.Check(store{})
		}
		wantMistakes(t, err, want)
	}
}

func TestMistakeInRoleIsReportedOnceAndNotForEachUser(t *testing.T) {
	p := mustParse(t, alice+"    role: crew\nroles:\n  - name: crew\n    may_call: sip:bob@example.org")
	wantMistakes(t, p.Check(store{}), "f:7: role crew: may_call: there is no user or alias sip:bob@example.org")
}

func TestEveryKeyFileHasEveryKey(t *testing.T) {
	var r provisioningReader
	p := mustParse(t, mustRead(t, "testdata/every_key.yaml"))
	for _, k := range r.rightKeys(new(Profile)) {
		if k.read != nil && !slices.Contains(p.Users[0].OwnKeys, k.name) {
			t.Errorf("it lacks %s", k.name)
		}
	}
}
