package people

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"keyup/actors/admin/table"
	"keyup/config"
)

func tableOf[Line any](lines []Line, none string, header []string, cells func(Line) []string) string {
	if len(lines) == 0 {
		return none + "\n"
	}
	t := table.New(header...)
	for _, line := range lines {
		t.Add(cells(line)...)
	}
	return t.String()
}

// UserTable lists users for people.
func UserTable(users []UserLine) string {
	return tableOf(users, "No users.", []string{"USER", "NAME", "ROLE", "STATE", "FORWARDING"}, func(u UserLine) []string {
		return []string{string(u.ID), u.Name, string(u.Role), u.state(), u.Forwarding.words()}
	})
}

// RoleTable lists roles for people.
func RoleTable(roles []RoleLine) string {
	return tableOf(roles, "No roles.", []string{"ROLE", "USERS", "KEYS"}, func(r RoleLine) []string {
		names := slices.DeleteFunc(slices.Sorted(maps.Keys(r.Keys)), func(name string) bool { return name == "name" })
		return []string{string(r.Name), strconv.Itoa(r.Users), table.Short(joined(names))}
	})
}

// AliasTable lists aliases for people.
func AliasTable(aliases []AliasLine) string {
	return tableOf(aliases, "No aliases.", []string{"ALIAS", "NAME", "USERS", "HELD", "BY"}, func(a AliasLine) []string {
		return []string{string(a.ID), a.Name, strconv.Itoa(a.Users), fmt.Sprintf("%d of %d", len(a.Holders), a.MaxHolders), table.Short(joined(a.Holders))}
	})
}

func (u UserLine) state() string {
	switch {
	case !u.Enabled:
		return "disabled"
	case u.Registered == 0:
		return "not registered"
	case u.Registered == 1:
		return "registered"
	}
	return fmt.Sprintf("registered (%d)", u.Registered)
}

// words is empty if nothing is forwarded.
func (f ForwardingLine) words() string {
	if f.To == "" || len(f.When) == 0 {
		return ""
	}
	noAnswer := string(NoAnswer)
	when := strings.Replace(joined(f.When), noAnswer, fmt.Sprintf("%s after %v", noAnswer, f.after()), 1)
	return fmt.Sprintf("to %s (%s)", f.To, when)
}

func (f ForwardingLine) after() time.Duration { return time.Duration(f.AfterMS) * time.Millisecond }

func (f ForwardingLine) sentence() string {
	source := "from the profile"
	if f.Source == FromUser {
		source = "the user's own setting"
	}
	return cmp.Or(f.words(), "off") + ", " + source
}

// Report describes the forwarding for people.
func (f UserForwarding) Report() string {
	var t table.Table
	t.Add("user", string(f.User))
	t.Add("forwarding", f.sentence())
	if f.words() == "" && f.To != "" {
		t.Add("target", string(f.To))
	}
	t.Add("by hand", map[bool]string{true: "on", false: "off"}[f.Manual])
	t.Add("may forward to", joined(f.MayForwardTo))
	t.Add("may forward when", joined(f.MayForwardWhen))
	return t.String()
}

// Report lists the holders for people.
func (h AliasHolders) Report() string {
	if len(h.Holders) == 0 {
		return fmt.Sprintf("Nobody holds %s.\n", table.Text(string(h.Alias)))
	}
	return fmt.Sprintf("%s is held by:\n%s", table.Text(string(h.Alias)), UserTable(h.Holders))
}

// Report implements [Entry].
func (u User) Report(all bool) string {
	var t table.Table
	t.Add("user", string(u.ID))
	t.Add("state", u.state())
	t.Add("forwarding", u.Forwarding.sentence())
	t.Add("holds", joined(u.Holds))
	t.Add("may hold", joined(u.MayHold))
	report := t.String() + "\n" + keyTable(u.Keys, u.InForce, all)
	if len(u.Clients) == 0 {
		return report
	}
	return report + "\n" + tableOf(u.Clients, "", []string{"CLIENT", "CONTACT", "FROM", "NODE", "CONNECTION", "EXPIRES"}, func(c RegisteredClient) []string {
		return []string{c.Kind, c.Contact, c.Host, string(c.Node), map[bool]string{true: "up", false: "lost"}[c.Connected], c.Expires.Format(time.RFC3339)}
	})
}

// Report implements [Entry].
func (r Role) Report(all bool) string {
	var t table.Table
	t.Add("role", string(r.Name))
	t.Add("users", strconv.Itoa(r.Users))
	return t.String() + "\n" + keyTable(r.Keys, r.InForce, all)
}

// Report implements [Entry].
func (a Alias) Report(all bool) string {
	var t table.Table
	t.Add("alias", string(a.ID))
	t.Add("held by", cmp.Or(joined(a.Holders), "nobody"))
	return t.String() + "\n" + keyTable(a.Keys, a.InForce, all)
}

// Report implements [Entry].
func (s Service) Report(all bool) string {
	if !all && len(s.Keys) == 0 {
		return "Every setting has its default.\n"
	}
	return keyTable(s.Keys, s.InForce, all)
}

// keyTable lists an entry's own keys, or all those in force with a mark on its own.
func keyTable(own, inForce config.Keys, all bool) string {
	owned := maps.Collect(own.Flat())
	t := table.New("KEY", "VALUE")
	for name, value := range inForce.Flat() {
		text := spell(value)
		if name == "kept_xml" && text != "" {
			text = fmt.Sprintf("(%d octets)", len(text))
		}
		switch _, isOwn := owned[name]; {
		case isOwn && all:
			t.Add(name+" *", text)
		case isOwn || all:
			t.Add(name, text)
		}
	}
	if all {
		return t.String() + "* is set here, and not left to a role or a default.\n"
	}
	return t.String()
}

// spell writes a decoded value as a command line takes it.
func spell(value any) string {
	switch value := value.(type) {
	case nil:
		return ""
	case string:
		return value
	case []any:
		words := make([]string, len(value))
		for i, item := range value {
			word, ok := item.(string)
			if words[i] = word; !ok {
				return table.JSON(value)
			}
		}
		return joined(words)
	}
	return table.JSON(value)
}

func joined[T ~string](items []T) string {
	var text strings.Builder
	for _, item := range items {
		text.WriteString(", " + string(item))
	}
	return strings.TrimPrefix(text.String(), ", ")
}
