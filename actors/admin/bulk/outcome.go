package bulk

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"keyup/actors/directory"
	"keyup/config"
)

const (
	// MaxListed is the most entries whose changes an outcome lists.
	MaxListed = 200
	// maxShown is the most characters of a value, and maxNotes the most notes.
	maxShown = 200
	maxNotes = 20
)

// kinds are in the order of a report.
var kinds = []config.Kind{config.KindUser, config.KindRole, config.KindAlias, config.KindPartner, config.KindService}

// ImportOutcome says what an import has changed, or in a dry run would.
type ImportOutcome struct {
	DryRun   bool          `json:"dry_run"`
	Counts   []ImportCount `json:"counts"`
	Changes  []EntryChange `json:"changes" doc:"The first 200: removals, then changes, then additions."`
	Unlisted int           `json:"unlisted" doc:"How many more there are."`
	Notes    []string      `json:"notes,omitempty" doc:"What was passed over, such as a column that is no key."`
}

// ImportCount counts the entries of one kind.
type ImportCount struct {
	Kind      config.Kind `json:"kind" enum:"user,role,alias,partner,service"`
	Added     int         `json:"added"`
	Changed   int         `json:"changed" doc:"With those that the files do not name, but that named what is removed."`
	Removed   int         `json:"removed"`
	Unchanged int         `json:"unchanged" doc:"Of those that the files name."`
}

// EntryAction is what an import does to an entry.
type EntryAction string

// The actions.
const (
	Remove EntryAction = "remove"
	Change EntryAction = "change"
	Add    EntryAction = "add"
)

// An EntryChange is that of one user, role, alias or partner, or of the service settings.
type EntryChange struct {
	Action EntryAction `json:"action" enum:"remove,change,add"`
	Kind   config.Kind `json:"kind" enum:"user,role,alias,partner,service"`
	Name   string      `json:"name"`
	Keys   []KeyChange `json:"keys,omitempty"`
}

// A KeyChange has a key's values as text for people, cut to 200 characters. A secret shows as (hidden).
type KeyChange struct {
	Key string `json:"key"`
	Old string `json:"old,omitempty" doc:"Absent if the key was at its default, or its role's value."`
	New string `json:"new,omitempty" doc:"Absent if it returns to that."`
}

func actionOf(d directory.Difference) EntryAction {
	switch {
	case d.Removed:
		return Remove
	case d.Added:
		return Add
	}
	return Change
}

// namedIn counts a file's entries.
func namedIn(file *config.Provisioning) map[config.Kind]int {
	named := map[config.Kind]int{
		config.KindUser: len(file.Users), config.KindRole: len(file.Roles), config.KindAlias: len(file.Aliases), config.KindPartner: len(file.Partners),
	}
	if file.Service != nil {
		named[config.KindService] = 1
	}
	return named
}

func sum[Key comparable](counts map[Key]int) (total int) {
	for _, count := range counts {
		total += count
	}
	return total
}

func outcomeOf(file *config.Provisioning, differences []directory.Difference, dryRun bool) ImportOutcome {
	o := ImportOutcome{DryRun: dryRun, Counts: []ImportCount{}, Changes: []EntryChange{}, Notes: file.Notes[:min(len(file.Notes), maxNotes)]}
	for _, kind := range kinds {
		count := ImportCount{Kind: kind, Unchanged: namedIn(file)[kind]}
		counters := map[EntryAction]*int{Add: &count.Added, Change: &count.Changed, Remove: &count.Removed}
		for _, d := range differences {
			if d.Kind != kind {
				continue
			}
			if *counters[actionOf(d)]++; d.InFile {
				count.Unchanged--
			}
		}
		if count != (ImportCount{Kind: kind}) {
			o.Counts = append(o.Counts, count)
		}
	}
	for _, action := range []EntryAction{Remove, Change, Add} {
		for _, kind := range slices.Backward(kinds) { // The many users must not crowd out the rest.
			for _, d := range differences {
				if len(o.Changes) < MaxListed && d.Kind == kind && actionOf(d) == action {
					o.Changes = append(o.Changes, EntryChange{action, kind, d.Name, keyChanges(d)})
				}
			}
		}
	}
	o.Unlisted = len(differences) - len(o.Changes)
	return o
}

func keyChanges(d directory.Difference) (changes []KeyChange) {
	if d.Removed {
		return nil
	}
	before, after := d.Sides()
	old, now := texts(before.Keys), texts(after.Keys)
	names := slices.Concat(slices.Collect(maps.Keys(old)), slices.Collect(maps.Keys(now)))
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		if namesIt := d.Added && now[name] == d.Name && (name == "id" || name == "name"); old[name] != now[name] && !namesIt {
			changes = append(changes, KeyChange{name, clip(old[name]), clip(now[name])})
		}
	}
	hidden := func(s config.Secret) string {
		if s.IsZero() {
			return ""
		}
		return s.String()
	}
	for _, name := range slices.Sorted(maps.Keys(after.Secrets)) {
		if old, now := before.Secrets[name], after.Secrets[name]; old.Reveal() != now.Reveal() {
			changes = append(changes, KeyChange{name, hidden(old), hidden(now)})
		}
	}
	return changes
}

// texts gives no value an empty text.
func texts(keys config.Keys) map[string]string {
	all := map[string]string{}
	for name, value := range keys.Flat() {
		switch value := value.(type) {
		case string:
			all[name] = cmp.Or(value, `""`)
		case []string:
			all[name] = "[" + strings.Join(value, ", ") + "]"
		default:
			text, _ := json.Marshal(value) // Keys hold only what JSON can.
			all[name] = string(text)
		}
	}
	return all
}

func clip(text string) string {
	if short := fmt.Sprintf("%.*s", maxShown, text); short != text {
		return short + "…"
	}
	return text
}

// brief is for the audit log, which cuts it short.
func (o ImportOutcome) brief(files []file) string {
	text := files[0].name
	if len(files) > 1 {
		text += fmt.Sprintf(" and %d more", len(files)-1)
	}
	if o.DryRun {
		return "dry run of " + text
	}
	return text + "; " + o.changes()
}

// Summarise says for the audit log what a provisioning file has changed.
func Summarise(file *config.Provisioning, differences []directory.Difference) string {
	return outcomeOf(file, differences, false).changes()
}

func (o ImportOutcome) changes() string {
	var text string
	for _, c := range o.Counts {
		text += fmt.Sprintf("; %s: %d added, %d changed, %d removed", plural(c.Kind), c.Added, c.Changed, c.Removed)
	}
	for _, c := range o.Changes[:min(len(o.Changes), 20)] {
		text += fmt.Sprintf("; %s %s", c.Action, c.title())
	}
	return strings.TrimPrefix(text, "; ")
}
