package radio

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"keyup/actors/signalling/body"
	"keyup/config/identity"
)

// referralWindow is how long after its end a call can still be forwarded or
// transferred: as long as the server retransmits a MESSAGE.
const referralWindow = 32 * time.Second

// Referred says that the server has asked for a call to someone else.
type Referred struct {
	Call       CallID // The call that was forwarded or transferred.
	Kind       Claim  // Forwarding or Transfer.
	By, Target identity.ID
	Alias      identity.ID // The alias that was resolved to Target, if any.
	// Display names, if the server gave them.
	ByName, TargetName, AliasName string
	Emergency                     bool
	NewCall                       CallID // 0 with [Config.IgnoreReferrals].

	// Of a forwarding.
	ByAlias identity.ID // The alias under which By was called, if any.
	Reason  body.ForwardingReason
	History []body.Entry // As in [Incoming].
}

// referral is the server's request that we call someone else (TS 24.379 §11.1.8.2, §11.1.9.2).
type referral struct {
	kind              Claim
	by, target, alias identity.ID
	info              *body.Info
	responded         bool
}

func readReferral(info *body.Info) (*referral, error) {
	r := &referral{kind: Transfer, by: info.CallingUser, target: info.CalledParty, alias: info.CalledAlias, info: info}
	if info.RequestType == body.ForwardRequest {
		r.kind, r.by, r.target = Forwarding, cmp.Or(info.ForwardedBy, r.by), cmp.Or(info.ForwardingTarget, r.target)
		if info.ForwardingTargetIsAlias {
			r.alias = info.ForwardingTargetOrig
		}
	}
	if r.by == "" || r.target == "" {
		return nil, errors.New("the request must say whom it is from, and whom to call")
	}
	return r, nil
}

// referred finds the call that a request is about, which the request names only
// by the other party. It may come before or after that call's end.
func (h *handset) referred(r *referral) {
	isTransfer := r.kind == Transfer
	live := h.find(func(c *call) bool {
		forwardable := c.phase == Calling && c.referral == nil && !c.firstToAnswer
		return c.referable && c.peer == r.by && (isTransfer && c.phase == Established || !isTransfer && forwardable)
	})
	past := h.findPast(func(p *pastCall) bool {
		superseded := isTransfer && live != nil && p.ended.Before(live.began)
		return p.referable && p.peer == r.by && p.connected == isTransfer && h.now.Sub(p.ended) < referralWindow && !superseded
	})
	switch {
	case past != nil:
		h.follow(&past.essence, r)
	case live == nil && isTransfer:
		h.keepEarlyTransfer(r)
	case live == nil:
		h.respond(r, false)
	case isTransfer: // The server may keep this call up until the new one succeeds (T6).
		h.follow(&live.essence, r)
	default: // Waiting for the 480 gives the user the same events in either order.
		live.referral, live.giveUpAt = r, h.now.Add(patience)
	}
}

// keepEarlyTransfer holds a request for a call that is up at the server, and not yet here.
func (h *handset) keepEarlyTransfer(r *referral) {
	c := h.find(func(c *call) bool {
		connecting := c.phase == Answering && c.peer == r.by || c.phase == Calling && (c.peer == r.by || c.firstToAnswer)
		return connecting && c.referable && c.earlyTransfer == nil
	})
	if c == nil {
		h.respond(r, false)
		return
	}
	c.earlyTransfer = r
}

// resumeEarlyTransfer takes that request up again, once the call has connected or ended.
func (c *call) resumeEarlyTransfer() {
	if r := c.earlyTransfer; r != nil {
		c.earlyTransfer = nil
		c.referred(r)
	}
}

