package explain

import (
	"slices"

	"keyup/actors/call"
	"keyup/actors/message"
	"keyup/config"
	"keyup/config/identity"
)

// This file names the rule and the settings behind each of the machines' decisions.

// conditionOf spells the reasons as forwarding.when does.
var conditionOf = map[message.ForwardingReason]string{
	message.ForwardingReason_IMMEDIATE:     config.Immediate.String(),
	message.ForwardingReason_NOT_ANSWERED:  config.NoAnswer.String(),
	message.ForwardingReason_NOT_AVAILABLE: config.NotAvailable.String(),
}

// limitOf has the keys of the service's limits.
var limitOf = map[call.Obstacle]string{
	call.PastMaxImmediate: "forwarding.max_immediate", call.PastMaxOther: "forwarding.max_other", call.PastMaxTotal: "forwarding.max_total",
}

func (r *rehearsal) whyForwarded(diversion *message.Diversion) reason {
	id, target, condition := r.attempt.target, diversion.GetTarget().GetId(), diversion.GetReason()
	own := r.copied.users[id].GetSettings()
	setting := func(key, value string, isOwn bool) DecidingSetting {
		if isOwn {
			return DecidingSetting{Key: key, Value: value, Source: OwnSetting, Of: string(id)}
		}
		s := r.ofUser(id, key)
		s.Value = value
		return s
	}
	ownTarget := own.GetTarget().GetId() == target
	ownCondition := slices.Contains(own.GetOn(), condition) && (ownTarget || own.GetTarget().GetId() == "")
	settings := []DecidingSetting{setting("forwarding.when", conditionOf[condition], ownCondition), setting("forwarding.to", string(target), ownTarget)}
	switch {
	case condition == message.ForwardingReason_IMMEDIATE:
		return because("F4", "%s has every call forwarded, and is not alerted.", r.name(id)).by(settings...)
	case condition == message.ForwardingReason_NOT_AVAILABLE:
		return because("F6", "%s.", r.absence(id)).by(settings...)
	case len(r.attempt.invited) == 0:
		return because("F5", "%s, which counts as no answer at once.", r.absence(id)).by(settings...)
	}
	after := setting("forwarding.after", diversion.GetAfter().String(), own.GetAfter() != 0)
	if own.GetAfter() == 0 && r.profile(id).Forwarding.After == 0 {
		after = r.ofService("forwarding.no_answer_after")
	}
	return because("F5", "%s has not answered within %v.", r.name(id), diversion.GetAfter()).by(settings...).by(after)
}

func (r *rehearsal) absence(id identity.ID) string {
	if len(r.copied.clientsOf(id)) > 0 {
		return r.name(id) + " is registered, but has lost every connection"
	}
	return r.name(id) + " is not registered"
}

func (r *rehearsal) whyStopped(diversion *message.Diversion) reason {
	a, target, why := r.attempt, diversion.GetTarget().GetId(), r.whyForwarded(diversion)
	history := append(slices.Clone(a.request.GetHistory()), &message.Hop{By: &message.Named{Id: a.target}, Reason: diversion.GetReason()})
	would := why.why + " It would be forwarded to " + r.name(target)
	switch obstacle := call.ObstacleTo(target, r.From, history, r.Directory.Service().Forwarding); obstacle {
	case call.BackToCaller:
		return because("F10", "%s, who is the caller.", would).by(why.settings...)
	case call.BackToForwarder:
		return because("F10", "%s, who has forwarded it already: that is a loop.", would).by(why.settings...)
	default:
		return because("F9", "%s, but that would be one forwarding too many.", would).by(r.ofService(limitOf[obstacle])).by(why.settings...)
	}
}

func (r *rehearsal) callLimit(id identity.ID) DecidingSetting {
	if r.profile(id).MaxCalls == 0 {
		return r.ofService("calls.max_per_user")
	}
	return r.ofUser(id, "max_calls")
}

