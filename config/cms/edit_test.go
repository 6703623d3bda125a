package cms_test

import (
	"strings"
	"testing"
)

// Each case edits an export, and the YAML that it was made from, to the same effect.
func TestAnEditOfAnExportWins(t *testing.T) {
	const source = `
service: {forwarding: {max_immediate: 0}}
roles: [{name: crew, may_forward_to: [sip:bob@example.org], may_raise_emergency: true, forwarding: {to: sip:bob@example.org, when: [no-answer]}}]
users:
  - {id: sip:alice@example.org, password: a, role: crew}
  - {id: sip:bob@example.org, password: b, may_forward_to: [sip:alice@example.org], aliases: [{id: sip:duty@example.org, inside: {centre: [45.1, 90], radius: 1.0005km}}]}
aliases: [{id: sip:duty@example.org, users: [sip:bob@example.org]}]`
	const alice, bob = "users/alice@example.org.xml", "users/bob@example.org.xml"
	for name, c := range map[string]struct{ file, old, new, oldKeys, newKeys string }{
		"a right from a role":      {alice, "<allow-emergency-private-call>true", "<allow-emergency-private-call>false", "role: crew", "role: crew, may_raise_emergency: false"},
		"a default under a role":   {alice, "<Status>true", "<Status>false", "role: crew", "role: crew, enabled: false"},
		"a role's forwarding":      {alice, "-on>true", "-on>false", "role: crew", "role: crew, forwarding: {enabled: false}"},
		"a role's only condition":  {alice, "<call-forwarding-condition>no-answer</call-forwarding-condition>", "", "role: crew", "role: crew, forwarding: {enabled: false}"},
		"the role itself":          {"keyup.xml", "emergency>true", "emergency>false", "emergency: true", "emergency: false"},
		"a right that has a list":  {bob, "<allow-call-forwarding>true", "<allow-call-forwarding>false", "may_forward_to: [sip:alice@example.org], ", ""},
		"manual forwarding":        {bob, "input>true", "input>false", "password: b", "password: b, may_forward_when: [immediate, no-answer, not-available]"},
		"a rounded coordinate":     {bob, "<Latitude>4203624", "<Latitude>2097152", "45.1", "22.5"},
		"a rounded radius":         {bob, "<Radius>1000", "<Radius>70", "1.0005km", "70m"},
		"a password":               {bob, "</keyup:password_hash>", "</keyup:password_hash><keyup:password> new </keyup:password>", "password: b", "password: ' new '"},
		"an alias without a limit": {"service-config.xml", "activations>1000", "activations>2", "users: [sip:bob", "max_holders: 2, users: [sip:bob"},
		"a count that was zero": {
			"service-config.xml", "<max-simultaneous-auth", "<max-immediate-forwardings>7</max-immediate-forwardings><max-simultaneous-auth",
			"max_immediate: 0", "max_immediate: 7",
		},
	} {
		t.Run(name, func(t *testing.T) {
			exported := unzip(t, export(t, fromYAML(t, source)))
			exported[c.file] = edit(t, exported[c.file], c.old, c.new)
			wantSame(t, read(t, exported.zip(t)), fromYAML(t, edit(t, source, c.oldKeys, c.newKeys)))
		})
	}
	t.Run("a profile without its role's file", func(t *testing.T) {
		got := read(t, edit(t, unzip(t, export(t, fromYAML(t, source)))[alice], "<Status>true", "<Status>false")).Users[0]
		if own := strings.Join(got.OwnKeys, " "); got.Role != "crew" || own != "enabled" {
			t.Errorf("the role is %q, and the own keys are %q", got.Role, own)
		}
	})
}
