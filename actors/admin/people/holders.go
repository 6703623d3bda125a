package people

import (
	"net/http"
	"slices"

	"google.golang.org/protobuf/proto"

	"keyup/actors/admin/api"
	"keyup/actors/admin/audit"
	"keyup/actors/message"
	"keyup/config"
	"keyup/config/identity"
)

func (s *Server) addHolders(a *api.API) {
	const one = "/aliases/{id}/holders/{user}"
	read(s, a, api.Op{Name: "listHolders", Path: "/aliases/{id}/holders", Summary: "Who holds an alias now."}, s.holders)
	api.Route(a, changing(http.MethodPut, api.Op{
		Name: "activateAlias", Path: one, Summary: "Activate an alias for a registered user, by the rules for its own radio.",
		Query: []api.Param{{Name: "take_over", Meaning: "true displaces the longest holder of an alias that is full."}},
	}), func(r *api.Request) (AliasHolders, error) { return s.setHolder(r, true) })
	api.Route(a, changing(http.MethodDelete, api.Op{Name: "deactivateAlias", Path: one, Summary: "Deactivate an alias for a user."}),
		func(r *api.Request) (AliasHolders, error) { return s.setHolder(r, false) })
}

func (s *Server) holders(r *api.Request) (AliasHolders, error) {
	alias, err := s.aliases().existing(r)
	if err != nil {
		return AliasHolders{}, err
	}
	view := AliasHolders{Alias: alias.ID, Holders: []UserLine{}}
	for _, id := range s.holdersOf(alias) {
		if profile := s.Directory.Profile(id); profile != nil {
			view.Holders = append(view.Holders, s.userLine(profile))
		}
	}
	return view, nil
}

// A holding is what an operator wants of one user and one alias.
type holding struct {
	alias          *config.Alias
	user           *config.Profile
	held, takeOver bool
}

func (s *Server) setHolder(r *api.Request, held bool) (AliasHolders, error) {
	err := s.inStep(r.Context(), func() error {
		h, err := s.holdingOf(r, held)
		if err != nil {
			return err
		}
		before := s.holdersOf(h.alias)
		cause, err := order[*message.Receipt](r.Context(), s, h.user.ID, h.publication)
		if err != nil {
			return err
		}
		s.catchUp(r.Context())
		after := s.holdersOf(h.alias)
		r.Note("%s", audit.Note(config.Keys{"holders": before}, config.Keys{"holders": after}))
		return h.refusal(cause, after)
	})
	if err != nil {
		return AliasHolders{}, err
	}
	return s.holders(r)
}

func (s *Server) holdingOf(r *api.Request, held bool) (h holding, err error) {
	if h.alias, err = s.aliases().existing(r); err != nil {
		return h, err
	}
	id, err := r.ID("user")
	if err != nil {
		return h, err
	}
	if h.takeOver, err = r.Flag("take_over"); err != nil {
		return h, err
	}
	switch h.user, h.held = s.Directory.Profile(id), held; {
	case h.user == nil:
		return h, missing(config.KindUser, id)
	case held && !slices.Contains(h.alias.Users, id):
		return h, api.Refusal(http.StatusConflict, "%s may not hold %s: add the user to the alias's key users", id, h.alias.ID)
	}
	return h, nil
}

func (h holding) publication(replyTo *message.ReplyTo) proto.Message {
	publication := &message.AliasPublication{ReplyTo: replyTo, Only: h.alias.ID, TakeOver: h.takeOver}
	if h.held {
		publication.Aliases = []identity.ID{h.alias.ID}
	}
	return publication
}

// refusal says by which rule the user's actor has refused, if it has.
func (h holding) refusal(cause message.Cause, holders []identity.ID) error {
	conflict := func(format string) error { return api.Refusal(http.StatusConflict, format, h.user.ID, h.alias.ID) }
	switch {
	case cause == message.Cause_NO_CAUSE, cause == message.Cause_SENDER_NOT_REGISTERED && !h.held:
		return nil
	case cause == message.Cause_SENDER_NOT_REGISTERED:
		return conflict("%s has no registered client, and so cannot hold %s")
	case !h.held && h.user.Use(h.alias.ID).Compulsory:
		return conflict("%s must hold %s where it is now: see compulsory in its key aliases")
	case !h.held, len(holders) < places(h.alias):
		return errOutOfStep
	case !h.takeOver:
		return conflict("%s cannot hold %s, which is full: deactivate a holder, raise max_holders, or give --take-over (in the API, ?take_over=true)")
	case !h.alias.TakeOver:
		return conflict("%s cannot take over %s, whose key take_over is false")
	case !h.user.MayTakeOverAliases:
		return conflict("%s cannot take over %s, as the user's key may_take_over_aliases is false")
	}
	return errOutOfStep
}
