package cms

import (
	"slices"
	"strings"

	"keyup/config/identity"
)

// A list is a row of entries that each have a URI. What else an entry holds, such as a
// display name, is kept for as long as its URI is in the list.
type list struct {
	entries path
	uri     path // From an entry.
}

func (s space) list(entries string) list { return list{s.path(entries), s.path("uri-entry")} }

// holder is the path of the entries' parent.
func (l list) holder() path { return l.entries[:len(l.entries)-1] }

// entries uses a list, and returns its entries and their IDs.
func (r *reader) entries(e *element, l list) (entries []*element, ids []string) {
	entries = e.all(l.entries)
	for _, entry := range entries {
		uri := r.one(entry, l.uri)
		if entry.used = true; uri == nil {
			r.fail(entry, "<%s> is missing", l.uri[0].local)
			return nil, nil
		}
		uri.needed, ids = true, append(ids, string(r.id(uri, uri.value())))
	}
	for _, holder := range e.all(l.holder()) { // As they will be written.
		others := slices.DeleteFunc(slices.Clone(holder.children), l.has)
		holder.children = append(slices.DeleteFunc(holder.children, func(child *element) bool { return !l.has(child) }), others...)
	}
	return entries, ids
}

func (l list) has(child *element) bool { return child.name == l.entries[len(l.entries)-1] }

func (r *reader) id(at *element, text string) identity.ID {
	id, err := identity.Parse(text)
	switch {
	case strings.Count(text, "@") > 1: // Parse would drop all that follows a semicolon.
		r.fail(at, "an ID has one @ at most: give each its own entry")
	case strings.Contains(text, "@") && strings.Count(text[:strings.IndexByte(text, '@')], ":") > 1:
		r.fail(at, "an ID may not hold a password")
	case err != nil:
		r.fail(at, "%v", err)
	}
	return id
}

// setEntries makes a list that of these IDs, and returns its entries.
func (e *element) setEntries(l list, ids []identity.ID) (entries []*element) {
	kept := map[identity.ID][]*element{}
	for _, entry := range e.all(l.entries) {
		id, _ := identity.Parse(entry.first(l.uri).value()) // One that is no ID is in no list.
		kept[id] = append(kept[id], entry)
	}
	if e.remove(l.entries); len(ids) == 0 {
		return nil
	}
	for _, id := range ids {
		if old := kept[id]; len(old) > 0 {
			entries, kept[id] = append(entries, old[0]), old[1:]
			continue
		}
		uri := &element{name: l.uri[0], text: string(id)}
		entries = append(entries, &element{name: l.entries[len(l.entries)-1], children: []*element{uri}})
	}
	holder := e.make(l.holder())
	holder.children = slices.Concat(entries, holder.children)
	return entries
}

const anyone, nobody = "anyone", "nobody"

// allowedWords spells a [config.Allowed] as its key does.
func allowedWords(toAnyone bool, ids []string) []string {
	switch {
	case toAnyone:
		return append([]string{anyone}, ids...)
	case len(ids) == 0:
		return []string{nobody}
	}
	return ids
}

func isNobody(words []string) bool {
	return len(words) == 0 || len(words) == 1 && strings.EqualFold(words[0], nobody)
}
