package people

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"keyup/config"
	"keyup/config/identity"
)

// wordLists are the keys that list words.
var wordLists = []string{"commencement", "may_forward_when", "forwarding.when"}

// Changes are a command line's KEY=VALUE pairs. They may hold a password.
type Changes struct {
	// Keys have dotted names, and nil for one that goes back to its default.
	Keys  config.Keys
	edits []listEdit
}

// A listEdit is KEY+=ITEMS or KEY-=ITEMS.
type listEdit struct {
	key   string
	adds  bool
	items []string
}

// ReadChanges reads pairs, and leaves it to the server to judge their values. Its errors show no value.
func ReadChanges(pairs []string) (Changes, error) {
	c := Changes{Keys: config.Keys{}}
	for _, pair := range pairs {
		name, text, found := strings.Cut(pair, "=")
		list := strings.TrimRight(name, "+-")
		_, twice := c.Keys[list]
		switch {
		case !found || list == "":
			return c, errors.New("write each change as KEY=VALUE, with no space, like max_calls=2; put a value that has spaces in quotes")
		case !utf8.ValidString(pair):
			return c, fmt.Errorf("%.40q: the value is not in UTF-8", name)
		case twice, list == name && slices.ContainsFunc(c.edits, func(e listEdit) bool { return e.key == name }):
			return c, fmt.Errorf("%.40q is given twice: keep one, with commas between the items of a list", list)
		case list == name:
			value, err := valueOf(name, text)
			if err != nil {
				return c, err
			}
			c.Keys[name] = value
		case slices.Contains(idLists, list):
			c.edits = append(c.edits, listEdit{list, name[len(list)] == '+', itemsOf(text)})
		default:
			return c, fmt.Errorf("%.40q: += and -= are for the lists of users and aliases: %s", name, strings.Join(idLists, ", "))
		}
	}
	return c, nil
}

// Empty reports whether nothing is to change.
func (c Changes) Empty() bool { return len(c.Keys)+len(c.edits) == 0 }

func valueOf(name, text string) (value any, err error) {
	switch {
	case text == "":
	case slices.Contains(idLists, name), slices.Contains(wordLists, name):
		value = itemsOf(text)
	case name == "aliases":
		if yaml.Unmarshal([]byte(text), &value) != nil {
			err = errors.New("aliases: write it like '[{id: duty-officer, hours: 08:00-17:00}]'")
		}
	default:
		value = text
	}
	return value, err
}

// itemsOf reads a list with commas or spaces between its items, in brackets or not.
func itemsOf(text string) []string {
	if inner, ok := strings.CutPrefix(strings.TrimSpace(text), "["); ok {
		text = strings.TrimSuffix(inner, "]")
	}
	return list(strings.Fields(strings.ReplaceAll(text, ",", " ")))
}

// on returns the keys, with each list that is edited as that leaves the one in force.
func (c Changes) on(inForce config.Keys, domain string) (config.Keys, error) {
	keys := maps.Clone(c.Keys)
	for _, edit := range c.edits {
		items, edited := keys[edit.key].([]string)
		if !edited {
			items = slices.DeleteFunc(itemsOf(spell(inForce[edit.key])), func(item string) bool { return item == "nobody" })
		}
		for _, name := range edit.items {
			switch i := indexOf(items, name, domain); {
			case edit.adds && i < 0:
				items = append(items, name)
			case edit.adds:
			case i < 0:
				return nil, fmt.Errorf("%s does not list %.80q", edit.key, name)
			default:
				items = slices.Delete(items, i, i+1)
			}
		}
		keys[edit.key] = items
	}
	return keys, nil
}

func indexOf(items []string, name, domain string) int {
	id, _ := identity.Resolve(name, domain) // The server says what is wrong with a name.
	return slices.IndexFunc(items, func(item string) bool { return item == name || item == string(id) })
}
