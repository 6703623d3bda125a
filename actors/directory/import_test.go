package directory

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"keyup/cluster/store"
	"keyup/config"
)

const smallSystem = `
service: {max_clients: 3}
roles: [{name: crew, max_calls: 1}]
users:
  - {id: "sip:alice@example.org", password: a, name: %s, role: crew}
  - {id: "sip:bob@example.org", password: b}
aliases: [{id: "sip:duty-officer@example.org", name: Duty, users: ["sip:alice@example.org", "sip:bob@example.org"]}]`

// importText returns the differences, each like "user sip:bob@example.org removed".
func (d *Directory) importText(t *testing.T, prune bool, text string) (changes []string, err error) {
	t.Helper()
	file, err := config.ParseProvisioning("users.yaml", []byte(text))
	must(t, err)
	differences, err := d.Import(t.Context(), Import{File: file, Realm: "example.org", Prune: prune})
	for _, c := range differences {
		changes = append(changes, fmt.Sprint(c.Kind, " ", c.Name, map[bool]string{true: " removed"}[c.Removed]))
	}
	slices.Sort(changes)
	return changes, err
}

func TestAFileUndoesNoImportUntilItsEntryChanges(t *testing.T) {
	d := open(t)
	must(t, d.provision(t, "example.org", fmt.Sprintf(smallSystem, "Alice")))
	_, err := d.importText(t, true, `
service: {max_clients: 4}
roles: [{name: crew, max_calls: 2}]
users: [{id: "sip:alice@example.org", name: Imported, role: crew}]
aliases: [{id: "sip:duty-officer@example.org", name: Imported, users: ["sip:alice@example.org"]}]`)
	must(t, err)
	for _, step := range []struct{ name, want string }{{"Alice", "Imported"}, {"Filed", "Filed"}} {
		must(t, d.provision(t, "example.org", fmt.Sprintf(smallSystem, step.name)))
		if p := d.Profile(alice); p.Name != step.want || p.MaxCalls != 2 || d.Account(bob) != nil || d.Alias(officer).Name != "Imported" || d.Service().MaxClients != 4 {
			t.Errorf("after %s: %+v, %+v, %+v, %+v", step.name, p, d.Account(bob), d.Alias(officer), d.Service())
		}
	}
	refused(t, d.provision(t, "example.org", fmt.Sprintf(smallSystem, `Filed, may_call: "sip:bob@example.org"`)), "an operator has removed (user sip:bob@example.org)")
	must(t, d.provision(t, "example.org", strings.Replace(fmt.Sprintf(smallSystem, "Filed"), "password: b", "password: new", 1)))
	if d.Account(bob) == nil {
		t.Error("a changed entry does not bring bob back")
	}
}

func TestAHashOrTheStoredPasswordStandsInForOne(t *testing.T) {
	d := open(t)
	must(t, d.provision(t, "example.org", fmt.Sprintf(smallSystem, "Alice")))
	before := d.Account(bob).Digest
	for _, keys := range []string{"name: Bob", "password_hash: " + d.Account(bob).WithHash().Login.Hash.Reveal()} {
		_, err := d.importText(t, false, "users:\n- id: sip:bob@example.org\n  "+keys)
		if must(t, err); d.Account(bob).Digest != before || before.MD5 == "" {
			t.Errorf("%s left %+v", keys, d.Account(bob).Digest)
		}
	}
}

func TestPruning(t *testing.T) {
	d := open(t)
	must(t, d.provision(t, "example.org", fmt.Sprintf(smallSystem, `Alice, may_call: "sip:bob@example.org"`)))
	_, err := d.importText(t, true, `users: [{id: "sip:alice@example.org", may_call: "sip:bob@example.org"}]`)
	refused(t, err, "there is no user or alias sip:bob@example.org")
	_, err = d.importText(t, true, `{roles: [{name: other}], users: [{id: "sip:alice@example.org", role: crew}]}`)
	refused(t, err, `there is no role "crew"`)

	// A login that is pruned is free, and the kinds that the file lacks stay.
	changes, err := d.importText(t, true, `users: [{id: "sip:alice@example.org", username: bob, password: a}]`)
	must(t, err)
	want := []string{"alias sip:duty-officer@example.org", "user sip:alice@example.org", "user sip:bob@example.org removed"}
	if !slices.Equal(changes, want) || len(d.Alias(officer).Users) != 1 || d.Role("crew") == nil || d.AccountByLogin("bob") != d.Account(alice) {
		t.Errorf("got %q and %+v", changes, d.Alias(officer))
	}
}

func TestAnImportKeepsAFloorKeyAndShowsNone(t *testing.T) {
	d := open(t)
	const key = "000102030405060708090a0b0c0d0e0f"
	keyed, err := config.ParseProvisioning("users.yaml", fmt.Appendf(nil, county, `floor_key: {id: "30000001", key: "`+key+`", rand: "`+key+`"}`))
	must(t, err)
	differences, err := d.Import(t.Context(), Import{File: keyed, Realm: "example.org"})
	must(t, err)
	for _, difference := range differences {
		if _, after := difference.Sides(); strings.Contains(fmt.Sprint(after), key) {
			t.Errorf("the key shows in %v", after)
		}
	}
	if _, err = d.importText(t, false, fmt.Sprintf(county, "max_calls: 1")); err != nil || d.Partner("county").FloorKey.IsZero() {
		t.Errorf("got %v and %+v", err, d.Partner("county"))
	}
}

func TestARestoreShowsAllAtOnceOnEveryNode(t *testing.T) {
	voter, client := openPair(t)
	first, err := voter.BeginRestore(t.Context(), "sum")
	must(t, err)
	record, err := encode(newAccount(config.Profile{ID: alice, Role: "crew"}, "example.org"))
	must(t, err)
	must(t, first.Write(t.Context(), []store.Change{{Table: voter.users, Key: store.Key(alice), Value: record}}))
	record, err = encode(new(config.DefaultRole("crew")))
	must(t, err)

	second, err := client.BeginRestore(t.Context(), "sum")
	must(t, err)
	restarted, err := Open(t.Context(), client.store, client.log)
	must(t, err)
	must(t, second.Write(t.Context(), []store.Change{{Table: client.roles, Key: "crew", Value: record}}))
	if voter.Users()+client.Users()+restarted.Users() > 0 || client.Role("crew") != nil {
		t.Error("a part of the backup shows")
	}
	if err := first.Advance(t.Context(), Shown); !errors.Is(err, ErrTakenOver) {
		t.Errorf("the first attempt goes on: %v", err)
	}
	if err := client.provision(t, "example.org", "service: {max_clients: 3}"); !errors.Is(err, ErrRestoring) {
		t.Errorf("a change gave %v", err)
	}

	must(t, second.Advance(t.Context(), Shown))
	must(t, voter.store.Sync(t.Context()))
	if voter.Users()+client.Users()+restarted.Users() != 3 {
		t.Error("the backup does not show")
	}
	if _, err := voter.BeginRestore(t.Context(), "another"); !errors.Is(err, ErrNotEmpty) {
		t.Errorf("another backup gave %v", err)
	}
}
