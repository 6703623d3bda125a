package config

import (
	"encoding/json"
	"strings"
	"testing"
)

type records struct {
	Service Service `json:"service"`
	Profile Profile `json:"profile"`
	Alias   Alias   `json:"alias"`
	Role    Role    `json:"role"`
}

// Stores hold records of this form: a field may be added, but never renamed.
func TestStoredForm(t *testing.T) {
	p := mustParse(t, mustRead(t, "testdata/every_key.yaml"))
	want := records{*p.Service, p.Users[0], p.Aliases[0], p.Roles[0]}
	text, err := json.MarshalIndent(want, "", "  ")
	if err != nil {
		t.Fatal(err)
	}
	stored := mustRead(t, "testdata/stored.json")
	wantEqual(t, string(text), strings.TrimSpace(stored))

	got := records{Service: DefaultService(), Profile: DefaultProfile(aliceID), Role: DefaultRole("")}
	if err := json.Unmarshal([]byte(stored), &got); err != nil {
		t.Fatal(err)
	}
	want.Profile.Login.Password = ""
	wantEqual(t, got, want)
}

func TestUnknownStoredConditionIsRefused(t *testing.T) {
	var c Conditions
	wantMistakes(t, json.Unmarshal([]byte(`["busy"]`), &c), `unknown forwarding condition "busy"`)
}
