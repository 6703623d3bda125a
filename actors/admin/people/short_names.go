package people

import (
	"slices"
	"strings"

	"keyup/config"
	"keyup/config/identity"
)

// idLists are the keys that list users or aliases, and singleIDs those that name one.
var (
	idLists   = []string{"may_call", "may_receive_from", "may_forward_to", "may_forward_manually_to", "may_set_forwarding_for", "may_transfer_to", "users"}
	singleIDs = []string{"id", "sip_identity", "forwarding.to"}
)

// withIDs returns decoded JSON by dotted names, with an ID for each short name.
// What is no name stays as it is, for the reader of the keys to refuse.
func withIDs(keys config.Keys, domain string) config.Keys {
	completed := config.Keys{}
	for name, value := range keys.Flat() {
		if name == "aliases" || slices.Contains(idLists, name) || slices.Contains(singleIDs, name) {
			value = idsIn(value, domain)
		}
		completed[name] = value
	}
	return completed
}

func idsIn(value any, domain string) any {
	switch value := value.(type) {
	case string:
		word := strings.ToLower(strings.TrimSpace(value))
		if id, err := identity.Resolve(value, domain); err == nil && word != "anyone" && word != "nobody" {
			return string(id)
		}
	case []any:
		items := make([]any, len(value))
		for i, item := range value {
			items[i] = idsIn(item, domain)
		}
		return items
	case map[string]any:
		return config.Keys{}.Merged(withIDs(value, domain))
	}
	return value
}
