package config

import (
	"encoding/json"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

func TestEachKeyThatIsReadIsWritten(t *testing.T) {
	var r provisioningReader
	for _, table := range []keys{
		r.userKeys(new(Profile)), r.roleKeys(new(Role)), r.aliasKeys(new(Alias)), r.partnerKeys(new(Partner)),
		new(Service).keys(), r.useKeys(new(AliasUse)), new(Area).keys("area"),
	} {
		for _, k := range table {
			if (k.read == nil) != (k.write == nil) {
				t.Errorf("%s goes only one way", k.name)
			}
		}
	}
}

// parseEntry reads one entry's keys as a client of the API may have written them.
func parseEntry(kind Kind, text []byte) (*Provisioning, error) {
	var keys map[string]any
	unmarshal := yaml.Unmarshal
	if json.Valid(text) {
		unmarshal = json.Unmarshal
	}
	if err := unmarshal(text, &keys); err != nil {
		return nil, err
	}
	return FromEntries(Entry{Kind: kind, Keys: keys})
}

func TestKeysReadAsWhatTheyCameFrom(t *testing.T) {
	p := mustParse(t, mustRead(t, "testdata/every_key.yaml"))
	for name, marshal := range map[string]func(any) ([]byte, error){"JSON": json.Marshal, "YAML": yaml.Marshal} {
		t.Run(name, func(t *testing.T) {
			again := func(kind Kind, k Keys) *Provisioning {
				read, err := parseEntry(kind, must(marshal(k)))
				if err != nil {
					t.Fatal(err)
				}
				return read
			}
			for _, want := range p.Users {
				want.Login.Password = ""
				wantEqual(t, again(KindUser, want.Keys()).Users[0], want.Own())
			}
			wantEqual(t, again(KindRole, p.Roles[1].Keys()).Roles[0], p.Roles[1])
			wantEqual(t, again(KindAlias, p.Aliases[0].Keys()).Aliases, p.Aliases)
			wantEqual(t, again(KindService, p.Service.Keys()).Service, p.Service)
			wantEqual(t, again(KindService, p.Service.AllKeys()).Service, p.Service)
		})
	}
}

func TestKeysAreFewInOrderAndHoldNoSecret(t *testing.T) {
	bob := mustParse(t, mustRead(t, "testdata/fixed_keys.yaml")).Users[1]
	bob.Login.Hash = bob.Login.HashFor("example.org")
	wantEqual(t, string(must(json.Marshal(bob.Keys()))), `{"id":"sip:bob@example.org","may_forward_to":"anyone",`+
		`"may_transfer_to":["sip:duty-officer@example.org"],"forwarding":{"to":"sip:carol@example.org","when":["no-answer"],"after":"10s"}}`)
	all := string(must(json.Marshal(bob.AllKeys())))
	if !strings.Contains(all, `"may_call":"anyone"`) || strings.Contains(all, "bob-secret") || strings.Contains(all, bob.Login.Hash.MD5) {
		t.Errorf("all the keys are %s", all)
	}
}

func TestMergedKeys(t *testing.T) {
	old := Keys{"name": "Bob", "forwarding": Keys{"to": "tel:1", "after": "5s"}, "floor": Keys{"may_override": true}}
	got := old.Merged(Keys{"floor": nil, "forwarding.after": nil, "forwarding": map[string]any{"when": "manual"}, "enabled": false})
	wantEqual(t, got, Keys{"name": "Bob", "enabled": false, "forwarding": Keys{"to": "tel:1", "when": "manual"}})
	wantEqual(t, old["forwarding"], any(Keys{"to": "tel:1", "after": "5s"}))
}

func TestMistakesInOneEntryNameNoLine(t *testing.T) {
	for text, want := range map[string]string{
		`{"id": "tel:1", "enabled": 3}`:      `user tel:1: enabled: "3" is neither true nor false`,
		"id: tel:1\nforwarding: {to: tel:2}": `user tel:1: forwarding needs "when"`,
		`{"id": "tel:1"}`:                    "user tel:1: password is missing",
	} {
		p, err := parseEntry(KindUser, []byte(strings.Replace(text, "\n", "\nmay_forward_to: anyone\n", 1)))
		if err == nil {
			err = p.Check(store{})
		}
		wantMistakes(t, err, want)
	}
	wantEqual(t, must(parseEntry(KindUser, []byte(`{"id": "tel:1", "name": "\ud842\udfb7\r\n=1"}`))).Users[0].Name, "𠮷\n=1")
}

func TestMistakesInEntriesNameTheirPlaces(t *testing.T) {
	_, err := FromEntries(Entry{KindUser, "a.xml", Keys{"id": "tel:1"}}, Entry{KindAlias, "b.xml", Keys{"id": "tel:1"}})
	wantMistakes(t, err, "b.xml: alias tel:1: this id is also given in a.xml")
	p := must(FromEntries(Entry{KindService, "s.xml", nil}, Entry{KindUser, "a.xml", Keys{"id": "tel:1"}}))
	wantMistakes(t, p.Check(store{}), "a.xml: user tel:1: password is missing")
}

func TestPasswordOrItsHashOrTheStoredOne(t *testing.T) {
	stored := store{*mustParse(t, alice+"  - {id: tel:1, password_login: false}")}
	hash := func(username, realm string) string {
		return "\n  password_hash: " + Login{Username: username, Password: "hunter2"}.HashFor(realm).Reveal()
	}
	const start, user = "users:\n- id: sip:alice@example.org", "f:3: user sip:alice@example.org: "
	for text, want := range map[string][]string{
		start:                                nil,
		start + hash("alice", "example.org"): nil,
		start + hash("a", "example.net") + "\n  password: new":             nil,
		start + "\n  username: a":                                          {user + `the stored password works only with the user name "alice"`},
		start + hash("alice", "example.net"):                               {user + `password_hash: it was made for the domain "example.net"`},
		start + hash("a", "example.org"):                                   {user + "password_hash: it was made for another user name"},
		start + "\n  password_hash: hunter2":                               {user + "password_hash: is not USERNAME"},
		start + hash("alice", "example.org") + "\n  password_login: false": {user + "password_hash has no use"},
		"users:\n- id: tel:1":                                              {"f:2: user tel:1: password is missing"},
		"users:\n- id: tel:2":                                              {"f:2: user tel:2: password is missing"},
	} {
		p, err := ParseProvisioning("f", []byte(text))
		if err == nil {
			err = p.Check(stored)
		}
		wantMistakes(t, err, want...)
	}
}
