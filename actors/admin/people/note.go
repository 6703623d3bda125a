package people

import (
	"fmt"
	"strings"

	"keyup/actors/admin/audit"
	"keyup/actors/directory"
	"keyup/config"
)

// mentionsNamed is how many of those who name something are listed.
const mentionsNamed = 5

// noteOf says how the one entry of a file differs from the old keys, which are nil if it is new.
func noteOf(old config.Keys, file *config.Provisioning) string {
	var parts []string
	var keys config.Keys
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
	return audit.Note(old, keys, parts...)
}

func removalNote(old config.Keys, mentions []directory.Mention) string {
	if len(mentions) == 0 {
		return audit.Note(old, nil)
	}
	return audit.Note(old, nil, "taken out of "+firstOf(mentions))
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