// follow makes the new call: of the same kind, with the indicator and a new key (F1, T3).
func (h *handset) follow(old *essence, r *referral) {
	if !old.referable {
		h.respond(r, false)
		return
	}
	event := r.event(old.id)
	if h.config.IgnoreReferrals {
		old.referable = h.recall(old.id) == nil // A call that is still up can be transferred again.
		old.settle(false)
		h.emit(event)
		return
	}
	old.referable, event.NewCall = false, h.newCallID()
	h.emit(event)

	c := h.newCall(event.NewCall, r.target, old.optionsFor(r))
	c.cause, c.alias, c.peersKMS = r, r.alias, r.info.TargetKMS
	if r.kind == Forwarding {
		c.first, c.report, old.report = old.first, h.forwardingReport(old.report, r), nil
	} else {
		c.report = h.transferReport(old.id, r)
	}
	c.originate()
}

func (e *essence) optionsFor(r *referral) CallOptions {
	options := e.options
	options.Claim, options.ToAlias, options.Emergency = r.kind, r.info.ToAlias, r.info.Emergency == body.True
	options.AnnouncesTransfer = options.AnnouncesTransfer && r.kind == Forwarding
	if !e.ours { // The mode was the other party's choice, under its own rights.
		options.Mode = Unstated
	}
	return options
}

// forwardingReport tells the forwarder what comes of the call in the end, as well
// as whoever was to be told of the call that it forwarded.
func (h *handset) forwardingReport(earlier func(bool), r *referral) func(bool) {
	return func(connected bool) {
		if earlier != nil {
			earlier(connected)
		}
		h.respond(r, connected)
	}
}

// transferReport waits for an answer, not for ringing: on our word the server
// may end the first call, which otherwise goes on and can be transferred again (T6).
func (h *handset) transferReport(first CallID, r *referral) func(bool) {
	return func(connected bool) {
		h.respond(r, connected)
		if c := h.find(func(c *call) bool { return c.id == first && c.phase == Established }); c != nil {
			c.referable = !connected
		}
	}
}

// settle tells whoever asked for the call how it has gone, once.
func (e *essence) settle(connected bool) {
	if report := e.report; report != nil {
		e.report = nil
		report(connected)
	}
}

// respond sends a request's one response.
func (h *handset) respond(r *referral, success bool) {
	if h.halted || r.responded {
		return
	}
	r.responded = true
	info := &body.Info{CalledParty: r.target, ResponseType: body.ForwardResponse, ForwardingOutcome: body.OutcomeOf(success)}
	if r.kind == Transfer {
		info = &body.Info{CalledParty: r.target, ResponseType: body.TransferResponse, TransferOutcome: body.OutcomeOf(success)}
	}
	h.sendMessage(r.by, info, unheeded)
}

func (r *referral) event(call CallID) Referred {
	return Referred{
		Call: call, Kind: r.kind, By: r.by, Target: r.target, Alias: r.alias, Emergency: r.info.Emergency == body.True,
		ByName: nameInHistory(r.info, r.by), TargetName: r.info.ForwardingTargetName, AliasName: r.info.ForwardingAliasName,
		ByAlias: r.info.ForwardedByAlias, Reason: r.info.ForwardingReason, History: history(r.info),
	}
}

// history merges the two lists, oldest first if the server has numbered their entries.
func history(info *body.Info) []body.Entry {
	entries := slices.Concat(info.ImmediateHistory, info.OtherHistory)
	slices.SortStableFunc(entries, func(a, b body.Entry) int { return cmp.Compare(a.Number, b.Number) })
	return entries
}

func nameInHistory(info *body.Info, id identity.ID) string {
	for _, entry := range history(info) {
		if entry.ID == id {
			return entry.Name
		}
	}
	return ""
}

func (e Referred) String() string {
	return fmt.Sprintf("%v: %s by %s%s to %s", e.Call, either(e.Kind == Forwarding, "forwarded", "transferred"),
		named(e.By, e.ByName), labelled(" as ", e.ByAlias), named(e.Target, e.TargetName)) +
		when(e.Alias != "", " for "+named(e.Alias, e.AliasName)) + labelled(", reason ", e.Reason) + recountHistory(e.History) +
		when(e.Emergency, ", EMERGENCY") + either(e.NewCall != 0, "; that is "+e.NewCall.String(), "; not followed")
}

func (Referred) event() {}
