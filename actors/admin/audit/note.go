package audit

import (
	"cmp"
	"fmt"
	"maps"
	"strings"

	"keyup/actors/admin/table"
	"keyup/config"
)

// Note says how keys that hold no secret have changed, like `max_calls: 3 -> 5`, after any remarks.
// They are nil before an entry is added, and after it is removed.
func Note(old, next config.Keys, remarks ...string) string {
	var parts []string
	if old == nil {
		parts = []string{"added"}
	} else if next == nil {
		parts = []string{"removed"}
	}
	parts = append(parts, remarks...)
	before, after := maps.Collect(old.Flat()), maps.Collect(next.Flat())
	for name := range old.Merged(next).Flat() {
		if from, to := spell(before[name]), spell(after[name]); from != to {
			parts = append(parts, fmt.Sprintf("%s: %s -> %s", name, table.Short(from), table.Short(to)))
		}
	}
	return cmp.Or(strings.Join(parts, "; "), "nothing changed")
}

func spell(value any) string {
	if value == nil {
		return "unset"
	}
	return table.JSON(value)
}
