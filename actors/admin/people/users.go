package people

import (
	"slices"
	"strings"

	"keyup/actors/admin/api"
	"keyup/actors/directory"
	"keyup/actors/message"
	"keyup/actors/user"
	"keyup/config"
	"keyup/config/identity"
)

func (s *Server) users() resource[identity.ID, config.Profile, User] {
	return resource[identity.ID, config.Profile, User]{
		Server: s, kind: config.KindUser, path: "/users/{id}", naming: "id",
		name: pathID, find: s.Directory.Profile, view: s.user, removal: removalOf,
	}
}

func pathID(r *api.Request) (identity.ID, error) { return r.ID("id") }

func removalOf(id identity.ID) directory.Removal {
	return directory.Removal{IDs: map[identity.ID]bool{id: true}}
}

var search = api.Param{Name: "q", Meaning: "Only those with this text in their ID or name, in any case."}

func (s *Server) addUsers(a *api.API) {
	read(s, a, api.Op{Name: "listUsers", Path: "/users", Summary: "The users, by ID.", Query: api.Paged(search,
		api.Param{Name: "role", Meaning: "Only those with this role."},
		api.Param{Name: "registered", Meaning: "true for only those who have a client, and false for the others."},
	)}, s.listUsers)
	s.users().addTo(a)
}

func (s *Server) listUsers(r *api.Request) (page api.Page[UserLine], err error) {
	paging, err := r.Paging()
	if err != nil {
		return page, err
	}
	all := s.Directory.Accounts()
	if r.Param("registered") != "" {
		registered, err := r.Flag("registered")
		if err != nil {
			return page, err
		}
		all = only(all, func(a *directory.Account) bool { return user.IsRegistered(s.States, a.Profile.ID) == registered })
	}
	if role := roleNamed(r.Param("role")); role != "" {
		if s.Directory.Role(role) == nil {
			return page, missing(config.KindRole, role)
		}
		all = only(all, func(a *directory.Account) bool { return a.Profile.Role == role })
	}
	all = searched(r, all, func(a *directory.Account) (identity.ID, string) { return a.Profile.ID, a.Profile.Name })
	return api.PageOf(all, paging,
		func(a *directory.Account) string { return string(a.Profile.ID) },
		func(a *directory.Account) UserLine { return s.userLine(&a.Profile) }), nil
}

func only[T any](all []T, wanted func(T) bool) (some []T) {
	for _, item := range all {
		if wanted(item) {
			some = append(some, item)
		}
	}
	return some
}

// searched returns those that the request's q finds.
func searched[T any](r *api.Request, all []T, names func(T) (identity.ID, string)) []T {
	text := strings.ToLower(composed(r.Param("q")))
	if text == "" {
		return all
	}
	return only(all, func(item T) bool {
		id, name := names(item)
		return strings.Contains(strings.ToLower(string(id)), text) || strings.Contains(strings.ToLower(name), text)
	})
}

// clientsOf takes a record that cannot be read for none, as the user's actor does, which reports it.
func (s *Server) clientsOf(id identity.ID) []*message.Client {
	state, _ := user.Saved(s.States, id)
	return state.GetClients()
}

func (s *Server) userLine(p *config.Profile) UserLine {
	return UserLine{
		ID: p.ID, Name: p.Name, Role: p.Role, Enabled: p.Enabled,
		Registered: len(s.clientsOf(p.ID)), Forwarding: s.forwardingLine(p, s.settingsOf(p.ID)),
	}
}

func (s *Server) user(p *config.Profile) User {
	u := User{UserLine: s.userLine(p), Keys: p.Keys(), InForce: p.AllKeys(), Clients: []RegisteredClient{}, Holds: []identity.ID{}, MayHold: []identity.ID{}}
	for _, client := range s.clientsOf(p.ID) {
		u.Clients = append(u.Clients, clientView(client))
	}
	for _, alias := range s.Directory.Aliases() {
		if !slices.Contains(alias.Users, p.ID) {
			continue
		}
		if u.MayHold = append(u.MayHold, alias.ID); slices.Contains(s.holdersOf(alias), p.ID) {
			u.Holds = append(u.Holds, alias.ID)
		}
	}
	return u
}

func clientView(c *message.Client) RegisteredClient {
	view := RegisteredClient{
		Kind: "radio", Contact: c.GetContact(), Host: string(c.GetOrigin().GetHost()), Node: c.GetOrigin().GetFlow().Node(),
		Connected: !c.GetLost(), Expires: c.GetExpires().Time().UTC(),
	}
	if c.GetPlain() {
		view.Kind = "phone"
	}
	if c.GetRegistered() != 0 {
		view.Registered = c.GetRegistered().Time().UTC()
	}
	return view
}
