package directory

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"keyup/cluster/store"
	"keyup/config"
	"keyup/config/identity"
)

const officer identity.ID = "sip:duty-officer@example.org"

const crew = `
roles: [{name: crew, may_call: sip:carol@example.org, may_forward_to: anyone, max_calls: 1}]
users:
  - {id: sip:alice@example.org, password: a, role: crew, forwarding: {to: sip:carol@example.org, when: immediate}}
  - {id: sip:bob@example.org, password: b, role: crew, max_calls: 1}
  - {id: sip:carol@example.org, password: c}`

// changesBy returns what the followers hear of a file.
func (d *Directory) changesBy(t *testing.T, text string) string {
	t.Helper()
	var heard []string
	d.OnChange(Followers{
		User:    func(id identity.ID) { heard = append(heard, "user "+id.User()) },
		Alias:   func(id identity.ID) { heard = append(heard, "alias "+d.Alias(id).Name) },
		Service: func() { heard = append(heard, fmt.Sprint("service ", d.Service().MaxClients)) },
	})
	defer d.OnChange(Followers{})
	must(t, d.provision(t, "example.org", text))
	slices.Sort(heard)
	return strings.Join(heard, ", ")
}

func TestFollowersHearOnlyOfWhatChanged(t *testing.T) {
	d := open(t)
	const more = "\nservice: {max_clients: 3}\naliases: {id: sip:duty-officer@example.org, name: Duty}"
	for _, step := range []struct{ file, want string }{
		{crew, "user alice, user bob, user carol"},
		{crew + more, "alias Duty, service 3"},
		{crew + more, ""},
		{"roles: {name: crew}", "user alice, user bob"},
		{"roles: {name: other}", ""},
	} {
		if got := d.changesBy(t, step.file); got != step.want {
			t.Errorf("heard %q; want %q, of%s", got, step.want, step.file)
		}
	}
}

func TestARoleAloneChangesItsUsersButNotTheirOwnKeys(t *testing.T) {
	d := open(t)
	must(t, d.provision(t, "example.org", crew))
	before := d.Profile(alice)
	// Alice may no longer forward to her target, which stays (F13).
	must(t, d.provision(t, "example.org", "roles: {name: crew, may_call: sip:bob@example.org, max_calls: 2}"))
	must(t, d.provision(t, "example.org", "users: {id: sip:dave@example.org, password: d, role: crew}"))

	reopened, err := Open(t.Context(), d.store, d.log)
	must(t, err)
	for _, d := range []*Directory{d, reopened} {
		a, b, dave := d.Profile(alice), d.Profile(bob), d.Profile("sip:dave@example.org")
		if a.MaxCalls != 2 || b.MaxCalls != 1 || dave.MaxCalls != 2 || !a.MayForwardTo.Nobody() || a.Forwarding != before.Forwarding {
			t.Errorf("%+v\n%+v\n%+v", a, b, dave)
		}
		if !a.MayCall.Includes(bob) || &a.MayCall.IDs[0] != &dave.MayCall.IDs[0] || d.AccountByLogin("alice") != d.Account(alice) {
			t.Errorf("the role's list is not shared, or a login leads to an old account: %+v", a)
		}
	}
	if before.MaxCalls != 1 {
		t.Error("a profile that a reader held was changed in place")
	}
}

func TestReadersNeverSeeHalfAFile(t *testing.T) {
	d := open(t)
	const users = 200
	file := func(n int) string {
		text := fmt.Sprintf("service: {max_clients: %d}\naliases: {id: %s, max_holders: %[1]d}\nroles: {name: crew, max_calls: %[1]d}\nusers:\n", n, officer)
		for i := range users {
			text += fmt.Sprintf("- {id: 'tel:%d', password: x, role: crew, max_clients: %d}\n", i, n)
		}
		return text
	}
	must(t, d.provision(t, "example.org", file(1)))

	const last = 5
	var reader sync.WaitGroup
	reader.Go(func() {
		for newest, i := 0, 0; newest < last && t.Context().Err() == nil; i++ {
			p := d.Profile(identity.ID(fmt.Sprint("tel:", i%users)))
			seen := []int{newest, p.MaxClients, p.MaxCalls, d.Alias(officer).MaxHolders, d.Service().MaxClients}
			if newest = slices.Max(seen); !slices.IsSorted(seen) || p.MaxCalls != p.MaxClients {
				t.Errorf("a reader saw parts of files %v", seen)
				return
			}
		}
	})
	for n := 2; n <= last; n++ {
		must(t, d.provision(t, "example.org", file(n)))
	}
	reader.Wait()
}

func TestAUserWaitsForItsRole(t *testing.T) {
	d := open(t)
	write := func(table *store.Table, key store.Key, value string) {
		must(t, d.store.Apply(t.Context(), []store.Change{{Table: table, Key: key, Value: []byte(`{"format":2,"value":` + value + `}`)}}))
	}
	write(d.users, store.Key(alice), `{"profile":{"role":"crew"}}`)
	if p := d.Profile(alice); p != nil {
		t.Errorf("a user with no role yet has the rights %+v", p)
	}
	_, err := Open(t.Context(), d.store, d.log)
	refused(t, err, `sip:alice@example.org names the role "crew", which is not stored`)

	write(d.roles, "crew", `{"rights":{"max_calls":3}}`)
	if p := d.Profile(alice); p == nil || p.MaxCalls != 3 || !p.Enabled {
		t.Errorf("%+v", p)
	}
}

func TestAFileOfRolesAloneIsChecked(t *testing.T) {
	d := open(t)
	refused(t, d.provision(t, "example.org", "roles: {name: crew, may_call: sip:bob@example.org}"),
		"users.yaml:1: role crew: may_call: there is no user or alias sip:bob@example.org")
}

func TestARoleCannotEnableAPasswordOfAnotherDomain(t *testing.T) {
	d := open(t)
	must(t, d.provision(t, "example.org", "roles: {name: crew}\nusers: {id: sip:alice@example.org, password: a, role: crew}"))
	must(t, d.provision(t, "example.net", "roles: {name: crew, enabled: false}"))
	refused(t, d.provision(t, "example.net", "roles: {name: crew}"), "is stored for domain example.org")
}

func TestARecordHoldsNothingOfItsRole(t *testing.T) {
	file, err := config.ParseProvisioning("users.yaml", []byte(crew))
	must(t, err)
	if stored := newAccount(file.Users[1], "example.org").Profile; stored.MayCall.IDs != nil || stored.MaxCalls != 1 {
		t.Errorf("%+v", stored)
	}
}
