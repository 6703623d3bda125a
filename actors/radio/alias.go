package radio

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"keyup/actors/message"
	"keyup/actors/signalling/body"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/config/identity"
)

// aliasTimeout is how long a request about aliases may take. It is longer than a
// transaction, so that one with no response is reported as such.
const aliasTimeout = 40 * time.Second

// AliasActivated says that the user holds an alias: at our request, at that of
// its other client, or by the server's doing.
type AliasActivated struct{ Alias identity.ID }

// AliasDeactivated follows [Radio.DeactivateAlias].
type AliasDeactivated struct{ Alias identity.ID }

// AliasLost says that an activation has ended, and not at our request.
type AliasLost struct{ Alias identity.ID }

// AliasRefused says that the server has considered an activation, and turned it down.
type AliasRefused struct {
	Alias            identity.ID
	TakeOverPossible bool
}

// Aliases follows [Radio.ListAliases].
type Aliases struct{ Held []identity.ID }

// ActivateAlias adds an alias to those that the user holds. It leads to
// [AliasActivated], [AliasRefused] or [RequestFailed].
func (r *Radio) ActivateAlias(alias identity.ID) {
	r.requestAlias(aliasRequest{kind: ActivateAlias, alias: alias})
}

// TakeOverAlias is [Radio.ActivateAlias] even if that displaces a holder.
func (r *Radio) TakeOverAlias(alias identity.ID) {
	r.requestAlias(aliasRequest{kind: ActivateAlias, alias: alias, takeOver: true})
}

// DeactivateAlias gives an alias up. It leads to [AliasDeactivated] or [RequestFailed].
func (r *Radio) DeactivateAlias(alias identity.ID) {
	r.requestAlias(aliasRequest{kind: DeactivateAlias, alias: alias})
}

// ListAliases asks which aliases the user holds. It leads to [Aliases] or [RequestFailed].
func (r *Radio) ListAliases() { r.requestAlias(aliasRequest{kind: ListAliases}) }

// aliases is what the user holds, and what it has asked to.
type aliases struct {
	held     []identity.ID
	requests []aliasRequest // The first is under way if giveUpAt is set.
	giveUpAt time.Time
}

type aliasRequest struct {
	kind        Request
	alias       identity.ID
	takeOver    bool
	publication message.PublicationID // Set once its PUBLISH has gone.
	repeated    bool                  // An earlier PUBLISH went to a node that was lost, and may have had its effect.
}

func (r *Radio) requestAlias(request aliasRequest) {
	var mistake error
	if request.kind != ListAliases {
		mistake = normalise(&request.alias)
	}
	r.post(func(h *handset) {
		if mistake == nil && len(h.aliases.requests) == MaxWaiting {
			mistake = fmt.Errorf("%d requests about aliases are waiting already", MaxWaiting)
		}
		if h.mayRequest(request.kind, request.alias, mistake) {
			h.aliases.requests = append(h.aliases.requests, request)
		}
	})
}

// tendAliases takes the requests one by one. A PUBLISH lists the whole set, so
// each first asks for the set afresh: the server or another client may have changed it.
func (h *handset) tendAliases() {
	a := &h.aliases
	for len(a.requests) > 0 {
		switch request := &a.requests[0]; {
		case h.registration.closing:
			h.failAliasRequest(0, warningOf(ErrClosed))
		case a.giveUpAt.IsZero():
			a.giveUpAt = h.now.Add(aliasTimeout)
			h.refreshSubscription()
		case h.due(a.giveUpAt):
			h.failAliasRequest(0, warningOf(errNoOutcome))
		case request.publication != "" || !h.subscription.current():
			return
		case request.kind == ListAliases:
			h.concludeAliasRequest(Aliases{Held: slices.Clone(a.held)})
		case request.kind == ActivateAlias && slices.Contains(a.held, request.alias):
			h.concludeAliasRequest(AliasActivated{Alias: request.alias})
		case request.kind == DeactivateAlias && request.repeated && !slices.Contains(a.held, request.alias):
			h.concludeAliasRequest(AliasDeactivated{Alias: request.alias})
		case request.kind == DeactivateAlias && !slices.Contains(a.held, request.alias):
			h.failAliasRequest(0, warningOf(errors.New("it is not active")))
		default:
			h.publishAliases(request)
		}
	}
}

