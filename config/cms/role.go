package cms

import (
	"fmt"
	"hash/crc32"
	"maps"
	"slices"
	"strings"

	"keyup/config"
)

// A profile shows the values in force, since other systems know no roles. So that an edit of one wins, and
// an edit of the role does too, each key that came from the role is listed with a checksum of its value.
var inherited = profileSpace.path("anyExt/keyup:from-role")

func mark(key string, value any) string {
	return fmt.Sprintf("%s=%08x", key, crc32.ChecksumIEEE(fmt.Append(nil, value)))
}

// markInherited reads the document back, as an import will.
func markInherited(root *element, p *config.Profile) {
	keys, _ := new(reader).profile(root)
	var marks []string
	for _, key := range slices.Sorted(maps.Keys(keys)) {
		if key != "id" && key != "name" && !slices.Contains(p.OwnKeys, key) {
			marks = append(marks, mark(key, keys[key]))
		}
	}
	root.set(inherited, strings.Join(marks, " "))
}

// dropInherited leaves the keys that are the user's own, or have been edited.
func dropInherited(keys config.Keys, list string) {
	marks := strings.Fields(list)
	maps.DeleteFunc(keys, func(key string, value any) bool { return slices.Contains(marks, mark(key, value)) })
	if when, given := keys["forwarding.when"].([]string); given && len(when) == 0 { // The key cannot be empty.
		delete(keys, "forwarding.when")
		keys["forwarding.enabled"] = false
	}
}
