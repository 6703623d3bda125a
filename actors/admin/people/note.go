package people

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"strings"

	"keyup/actors/directory"
	"keyup/config"
)

const (
	// mentionsNamed is how many of those who name something are listed.
	mentionsNamed = 5
	// longestValue keeps one long list from crowding the other keys out of a note.
	longestValue = 200
)

// noteOf says how the one entry of a file differs from the old keys, which are nil if it is new.
func noteOf(old config.Keys, file *config.Provisioning) string {
	var parts []string
	var keys config.Keys
	if old == nil {
		parts = append(parts, "added")
	}
	switch {
	case len(file.Users) > 0:
		if keys = file.Users[0].Keys(); file.Users[0].Login.Given() {
			parts = append(parts, "password set")
		}
	case len(file.Roles) > 0:
		keys = file.Roles[0].Keys()
	case len(file.Aliases) > 0:
		keys = file.Aliases[0].Keys()
	default:
		keys = file.Service.Keys()
	}
	return cmp.Or(strings.Join(append(parts, differences(old, keys)...), "; "), "nothing changed")
}

func removalNote(old config.Keys, mentions []directory.Mention) string {
	parts := []string{"removed"}
	if len(mentions) > 0 {
		parts = append(parts, "taken out of "+firstOf(mentions))
	}
	return strings.Join(append(parts, differences(old, nil)...), "; ")
}

// differences returns a line like `max_calls: 3 -> 5` for each key that is not the same.
func differences(old, next config.Keys) (lines []string) {
	before, after := maps.Collect(old.Flat()), maps.Collect(next.Flat())
	for name := range old.Merged(next).Flat() {
		if from, to := inJSON(before[name]), inJSON(after[name]); from != to {
			lines = append(lines, fmt.Sprintf("%s: %s -> %s", name, shortened(from), shortened(to)))
		}
	}
	return lines
}

func inJSON(value any) string {
	if value == nil {
		return "unset"
	}
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value) // Keys are made to be sent as JSON.
	return strings.TrimSpace(text.String())
}

func shortened(text string) string {
	if len(text) > longestValue {
		return strings.ToValidUTF8(text[:longestValue], "") + "…"
	}
	return text
}

func firstOf(mentions []directory.Mention) string {
	var named []string
	for _, m := range mentions[:min(len(mentions), mentionsNamed)] {
		named = append(named, fmt.Sprintf("%s (%s)", m.Owner, strings.Join(m.Keys, ", ")))
	}
	if more := len(mentions) - len(named); more > 0 {
		return fmt.Sprintf("%s and %d more", strings.Join(named, ", "), more)
	}
	return strings.Join(named, ", ")
}
