package people

import (
	"encoding/json"
	"strings"
	"testing"

	"keyup/config"
)

func TestPairsOfACommandLine(t *testing.T) {
	inForce := config.Keys{"users": []any{"sip:alice@example.org", "sip:bob@example.org"}, "may_call": "nobody"}
	for line, want := range map[string]string{
		"name=[a,b]=c max_calls=":             `{"name":"[a,b]=c","max_calls":null}`,
		"may_call=alice,bob commencement=[]":  `{"may_call":["alice","bob"],"commencement":[]}`,
		"forwarding.when=[immediate,manual]":  `{"forwarding.when":["immediate","manual"]}`,
		"users+=bob,carol users-=alice":       `{"users":["sip:bob@example.org","carol"]}`,
		"may_call+=alice":                     `{"may_call":["alice"]}`,
		"users-=sip:alice@example.org,bob":    `{"users":[]}`,
		"users-=carol":                        `users does not list "carol"`,
		"users+=carol users=bob":              `given twice`,
		"users=bob users+=carol":              `given twice`,
		"max_calls+=1":                        `are for the lists`,
		"aliases=[{":                          `write it like`,
		"name=\xe5":                           `not in UTF-8`,
		"password=hunter2 hunter2":            `KEY=VALUE`,
		"password=hunter2 password=hunter2-b": `given twice`,
	} {
		changes, err := ReadChanges(strings.Fields(line))
		var keys config.Keys
		if err == nil {
			keys, err = changes.on(inForce, "example.org")
		}
		got, _ := json.Marshal(keys)
		if err != nil {
			got = []byte(err.Error())
		}
		if !strings.Contains(string(got), want) || strings.Contains(string(got), "hunter2") {
			t.Errorf("%s: got %s, want %s", line, got, want)
		}
	}
}

// FuzzPairs takes them all the way to a user, and back to its keys.
func FuzzPairs(f *testing.F) {
	f.Add("may_call=alice,bob\nfloor.max_priority=3\nmay_transfer_to+=carol")
	f.Add("aliases=[{id: duty, hours: 08:00-17:00, inside: {centre: [1, 1], radius: 1km}}]\nforwarding=\nforwarding.to=nobody")
	f.Fuzz(func(t *testing.T, lines string) {
		changes, err := ReadChanges(strings.Split(lines, "\n"))
		if err != nil {
			return
		}
		keys, _ := changes.on(nil, "example.org")
		var body config.Keys
		if text, err := json.Marshal(keys); err != nil || json.Unmarshal(text, &body) != nil {
			return
		}
		file, err := config.FromEntries(config.Entry{Kind: config.KindUser, Keys: config.Keys{"id": "sip:erin@example.org"}.Merged(withIDs(body, "example.org"))})
		if err != nil {
			return
		}
		own := file.Users[0].Keys()
		again, err := config.FromEntries(config.Entry{Kind: config.KindUser, Keys: own})
		if err != nil || tagOf(again.Users[0].Keys()) != tagOf(own) {
			t.Errorf("%v is not read back the same: %v", own, err)
		}
	})
}
