package people

import (
	"cmp"
	"encoding/json"
	"net/http"

	"google.golang.org/protobuf/proto"

	"keyup/actors/admin/api"
	"keyup/actors/admin/audit"
	"keyup/actors/message"
	"keyup/actors/user"
	"keyup/config"
	"keyup/config/identity"
)

// automatic are the conditions that have a [Condition].
var automatic = []config.Conditions{config.Immediate, config.NoAnswer, config.NotAvailable}

func (s *Server) addForwarding(a *api.API) {
	op := func(name, summary string, query ...api.Param) api.Op {
		return api.Op{Name: name, Path: "/users/{id}/forwarding", Summary: summary, Query: query, Tagged: true}
	}
	read(s, a, op("getForwarding", "Where a user's calls are forwarded, and where they may be."), s.getForwarding)
	api.RouteWith(a, changing(http.MethodPut, op("setForwarding", "Set a user's forwarding, as its own radio would.",
		api.Param{Name: "allow", Meaning: "true first adds the target to the user's may_forward_to."})), s.setForwarding)
	api.Route(a, changing(http.MethodDelete, op("resetForwarding", "Drop the user's own settings, so that the profile's apply.")), s.resetForwarding)
}

// settingsOf takes a record that cannot be read for none, as the user's actor does, which reports it.
func (s *Server) settingsOf(id identity.ID) *message.ForwardingSettings {
	settings, _ := user.SavedForwarding(s.Forwarding, id)
	return settings
}

func conditionsIn(set config.Conditions) []Condition {
	words := []Condition{}
	for _, condition := range automatic {
		if set.Has(condition) {
			words = append(words, Condition(condition.String()))
		}
	}
	return words
}

func (s *Server) forwardingLine(p *config.Profile, settings *message.ForwardingSettings) ForwardingLine {
	f := user.ForwardingOf(p, settings)
	after := cmp.Or(f.After, s.Directory.Service().Forwarding.NoAnswerAfter)
	line := ForwardingLine{To: f.To, When: conditionsIn(f.When), AfterMS: after.Milliseconds(), Source: FromProfile}
	if user.HasOwnForwarding(p, settings) {
		line.Source = FromUser
	}
	return line
}

func (s *Server) forwarding(p *config.Profile, settings *message.ForwardingSettings) UserForwarding {
	view := UserForwarding{
		User: p.ID, ForwardingLine: s.forwardingLine(p, settings), Manual: user.ForwardingOf(p, settings).When.Has(config.Manual),
		MayForwardTo: p.MayForwardTo.Words(), MayForwardWhen: conditionsIn(p.MayForwardWhen),
	}
	if target := s.Directory.Profile(view.To); target != nil {
		view.ToName = target.Name
	} else if alias := s.Directory.Alias(view.To); alias != nil {
		view.ToName = alias.Name
	}
	if own := settings.GetTarget(); own.GetId() == view.To {
		view.ToName = cmp.Or(own.GetName(), view.ToName)
	}
	return view
}

func (f UserForwarding) tag() api.ETag {
	text, _ := json.Marshal(f) // It is made to be sent as JSON.
	return api.TagOf(text)
}

// keys returns what a note says of it.
func (f UserForwarding) keys() config.Keys {
	keys := config.Keys{
		"when": f.When, "after": f.after().String(), "manual": f.Manual, "source": f.Source, "may_forward_to": f.MayForwardTo,
	}
	if f.To != "" {
		keys["to"] = f.To
	}
	return keys
}

func (s *Server) getForwarding(r *api.Request) (UserForwarding, error) {
	profile, err := s.users().existing(r)
	if err != nil {
		return UserForwarding{}, err
	}
	view := s.forwarding(profile, s.settingsOf(profile.ID))
	r.Tag(view.tag())
	return view, nil
}

func (s *Server) setForwarding(r *api.Request, body ForwardingChange) (UserForwarding, error) {
	allow, err := r.Flag("allow")
	if err != nil {
		return UserForwarding{}, err
	}
	change, err := body.read(r)
	if err != nil {
		return UserForwarding{}, err
	}
	return s.orderForwarding(r, change, func(p *config.Profile, settings *message.ForwardingSettings) error {
		if err := s.checkChange(change, p, settings, allow); err != nil || change.to == "" || p.MayForwardTo.Includes(change.to) {
			return err
		}
		return s.allowTarget(r, p.ID, change.to)
	})
}

func (s *Server) resetForwarding(r *api.Request) (UserForwarding, error) {
	return s.orderForwarding(r, forwardingChange{clears: true}, func(*config.Profile, *message.ForwardingSettings) error { return nil })
}

// orderForwarding has the user's actor make a change that prepare has passed. The actor makes it
// only on the settings that the ETag was checked against, so no other change can come between.
func (s *Server) orderForwarding(r *api.Request, change forwardingChange, prepare func(*config.Profile, *message.ForwardingSettings) error) (UserForwarding, error) {
	var before UserForwarding
	var checked *message.ForwardingSettings
	err := s.inStep(r.Context(), func() error {
		profile, err := s.users().existing(r)
		if err != nil {
			return err
		}
		// What prepare has done on an earlier try must not count against the client's tag.
		if settings := s.settingsOf(profile.ID); before.User == "" || !proto.Equal(settings, checked) {
			before, checked = s.forwarding(profile, settings), settings
		}
		if err := r.Expect(before.tag()); err != nil {
			return err
		}
		if err := prepare(profile, checked); err != nil {
			return err
		}
		cause, err := order[*message.ForwardingSettingsResponse](r.Context(), s, profile.ID, func(replyTo *message.ReplyTo) proto.Message {
			return change.request(replyTo, profile.ID, checked)
		})
		if err == nil && cause != message.Cause_NO_CAUSE {
			return errOutOfStep
		}
		return err
	})
	if err != nil {
		return UserForwarding{}, err
	}
	s.catchUp(r.Context())
	after, err := s.getForwarding(r)
	r.Note("%s", audit.Note(before.keys(), after.keys()))
	return after, err
}
