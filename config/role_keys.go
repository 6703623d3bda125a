package config

import (
	"fmt"
	"iter"
	"regexp"

	"golang.org/x/text/unicode/norm"
)

// roleKeys returns the keys that fill role.
func (r *provisioningReader) roleKeys(role *Role) keys {
	table := append(keys{{"name", into(&role.Name, roleName)}}, r.rightKeys(&role.Rights)...)
	table = append(table, allowDormant(&role.Rights))
	refuse := func(v value) { v.fail("only a user can have this key, not a role") }
	for _, k := range r.userKeys(new(Profile)) {
		if _, shared := table.find(k.name); !shared {
			table = append(table, key{k.name, field{read: refuse, write: func() any { return nil }}})
		}
	}
	return table
}

func (r *provisioningReader) readRoles(items iter.Seq[value]) {
	var role Role
	table := r.roleKeys(&role)
	for item := range items {
		role = DefaultRole("")
		seen := r.readEntry(KindRole, item, table)
		if role.Name != "" && r.claim(seen["name"], "this name is also given %s: each role needs its own", r.owner) {
			r.checkForwarding(r.owner, &role.Rights, &r.mistakes)
			r.Roles = append(r.Roles, role)
		}
	}
}

// rolesByName returns the roles of the file.
func (p *Provisioning) rolesByName() map[RoleName]*Role {
	roles := make(map[RoleName]*Role, len(p.Roles))
	for i := range p.Roles {
		roles[p.Roles[i].Name] = &p.Roles[i]
	}
	return roles
}

var roleNameForm = regexp.MustCompile(`^[\pL\pM\pN ._-]{1,64}$`)

func roleName(text string) (RoleName, error) {
	if text = norm.NFC.String(text); !roleNameForm.MatchString(text) {
		return "", fmt.Errorf("%s is not the name of a role: use up to 64 letters, digits, spaces, dots, dashes and underscores", quote(text))
	}
	return RoleName(text), nil
}
