package config

import "testing"

func TestMistakesInSecuritySettings(t *testing.T) {
	for text, want := range map[string]string{
		"oidc: {issuer: id.example.org, audience: mcptt}":          `oidc.issuer: "id.example.org" is not an issuer`,
		"oidc: {issuer: 'http://id.example.org', audience: mcptt}": `oidc.issuer: "http://id.example.org" is not an issuer`,
		"oidc: {issuer: 'https://id.example.org'}":                 "oidc.issuer needs oidc.audience",
		"oidc: {audience: mcptt}":                                  "oidc.audience needs oidc.issuer",
		"oidc: {tls_ca: .}":                                        "oidc.tls_ca needs oidc.issuer",
		"core: {addresses: 0.0.0.0/0}":                             `core.addresses: "0.0.0.0/0" would have anybody trusted`,
		"core: {addresses: '2001:db8::1'}":                         "core.addresses has none of the same IP version",
		"advertise: 2001:db8::1":                                   "advertise and bind are not of the same IP version",
		"keyring: absent":                                          "keyring: cannot read",
	} {
		file := settingsFile(t, "dev: true\n"+text)
		_, err := LoadSettings(Sources{File: file})
		wantMistakes(t, err, file+":2: "+want)
	}
}
