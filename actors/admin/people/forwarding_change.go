package people

import (
	"net/http"
	"slices"
	"time"

	"keyup/actors/admin/api"
	"keyup/actors/directory"
	"keyup/actors/message"
	"keyup/actors/user"
	"keyup/config"
	"keyup/config/identity"
)

// The bounds of after_ms are those of the key forwarding.after.
const (
	shortestAfterMS = 10
	longestAfterMS  = 600_000
)

// forwardingChange is a [ForwardingChange] that has been read, or else one that clears.
type forwardingChange struct {
	to        identity.ID
	on, off   config.Conditions
	after     time.Duration
	setsAfter bool
	clears    bool
}

func (c ForwardingChange) read(r *api.Request) (change forwardingChange, err error) {
	if c.Empty() {
		return change, api.Refusal(http.StatusBadRequest, "the body sets nothing: give to, when, after_ms or manual")
	}
	if c.To != "" {
		if change.to, err = r.Resolve(c.To); err != nil {
			return change, err
		}
	}
	for _, word := range c.When {
		if !slices.ContainsFunc(automatic, func(known config.Conditions) bool { return known.String() == string(word) }) {
			return change, api.Refusal(http.StatusBadRequest, "when: %.40q is not immediate, no-answer or not-available", word)
		}
	}
	if c.When != nil {
		for _, condition := range automatic {
			change.turn(condition, slices.Contains(c.When, Condition(condition.String())))
		}
	}
	if c.Manual != nil {
		change.turn(config.Manual, *c.Manual)
	}
	if ms := c.AfterMS; ms != nil {
		if *ms != 0 && (*ms < shortestAfterMS || *ms > longestAfterMS) {
			return change, api.Refusal(http.StatusBadRequest, "the no-answer time must be from 10 ms to 10 minutes, or 0 for the profile's")
		}
		change.after, change.setsAfter = time.Duration(*ms)*time.Millisecond, true
	}
	return change, nil
}

func (c *forwardingChange) turn(condition config.Conditions, on bool) {
	if on {
		c.on |= condition
	} else {
		c.off |= condition
	}
}

func (c forwardingChange) request(replyTo *message.ReplyTo, owner identity.ID, expected *message.ForwardingSettings) *message.ForwardingSettingsRequest {
	return &message.ForwardingSettingsRequest{
		ReplyTo: replyTo, Owner: owner,
		Change: &message.ForwardingSettings{Target: &message.Named{Id: c.to}, On: user.ReasonsOf(c.on), Off: user.ReasonsOf(c.off), After: c.after},
		Order:  &message.ForwardingOrder{Expected: expected, Clears: c.clears, SetsAfter: c.setsAfter},
	}
}

// checkChange says which key stands in the way of a change. The user's actor would only say no.
func (s *Server) checkChange(c forwardingChange, p *config.Profile, settings *message.ForwardingSettings, allow bool) error {
	d := s.Directory
	switch {
	case c.to == p.ID:
		return api.Refusal(http.StatusBadRequest, "a user cannot forward calls to themselves")
	case c.to != "" && d.Profile(c.to) == nil && !d.IsAlias(c.to) && d.PartnerOf(c.to) == nil:
		return api.Refusal(http.StatusConflict, "there is no user or alias %s to forward to, here or at a partner", c.to)
	case c.to != "" && !allow && !p.MayForwardTo.Includes(c.to):
		return api.Refusal(http.StatusConflict, "%s may not forward to %s: add it to the user's key may_forward_to, or give --allow (in the API, ?allow=true) to have that done", p.ID, c.to)
	case c.on&^p.MayForwardWhen != 0:
		return api.Refusal(http.StatusConflict, "%s may not turn on %s: add it to the user's key may_forward_when", p.ID, c.on&^p.MayForwardWhen)
	case c.to != "":
	case c.on&^config.Manual != 0 && user.ForwardingOf(p, settings).To == "":
		return api.Refusal(http.StatusConflict, "%s has no target to forward to: name one", p.ID)
	case c.on != 0 && p.MayForwardTo.Nobody() && p.MayForwardManuallyTo.Nobody():
		return api.Refusal(http.StatusConflict, "%s may forward to nobody: change the user's key may_forward_to or may_forward_manually_to", p.ID)
	}
	return nil
}

// allowTarget gives a user a may_forward_to of its own: the one in force, and the target.
func (s *Server) allowTarget(r *api.Request, id, target identity.ID) error {
	r.Note("may_forward_to: %s added", target)
	return s.Refusal(s.Directory.Edit(r.Context(), s.Domain, func(edit directory.Edit) error {
		p := s.Directory.Profile(id)
		if p == nil || p.MayForwardTo.Includes(target) {
			return nil
		}
		allowed := config.Allowed{IDs: append(slices.Clone(p.MayForwardTo.IDs), target)}
		file, err := config.FromEntries(config.Entry{Kind: config.KindUser, Keys: p.Keys().Merged(config.Keys{"may_forward_to": allowed.Words()})})
		if err != nil {
			return api.Refusal(http.StatusConflict, "%v", err)
		}
		return edit.Put(file)
	}))
}