func (r *rehearsal) whyNotPlaced() reason {
	a, caller := r.attempt, r.name(r.From)
	right := func(rule, key, what string) reason {
		return because(rule, "%s may not %s.", caller, what).by(r.ofUser(r.From, key))
	}
	switch a.cause {
	case message.Cause_MAY_NOT_MAKE_CALLS:
		return right("P3", "may_make_calls", "make calls")
	case message.Cause_MAY_NOT_USE_AUTOMATIC:
		return right("P3", "commencement", "make an automatic call")
	case message.Cause_MAY_NOT_USE_MANUAL:
		return right("P3", "commencement", "make a manual call")
	case message.Cause_MAY_NOT_FORCE_ANSWER:
		return right("P3", "commencement", "force an answer")
	case message.Cause_MAY_NOT_RAISE_EMERGENCY:
		return right("P10", "may_raise_emergency", "make an emergency call")
	case message.Cause_MAY_NOT_CALL_USER:
		if a.target == r.From {
			return because("P3", "Nobody can call themselves.")
		}
		return right("P3", "may_call", "call "+r.name(a.target))
	case message.Cause_MAY_NOT_CALL_ALIAS:
		return because("A6", "Under %s, %s may not call %s.", r.name(r.As), caller, r.name(a.target)).
			by(r.ofAliasUse(r.From, "may_call", r.profile(r.From).Use(r.As).MayCall))
	default:
		return r.whyOfEither(r.From)
	}
}

func (r *rehearsal) whyNotTaken() reason {
	a, profile, callee := r.attempt, r.profile(r.attempt.target), r.name(r.attempt.target)
	switch alias := a.request.GetCalledAlias(); a.cause {
	case message.Cause_UNKNOWN_CALLEE:
		return because("P1", "There is no user or alias %s, and no partner has its domain.", callee)
	case message.Cause_CALLEE_MAY_NOT_TAKE_CALLS:
		if !profile.Enabled {
			return because("P4", "%s is disabled.", callee).by(r.ofUser(a.target, "enabled"))
		}
		return because("P4", "%s may not take calls.", callee).by(r.ofUser(a.target, "may_take_calls"))
	case message.Cause_CALLEE_REFUSES_CALLER:
		list := r.ofUser(a.target, "may_receive_from")
		if profile.MayReceiveFrom.Anyone {
			return because("P4", "%s is in another security domain than %s, and \"anyone\" covers only a user's own.", r.name(r.From), callee).by(list, r.ofUser(a.target, "kms"))
		}
		return because("P4", "%s may not be called by %s.", callee, r.name(r.From)).by(list)
	case message.Cause_CALLEE_REFUSES_ALIAS:
		return because("A6", "As %s, %s takes calls only from some aliases, and this call is made under none of them.", r.name(alias), callee).
			by(r.ofAliasUse(a.target, "may_receive_from", profile.Use(alias).MayReceiveFrom))
	case message.Cause_NO_SUITABLE_TARGET:
		return because("A4", "%s has just ceased to hold %s.", callee, r.name(alias))
	case message.Cause_UNREACHABLE:
		return because("F6", "%s, and has no forwarding in force for that.", r.absence(a.target))
	default:
		return r.whyOfEither(a.target)
	}
}

// whyOfEither has the causes that may lie with the caller or the callee.
func (r *rehearsal) whyOfEither(id identity.ID) reason {
	switch cause, system := r.attempt.cause, r.Directory.PartnerOf(id); {
	case cause == message.Cause_PROTECTION_REQUIRED:
		return because("P1", "%s cannot have the protection that is required.", r.name(id)).by(r.ofService("protection.speech"), r.ofService("protection.control"))
	case cause == message.Cause_TOO_MANY_CALLS:
		return because("P7", "%s is at the limit of calls at once.", r.name(id)).by(r.callLimit(id))
	case system == nil:
	case !system.Enabled:
		return because("X1", "%s belongs to partner %s, which is cut off.", r.name(id), system.Name).by(ofPartner(system, "enabled", false))
	case cause == message.Cause_PARTNER_LIMIT:
		return because("X1", "There are as many calls with partner %s as there may be.", system.Name).by(ofPartner(system, "max_calls", system.MaxCalls))
	case cause == message.Cause_PARTNER_REFUSES:
		return because("X5", "Partner %s may not call %s.", system.Name, r.name(r.attempt.target)).by(ofPartner(system, "may_reach", system.MayReach.Words()))
	}
	return because("P1", "The server's cause is %q.", r.attempt.cause.Words())
}
