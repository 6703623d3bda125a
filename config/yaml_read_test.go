package config

import (
	"fmt"
	"strings"
	"testing"
)

// A long list is parsed in batches, which must make no difference.
func TestALongListReadsAsAShortOne(t *testing.T) {
	padding := strings.Repeat("#"+strings.Repeat(" ", 1023)+"\n", batchSize/1024)
	const bob = "  - id: sip:bob@example.org\n    password: x\n"
	for _, c := range []struct {
		before, after string
		batched       bool
	}{
		{"# Ours.\nroles: {name: crew}\n" + alice, bob + "    role: crew\naliases: {id: tel:1}", true},
		{"users:\n- id: tel:1\n", "- id: tel:2\n  may_call:\n  - tel:1\n  - tel:3\n", true},
		{alice, bob + "    enabled: maybe\naliases: {id: sip:alice@example.org}\n", true},
		{alice, bob + "users: []\n", true},
		{alice, bob + "   name: Bob\n", false},
		{alice, bob + "---\nusers:\n", false},
		{alice + "    may_call: &few [tel:1]\n", bob + "    may_call: *few\n", false},
		{"roles: {name: crew, may_call: &few []}\n" + alice, bob + "    may_call: *few\n", false},
		{"roles: {name: a, kms: &k a}\n" + alice + "    kms: &k b\n", bob + "aliases: {id: tel:1, name: *k}", false},
		{alice + "    name: 'A", "  - B'\n", false},
		{"service.kept_xml: '\n" + alice, bob + "'\n", false},
	} {
		text := []byte(c.before + padding + c.after)
		outcome := func(p *Provisioning, err error) string {
			if err != nil {
				return err.Error()
			}
			return fmt.Sprint(writer(WriteYAML).text(p, WithSecrets), p.Check(store{}))
		}
		wantEqual(t, outcome(ParseProvisioning("f", text)), outcome(parseWholeYAML("f", "", text)))
		list := findUserList(text)
		if _, _ = list.read(newProvisioningReader("f", "")); list.entangled == c.batched {
			t.Errorf("batched is not %t for %s", c.batched, c.before+c.after)
		}
	}
}

func TestJoin(t *testing.T) {
	file := func(name, text string) *Provisioning { return must(ParseProvisioning(name, []byte(text))) }
	crew := file("crew.yaml", "service:\nroles: {name: crew, max_calls: 3}\naliases: {id: tel:9}")
	users := file("a.csv", "id,password,role,may_call,notes\ntel:1,x,crew,tel:9 tel:8")
	p := must(Join(users, crew))
	wantEqual(t, []int{p.Users[0].MaxCalls, len(p.Roles), len(p.Aliases), len(p.Notes)}, []int{3, 1, 1, 1})
	wantEqual(t, p.Service, crew.Service)
	wantMistakes(t, p.Check(store{}), "a.csv: row 2, column D: user tel:1: may_call: there is no user or alias tel:8")

	for text, want := range map[string]string{
		"users: {id: tel:1}":                      "b.yaml:1: user tel:1: this is also given in a.csv: row 2, column A",
		"users: {id: tel:9}":                      "b.yaml:1: user tel:9: this is also given in crew.yaml:3",
		"roles: {name: crew}":                     "b.yaml:1: role crew: this is also given in crew.yaml:2",
		"service:":                                "b.yaml: service: this is also given in crew.yaml",
		"users: {id: tel:2, username: 1}":         `b.yaml:1: user tel:2: user name "1" is also that of tel:1 in a.csv: row 2`,
		"users: {id: tel:2, sip_identity: tel:9}": "crew.yaml:3: alias tel:9: this id is the SIP identity of tel:2",
		"users: {id: tel:2, role: crew,\n  forwarding: {to: tel:1, when: manual}}": "b.yaml:2: user tel:2: forwarding.to: tel:1 is not allowed",
	} {
		_, err := Join(users, crew, file("b.yaml", text))
		wantMistakes(t, err, want)
	}
}
