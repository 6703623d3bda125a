package people

import (
	"strings"

	"golang.org/x/text/unicode/norm"

	"keyup/actors/admin/api"
	"keyup/actors/directory"
	"keyup/config"
)

func (s *Server) addRoles(a *api.API) {
	read(s, a, api.Op{Name: "listRoles", Path: "/roles", Summary: "The roles, by name.", Query: api.Paged()}, s.listRoles)
	resource[config.RoleName, config.Role, Role]{
		Server: s, kind: config.KindRole, path: "/roles/{name}", naming: "name", find: s.Directory.Role,
		name: func(r *api.Request) (config.RoleName, error) { return roleNamed(r.Param("name")), nil },
		view: func(role *config.Role) Role { return Role{roleLine(role, s.usersByRole()), role.AllKeys()} },
		removal: func(name config.RoleName) directory.Removal {
			return directory.Removal{Roles: map[config.RoleName]bool{name: true}}
		},
	}.addTo(a)
}

// composed returns text in the form in which names are stored.
func composed(text string) string { return norm.NFC.String(strings.TrimSpace(text)) }

func roleNamed(text string) config.RoleName { return config.RoleName(composed(text)) }

func (s *Server) listRoles(r *api.Request) (page api.Page[RoleLine], err error) {
	paging, err := r.Paging()
	if err != nil {
		return page, err
	}
	users := s.usersByRole()
	return api.PageOf(s.Directory.Roles(), paging,
		func(role *config.Role) string { return string(role.Name) },
		func(role *config.Role) RoleLine { return roleLine(role, users) }), nil
}

func (s *Server) usersByRole() map[config.RoleName]int {
	users := map[config.RoleName]int{}
	for _, account := range s.Directory.Accounts() {
		users[account.Profile.Role]++
	}
	return users
}

func roleLine(role *config.Role, users map[config.RoleName]int) RoleLine {
	return RoleLine{Name: role.Name, Users: users[role.Name], Keys: role.Keys()}
}
