package world

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"keyup/actors/message"
	"keyup/config/identity"
)

// words are those of an input line or an effect, such as "auto" and "priority=3".
type words []string

func (w words) has(word string) bool { return slices.Contains(w, word) }

// value returns what follows "name=", or "".
func (w words) value(name string) string {
	for _, word := range w {
		if text, ok := strings.CutPrefix(word, name+"="); ok {
			return text
		}
	}
	return ""
}

func (w words) number(name string, otherwise int) int {
	if number, err := strconv.Atoi(w.value(name)); err == nil {
		return number
	}
	return otherwise
}

// after returns the word that follows another, or "".
func (w words) after(word string) string {
	if i := slices.Index(w, word); i >= 0 && i+1 < len(w) {
		return w[i+1]
	}
	return ""
}

func (w *words) add(present bool, word ...any) {
	if present {
		*w = append(*w, fmt.Sprint(word...))
	}
}

// set adds "name=value", unless the value is empty.
func (w *words) set(name, value string) { w.add(value != "", name+"="+value) }

func (w words) String() string {
	return strings.Join(slices.DeleteFunc(slices.Clone(w), func(word string) bool { return word == "" }), " ")
}

// idsOf reads names with commas between them.
func idsOf(list string) (ids []identity.ID) {
	for _, name := range strings.Fields(strings.ReplaceAll(list, ",", " ")) {
		ids = append(ids, idOf(name))
	}
	return ids
}

func namesOf(ids []identity.ID) string {
	var names []string
	for _, id := range ids {
		names = append(names, id.User())
	}
	return strings.Join(names, ",")
}

// positionOf reads "59.9,10.7", and returns nil for anything else.
func positionOf(text string) *message.Position {
	var position message.Position
	if _, err := fmt.Sscanf(text, "%g,%g", &position.Latitude, &position.Longitude); err != nil {
		return nil
	}
	return &position
}

// spell returns an enumeration's value as a scenario writes it.
func spell(value fmt.Stringer) string { return strings.ToLower(value.String()) }
