package simulation

import (
	"cmp"
	"slices"
	"time"

	"keyup/actors/message"
	"keyup/config"
	"keyup/config/identity"
)

// hop is one forwarding in a chain.
type hop struct {
	by     identity.ID
	reason message.ForwardingReason
}

func chainOf(history []*message.Hop) (chain []hop) {
	for _, h := range history {
		chain = append(chain, hop{h.GetBy().GetId(), h.GetReason()})
	}
	return chain
}

// occasion is what a grant is given for. However often the server tells of one, it is good for one call.
type occasion struct {
	call     message.CallID
	transfer requestKey
}

// grant is the oracle's own record of a referral.
type grant struct {
	occasion
	holder    identity.ID
	indicator message.Indicator
	// target is the user to call, and alias what was resolved to it, if anything.
	target, alias identity.ID
	chain         []hop
	emergency     bool
	replaces      message.DialogName
	expires       time.Time
	usedBy        *attempt
}

// waivesLists reports whether it is for a forwarding or a transfer, and not just an alias's holder (F3, T4).
func (g grant) waivesLists() bool { return g.indicator != message.Indicator_NO_INDICATOR }

// judgeReferral holds a request to call someone else to the rules, and notes the grant that goes with it.
func (r *run) judgeReferral(referral *message.Referral) {
	var g grant
	switch request := referral.GetRequest().(type) {
	case *message.Referral_Forwarding:
		g = r.judgeForwarding(request.Forwarding)
	case *message.Referral_Transfer:
		g = r.judgeTransfer(referral.GetParty().GetUser().GetId(), request.Transfer)
	case *message.Referral_Resolution:
		g = r.judgeResolution(request.Resolution)
	}
	switch {
	case g.holder != identity.ID(r.Acting.ID), g.target == g.holder:
		r.failf("%s is referred to %s, out of %s", r.Acting.ID, g.target, g.call)
	case g.alias != "" && !r.heldLately(g.alias, g.target):
		r.failf("%s resolves %s to %s, who does not hold it", g.call, g.alias, g.target)
	case g.emergency && !r.attempts[g.call].mayBeEmergency:
		r.failf("%s hands on an emergency that it never was", g.call)
	}
	if !slices.ContainsFunc(r.grants, func(known *grant) bool { return known.occasion == g.occasion }) {
		g.expires = r.Now.Add(r.directory.service.GrantLifetime)
		r.grants = append(r.grants, &g)
	}
}

func (r *run) judgeResolution(resolution *message.AliasResolution) grant {
	a := r.attempts[resolution.GetCall()]
	if !slices.Contains(a.targets, resolution.GetAlias()) {
		r.failf("%s resolves %s, which it has no right to call", a.id, resolution.GetAlias())
	}
	if rules := r.directory.Alias(resolution.GetAlias()); rules != nil {
		r.saw("alias resolved: " + sight(rules.Selection))
	}
	return grant{occasion: occasion{call: a.id}, holder: a.caller, target: resolution.GetHolder(), alias: resolution.GetAlias()}
}

// judgeForwarding counts the chain for itself, from the grant that the forwarded call used (F9, F10).
func (r *run) judgeForwarding(forwarding *message.ForwardingRequest) grant {
	a, told := r.attempts[forwarding.GetCall()], chainOf(forwarding.GetHistory())
	last := hop{a.asked.GetCallee(), told[len(told)-1].reason}
	g := grant{
		occasion: occasion{call: a.id}, holder: a.caller, indicator: message.Indicator_FORWARDING, chain: append(slices.Clone(a.grant.chain), last),
		target: forwarding.GetTarget().GetId(), alias: forwarding.GetTargetAlias().GetId(), emergency: forwarding.GetEmergency(),
	}
	since := func(allows func(*edition) bool) bool { return r.directory.allowedSince(a.epoch, allows) }
	switch {
	case !slices.Contains(a.targets, last.by): // Nor then is a first-to-answer call (P11).
		r.failf("%s is forwarded, though it is no call to one user that its caller may make", a.id)
	case !slices.Equal(told, g.chain):
		r.failf("%s is forwarded with the history %v, and not %v", a.id, told, g.chain)
	case slices.ContainsFunc(g.chain, func(h hop) bool { return h.by == g.target }):
		r.failf("%s is forwarded in a loop: to %s after %v", a.id, g.target, g.chain)
	case !since(func(e *edition) bool { return withinLimits(e.service.Forwarding, g.chain) }):
		r.failf("%s is forwarded past a limit: %v under %+v", a.id, g.chain, r.directory.service.Forwarding)
	case !since(func(e *edition) bool { return mayForward(e.rightsOf(last.by), last.reason, cmp.Or(g.alias, g.target)) }):
		r.failf("%s is forwarded to %s by %v, who may not", a.id, cmp.Or(g.alias, g.target), last)
	}
	r.sawKind("forwarded", last.reason)
	r.sawIf(g.alias != "", "forwarded: to an alias")
	r.noteLimitsReached(g.chain)
	return g
}