// publishAliases follows TS 24.379 §9A.2.1.2.
func (h *handset) publishAliases(request *aliasRequest) {
	id := message.PublicationID(dialog.NewTag())
	request.publication = id
	presence := &body.Presence{Entity: h.config.User, ClientID: h.instance, Publication: id, TakeOver: request.takeOver}
	for _, alias := range h.aliases.held {
		if alias != request.alias {
			presence.Aliases = append(presence.Aliases, body.Alias{ID: alias})
		}
	}
	if request.kind == ActivateAlias {
		presence.Aliases = append(presence.Aliases, body.Alias{ID: request.alias})
	}
	req := h.publication(dialog.PresenceEvent, body.Body{Presence: presence})
	h.start(&exchange{request: req, once: true, report: final(func(result stack.Result) {
		if !result.Succeeded() && h.aliases.published().publication == id {
			h.failAliasRequest(outcome(result))
		}
	})})
}

// repeatAliasRequest has a request start again, as its outcome was to come in a subscription that is gone.
func (h *handset) repeatAliasRequest() {
	if a := &h.aliases; a.published().publication != "" {
		a.requests[0].publication, a.requests[0].repeated = "", true
	}
}

// published returns the request that awaits the outcome of its PUBLISH, or a zero one.
func (a *aliases) published() aliasRequest {
	if len(a.requests) == 0 || a.requests[0].publication == "" && !a.requests[0].repeated {
		return aliasRequest{}
	}
	return a.requests[0]
}

// aliasesNotified takes a notification. One that a newer has overtaken may
// still be the outcome of our request.
func (h *handset) aliasesNotified(p *body.Presence, newest bool) {
	request := h.aliases.published()
	if newest {
		h.noteHeld(withStatus(p, body.Activated), request.alias)
	}
	if request.publication == "" || p.Publication != request.publication {
		return
	}
	switch held := slices.Contains(h.aliases.held, request.alias); {
	case request.kind == ActivateAlias && held:
		h.concludeAliasRequest(AliasActivated{Alias: request.alias})
	case request.kind == ActivateAlias:
		h.concludeAliasRequest(AliasRefused{Alias: request.alias, TakeOverPossible: slices.Contains(withStatus(p, body.TakeOverPossible), request.alias)})
	case held:
		h.failAliasRequest(0, warningOf(errors.New("the server has kept it active")))
	default:
		h.concludeAliasRequest(AliasDeactivated{Alias: request.alias})
	}
}

// noteHeld tells the user of each change, but for the alias that it awaits an outcome about.
func (h *handset) noteHeld(held []identity.ID, awaited identity.ID) {
	for _, alias := range h.aliases.held {
		if alias != awaited && !slices.Contains(held, alias) {
			h.emit(AliasLost{Alias: alias})
		}
	}
	for _, alias := range held {
		if alias != awaited && !slices.Contains(h.aliases.held, alias) {
			h.emit(AliasActivated{Alias: alias})
		}
	}
	h.aliases.held = held
}

func withStatus(p *body.Presence, status body.AliasStatus) (ids []identity.ID) {
	for _, alias := range p.Aliases {
		if alias.Status == status {
			ids = append(ids, alias.ID)
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

// failAliasRequest ends the request that is under way, if there is one.
func (h *handset) failAliasRequest(status int, warning dialog.Warning) {
	if requests := h.aliases.requests; len(requests) > 0 {
		h.concludeAliasRequest(RequestFailed{Request: requests[0].kind, Subject: requests[0].alias, Status: status, Warning: warning})
	}
}

func (h *handset) concludeAliasRequest(outcome Event) {
	h.aliases.requests, h.aliases.giveUpAt = h.aliases.requests[1:], time.Time{}
	h.emit(outcome)
}

func (e AliasActivated) String() string   { return fmt.Sprintf("alias %s is active", e.Alias) }
func (e AliasDeactivated) String() string { return fmt.Sprintf("alias %s is deactivated", e.Alias) }
func (e AliasLost) String() string        { return fmt.Sprintf("alias %s is no longer ours", e.Alias) }

func (e AliasRefused) String() string {
	return fmt.Sprintf("alias %s is refused", e.Alias) + when(e.TakeOverPossible, ", but can be taken over")
}

func (e Aliases) String() string {
	return "aliases: " + either(len(e.Held) > 0, joined(e.Held), "none")
}

func (AliasActivated) event()   {}
func (AliasDeactivated) event() {}
func (AliasLost) event()        {}
func (AliasRefused) event()     {}
func (Aliases) event()          {}
