package people

import (
	"cmp"
	"slices"

	"keyup/actors/admin/api"
	"keyup/actors/alias"
	"keyup/config"
	"keyup/config/identity"
)

func (s *Server) aliases() resource[identity.ID, config.Alias, Alias] {
	return resource[identity.ID, config.Alias, Alias]{
		Server: s, kind: config.KindAlias, path: "/aliases/{id}", naming: "id", name: pathID, find: s.Directory.Alias, removal: removalOf,
		view: func(a *config.Alias) Alias { return Alias{s.aliasLine(a), a.Keys(), a.AllKeys()} },
	}
}

func (s *Server) addAliases(a *api.API) {
	read(s, a, api.Op{Name: "listAliases", Path: "/aliases", Summary: "The functional aliases, by ID.", Query: api.Paged(search)}, s.listAliases)
	s.aliases().addTo(a)
}

func (s *Server) listAliases(r *api.Request) (page api.Page[AliasLine], err error) {
	paging, err := r.Paging()
	if err != nil {
		return page, err
	}
	all := searched(r, s.Directory.Aliases(), func(a *config.Alias) (identity.ID, string) { return a.ID, a.Name })
	return api.PageOf(all, paging, func(a *config.Alias) string { return string(a.ID) }, s.aliasLine), nil
}

func (s *Server) aliasLine(a *config.Alias) AliasLine {
	return AliasLine{ID: a.ID, Name: a.Name, Users: len(a.Users), MaxHolders: places(a), Holders: s.holdersOf(a)}
}

func places(a *config.Alias) int { return cmp.Or(a.MaxHolders, len(a.Users)) }

// holdersOf leaves out those whom a change of the alias has ended: its actor stores that afterwards.
func (s *Server) holdersOf(a *config.Alias) []identity.ID {
	holders, _ := alias.SavedHolders(s.Holders, a.ID) // The alias's actor reports a record that it cannot read.
	holders = only(holders, func(id identity.ID) bool { return slices.Contains(a.Users, id) })
	return list(holders[:min(len(holders), places(a))])
}
