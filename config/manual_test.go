package config

import (
	"slices"
	"strings"
	"testing"
)

func TestManualListsEveryKey(t *testing.T) {
	manual := mustRead(t, "../docs/configuration.md")
	var r provisioningReader
	for heading, table := range map[string]keys{
		"Node settings":       new(Settings).keys(""),
		"Service":             new(Service).keys(),
		"Users":               r.userKeys(new(Profile)),
		"A profile's aliases": r.useKeys(new(AliasUse)),
		"Partners":            r.partnerKeys(new(Partner)),
		"Aliases":             r.aliasKeys(new(Alias)),
	} {
		_, section, _ := strings.Cut(manual, "# "+heading+"\n")
		section, _, _ = strings.Cut(section, "\n##")
		for _, k := range table {
			if row := "\n| `" + strings.TrimPrefix(strings.TrimPrefix(k.name, "service."), "aliases.") + "` |"; k.read != nil && strings.Count(section, row) != 1 {
				t.Errorf("%s needs one row for %s", heading, k.name)
			}
		}
	}
}

func TestSampleShowsEverySetting(t *testing.T) {
	document, err := parseDocument("f", []byte(mustRead(t, "samples/keyup.yaml")), new(mistakes))
	if err != nil {
		t.Fatal(err)
	}
	table := new(Settings).keys("")
	seen := table.read(document)
	for _, k := range slices.DeleteFunc(table, func(k key) bool { return seen.has(k.name) }) {
		t.Errorf("the sample lacks %s", k.name)
	}
}