func countImmediate(chain []hop) (count int) {
	for _, h := range chain {
		if h.reason == message.ForwardingReason_IMMEDIATE || h.reason == message.ForwardingReason_NOT_AVAILABLE {
			count++
		}
	}
	return count
}

func withinLimits(limits config.ForwardingRules, chain []hop) bool {
	immediate := countImmediate(chain)
	return immediate <= limits.MaxImmediate && len(chain)-immediate <= limits.MaxOther && (limits.MaxTotal == 0 || len(chain) <= limits.MaxTotal)
}

func (r *run) noteLimitsReached(chain []hop) {
	limits, immediate := r.directory.service.Forwarding, countImmediate(chain)
	r.sawIf(immediate > 0 && immediate == limits.MaxImmediate, "chain at its limit: immediate")
	r.sawIf(len(chain) > immediate && len(chain)-immediate == limits.MaxOther, "chain at its limit: other")
	r.sawIf(len(chain) == limits.MaxTotal, "chain at its limit: total")
}

var conditions = map[message.ForwardingReason]config.Conditions{
	message.ForwardingReason_IMMEDIATE: config.Immediate, message.ForwardingReason_NOT_ANSWERED: config.NoAnswer,
	message.ForwardingReason_NOT_AVAILABLE: config.NotAvailable, message.ForwardingReason_MANUAL_INPUT: config.Manual,
}

// mayForward applies F7, F11 and F13.
func mayForward(rights *config.Profile, reason message.ForwardingReason, target identity.ID) bool {
	typed := reason == message.ForwardingReason_MANUAL_INPUT && rights.MayForwardManuallyTo.Includes(target)
	return rights.MayForwardWhen.Has(conditions[reason]) && (typed || rights.MayForwardTo.Includes(target))
}

// judgeTransfer holds a transfer to what one party to a call asked for, and may ask for (T1).
func (r *run) judgeTransfer(transferee identity.ID, transfer *message.TransferRequest) grant {
	a, q := r.attempts[transfer.GetCall()], r.requestAt(transfer.GetReplyTo())
	g := grant{
		occasion: occasion{a.id, q.requestKey}, holder: transferee, indicator: message.Indicator_TRANSFER,
		target: transfer.GetTarget(), alias: transfer.GetTargetAlias(), emergency: transfer.GetEmergency(), replaces: transfer.GetReplaces(),
	}
	isParty := func(user identity.ID) bool {
		return slices.ContainsFunc(a.legs, func(l *leg) bool { return l.user == user && (l.tookCall || user == a.caller) })
	}
	named := cmp.Or(g.alias, g.target)
	switch {
	case q.by == transferee, !isParty(q.by), !isParty(transferee):
		r.failf("%s transfers %s out of %s, which is not a call between them", q.by, transferee, a.id)
	case named != q.target && (q.leg == "" || g.alias == ""): // A plain phone may mean the alias that it consulted.
		r.failf("%s is transferred to %s, and not to %s as asked", transferee, named, q.target)
	case !r.directory.allowedSince(q.epoch, func(e *edition) bool { return e.rightsOf(q.by).MayTransferTo.Includes(named) }):
		r.failf("%s may not transfer %s to %s", q.by, a.id, named)
	}
	r.sawIf(transfer.GetAwaitsOutcome(), "transferred: on success")
	r.sawIf(!transfer.GetAwaitsOutcome(), "transferred: at once")
	r.sawIf(g.alias != "", "transferred: to an alias")
	r.sawIf(q.by == a.caller, "transferred: by the caller")
	r.sawIf(q.leg != "", "transferred: by a plain phone")
	return g
}

// useGrant holds that a call has a grant to itself, which covers it just as it was let through.
func (r *run) useGrant(a *attempt, admitted *message.PrivateCallRequest) grant {
	for _, g := range r.grants {
		covers := g.holder == a.caller && g.target == a.asked.GetCallee() && g.indicator == admitted.GetIndicator() &&
			g.alias == admitted.GetCalledAlias() && g.replaces == admitted.GetReplaces() && slices.Equal(g.chain, chainOf(admitted.GetHistory())) &&
			admitted.GetEmergency() == (g.emergency || a.asked.GetEmergency())
		if covers && r.Now.Before(g.expires) {
			a.covers = append(a.covers, g)
		}
	}
	if !a.claimGrant(map[*grant]bool{}) {
		r.failf("%s has no grant left for %s", a.caller, spell(admitted))
	}
	return *a.covers[0]
}

// claimGrant finds the attempt a grant, if need be by moving an earlier attempt to another that covered it.
func (a *attempt) claimGrant(tried map[*grant]bool) bool {
	for _, g := range a.covers {
		if !tried[g] {
			if tried[g] = true; g.usedBy == nil || g.usedBy.claimGrant(tried) {
				g.usedBy = a
				return true
			}
		}
	}
	return false
}
