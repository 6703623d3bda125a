package directory

import (
	"context"
	"log/slog"
	"os"
	"reflect"
	"strings"
	"testing"

	"keyup/cluster/store"
	"keyup/config"
	"keyup/config/identity"
)

const (
	alice identity.ID = "sip:alice@example.org"
	bob   identity.ID = "sip:bob@example.org"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func refused(t *testing.T, err error, cause string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), cause) {
		t.Errorf("got %v; want an error with %q", err, cause)
	}
}

func open(t *testing.T) *Directory {
	t.Helper()
	t.Parallel()
	s, err := store.OpenLone(t.Context(), t.TempDir(), nil)
	must(t, err)
	return openOn(t, s)
}

func openOn(t *testing.T, s *store.Store) *Directory {
	t.Helper()
	t.Cleanup(func() { must(t, s.Close()) })
	d, err := Open(t.Context(), s, slog.New(slog.DiscardHandler))
	must(t, err)
	return d
}

func (d *Directory) provision(t *testing.T, realm, text string) error {
	t.Helper()
	file, err := config.ParseProvisioning("users.yaml", []byte(text))
	must(t, err)
	return d.Provision(t.Context(), file, realm)
}

func TestAFileLeavesWhatItDoesNotName(t *testing.T) {
	d := open(t)
	must(t, d.provision(t, "example.org", `{service: {max_clients: 3}, users: [{id: "sip:alice@example.org", password: a}]}`))
	must(t, d.provision(t, "example.org", `users: [{id: "sip:bob@example.org", password: b, may_call: "sip:alice@example.org"}]`))
	if d.Users() != 2 || d.Service().MaxClients != 3 || !d.Profile(bob).MayCall.Includes(alice) {
		t.Errorf("%d users, %+v, %+v", d.Users(), d.Service(), d.Profile(bob))
	}
}

func TestARecordLeavesOutOnlyTheDefaults(t *testing.T) {
	d := open(t)
	file, err := config.LoadProvisioning("../../config/testdata/every_key.yaml")
	must(t, err)
	for _, profile := range append(file.Users, config.DefaultProfile(alice)) {
		want, got := newAccount(profile, "example.org"), &Account{Profile: config.DefaultProfile(profile.ID)}
		want.Profile.Login.Password = ""
		record, err := encode(want)
		must(t, err)
		decode(d, "", record, got)
		wantEqual(t, got, want)
	}
	plain := &Account{Profile: config.DefaultProfile(alice)}
	plain.Profile.MayCall, plain.Profile.Floor.MaxPriority = config.Allowed{}, 0
	if record, _ := encode(plain); string(record) != `{"format":2,"value":{"profile":{"may_call":{"anyone":false},"floor":{"max_priority":0}}}}` {
		t.Errorf("the record is %s", record)
	}
}

func TestUsersMaySwapLoginsButNotShareOne(t *testing.T) {
	d := open(t)
	must(t, d.provision(t, "example.org", `users: [{id: "sip:alice@example.org", password: a}, {id: "sip:bob@example.org", password: b}]`))
	must(t, d.provision(t, "example.org", `users:
  - {id: "sip:alice@example.org", password: a, username: bob}
  - {id: "sip:bob@example.org", password: b, username: alice}`))
	if d.AccountByLogin("bob") != d.Account(alice) || d.AccountByLogin("alice") != d.Account(bob) {
		t.Errorf("bob logs in as %+v, and alice as %+v", d.AccountByLogin("bob"), d.AccountByLogin("alice"))
	}

	refused(t, d.provision(t, "example.org", `users:
  - {id: "sip:carol@example.org", password: c}
  - {id: "sip:dave@example.org", password: d, username: bob}`), "users.yaml:3")
	if d.Users() != 2 {
		t.Errorf("a refused file left %d users", d.Users())
	}
}

func TestAChangeOfDomainNeedsEveryPasswordAgain(t *testing.T) {
	d := open(t)
	const aliceOnly = `users: [{id: "sip:alice@example.org", password: a}`
	const both = aliceOnly + `, {id: "sip:bob@example.org", password: b}]`
	must(t, d.provision(t, "example.org", both))
	refused(t, d.provision(t, "example.net", aliceOnly+"]"), "the password of sip:bob@example.org is stored for domain example.org")
	must(t, d.provision(t, "example.net", both))
}

// The user, realm and password of RFC 2617 §3.5.
func TestDigestHash(t *testing.T) {
	profile := config.DefaultProfile(alice)
	profile.Login.Username, profile.Login.Password = "Mufasa", "Circle Of Life"
	if got := newAccount(profile, "testrealm@host.com").Digest.MD5; got != "939e7578ed9e3c518a452acee763bce9" {
		t.Error(got)
	}
}

func TestStoredFormats(t *testing.T) {
	d := open(t)
	reopenWith := func(record string) (*Directory, error) {
		must(t, d.store.Apply(t.Context(), []store.Change{{Table: d.users, Key: store.Key(alice), Value: []byte(record)}}))
		return Open(t.Context(), d.store, d.log)
	}

	reopened, err := reopenWith(`{"format":1,"value":{"profile":{"name":"Alice"},"digest":{"realm":"example.org","md5":"aa","sha256":"bb"}}}`)
	must(t, err)
	if got := reopened.Account(alice); got.Profile.Name != "Alice" || !got.Profile.Enabled || got.Digest != (Digest{"example.org", "aa", "bb"}) {
		t.Errorf("format 1 reads as %+v", got)
	}

	_, err = reopenWith(`{"format":3,"value":{}}`)
	refused(t, err, "sip:alice@example.org cannot be read: it has format 3")
}

func TestAnUnreadableAliasIsReported(t *testing.T) {
	d := open(t)
	must(t, d.store.Apply(t.Context(), []store.Change{{Table: d.aliases, Key: store.Key(officer), Value: []byte(`{"format":2,"value":[]}`)}}))
	_, err := Open(t.Context(), d.store, d.log)
	refused(t, err, "sip:duty-officer@example.org cannot be read")
}

// Each fixture is what an earlier version stored for fixed_keys.yaml: a table, a key and a record a line.
func TestRecordsOfEarlierVersionsOpenWhole(t *testing.T) {
	file, err := config.LoadProvisioning("../../config/testdata/fixed_keys.yaml")
	must(t, err)
	for _, fixture := range []string{"format1_early.txt", "format1_late.txt"} {
		t.Run(fixture, func(t *testing.T) {
			d := open(t)
			text, err := os.ReadFile("testdata/" + fixture)
			must(t, err)
			for line := range strings.Lines(string(text)) {
				fields := strings.SplitN(line, " ", 3)
				table, err := d.store.Table(t.Context(), store.TableName(fields[0]))
				must(t, err)
				must(t, d.store.Apply(t.Context(), []store.Change{{Table: table, Key: store.Key(fields[1]), Value: []byte(fields[2])}}))
			}
			d, err = Open(t.Context(), d.store, d.log)
			must(t, err)
			for _, profile := range file.Users {
				want := newAccount(profile, "example.org")
				want.Profile.Login.Password = ""
				wantEqual(t, d.Account(profile.ID), want)
			}
			wantEqual(t, d.Alias(officer), &file.Aliases[0])
			wantEqual(t, d.Service(), file.Service)
		})
	}
}

func wantEqual[T storable](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestAChangeWaitsForAnotherNoLongerThanItsContext(t *testing.T) {
	d := open(t)
	must(t, d.Edit(t.Context(), "example.org", func(Edit) error {
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		refused(t, d.Edit(ctx, "example.org", func(Edit) error { return nil }), "another change")
		return nil
	}))
}
