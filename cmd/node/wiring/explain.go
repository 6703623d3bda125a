package wiring

import (
	"keyup/actors/admin/explain"
	"keyup/actors/admin/steer"
	"keyup/actors/message"
	"keyup/actors/user"
	"keyup/config"
	"keyup/config/identity"
)

func (o operator) serveExplain() {
	copies := explain.LiveCopies{Desk: o.desk, Up: func(name config.PartnerName) bool { return o.links.State(name).Up }}
	explainer := explain.Explainer{Directory: o.Directory, Copies: copies, Domain: o.settings.Domain}
	explain.AddRoutes(o.api, explainer, o.systemToCheck)
	steer.AddRoutes(o.api, o.desk, explainer)
}

func (o operator) systemToCheck() explain.System {
	d := o.Directory
	s := explain.System{
		Domain: o.settings.Domain, Service: d.Service(), Roles: len(d.Roles()), Aliases: d.Aliases(), Partners: d.Partners(),
		Own: func(id identity.ID) (*message.ForwardingSettings, error) {
			return user.SavedForwarding(o.tables.Forwarding, id)
		},
	}
	for _, account := range d.Accounts() {
		s.Users = append(s.Users, &account.Profile)
	}
	return s
}
