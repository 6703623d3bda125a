package cms

import (
	"slices"
	"strconv"
	"strings"

	"keyup/config"
)

var (
	allowForwarding     = laterAction("allow-call-forwarding")
	allowManualInput    = laterAction("allow-call-forward-manual-input")
	forwardingOn        = profileSpace.path(onNetwork("call-forwarding-on"))
	forwardingTarget    = profileSpace.path(onNetwork("call-forwarding-target"))
	forwardingToAlias   = profileSpace.path(onNetwork("forward-to-functional-alias"))
	forwardingTimeout   = profileSpace.path(onNetwork("call-forwarding-no-answer-timeout"))
	forwardingCondition = profileSpace.path(onNetwork("call-forwarding-condition"))
	// ownCondition holds those that the standard lacks.
	ownCondition = profileSpace.path(onNetwork("keyup:call-forwarding-condition"))
)

const (
	standardConditions = config.Immediate | config.NoAnswer
	everyCondition     = standardConditions | config.NotAvailable | config.Manual
	manual             = "manual"
)

func wordsOf(c config.Conditions) []string {
	return strings.FieldsFunc(c.String(), func(r rune) bool { return r == ',' || r == ' ' })
}

func (s System) writeForwarding(root *element, p *config.Profile, own config.Keys) {
	writeForwardingRights(root, p, own)
	f := p.Forwarding
	acts := f.To != "" && f.When&^config.Manual != 0
	if root.set(forwardingOn, strconv.FormatBool(acts && !f.Off)); f.Off && !acts {
		own["forwarding.enabled"] = false
	}
	root.set(forwardingTimeout, unlessZero(f.After, spellDuration))
	if f.To == "" && f.When == 0 && p.Role == "" && isDormant(root, !p.MayForwardTo.Nobody()) {
		return
	}
	for _, at := range []path{forwardingTarget, forwardingToAlias, forwardingCondition, ownCondition} {
		root.remove(at)
	}
	if f.To != "" {
		root.set(forwardingTarget, string(f.To))
		root.set(forwardingToAlias, strconv.FormatBool(s.isAlias(f.To)))
	}
	for _, word := range wordsOf(f.When & standardConditions) {
		root.add(forwardingCondition).text = word
	}
	for _, word := range wordsOf(f.When &^ standardConditions) {
		root.add(ownCondition).text = word
	}
}

// writeForwardingRights leaves to Keyup's keys only how far the two rights go, which in the standard is to anyone.
func writeForwardingRights(root *element, p *config.Profile, own config.Keys) {
	when, somewhere := p.MayForwardWhen, !p.MayForwardTo.Nobody() || !p.MayForwardManuallyTo.Nobody()
	byHand := somewhere && when.Has(config.Manual)
	root.set(allowForwarding, strconv.FormatBool(!p.MayForwardTo.Nobody()))
	root.set(allowManualInput, strconv.FormatBool(byHand))
	if len(p.MayForwardTo.IDs) > 0 {
		own["may_forward_to"] = p.MayForwardTo.Words()
	}
	if to := p.MayForwardManuallyTo; len(to.IDs) > 0 || to.Anyone != byHand {
		own["may_forward_manually_to"] = to.Words()
	}
	if somewhere {
		when |= config.Manual
	}
	if when != everyCondition {
		own["may_forward_when"] = wordsOf(when)
	}
}

// isDormant reports whether there is a target without the right or a condition. A user of Keyup
// cannot have that, so it is kept like any parameter that is not used.
func isDormant(root *element, allowed bool) bool {
	return root.first(forwardingTarget) != nil && (!allowed || root.first(forwardingCondition) == nil && root.first(ownCondition) == nil)
}

func (r *reader) forwarding(root *element, keys, own config.Keys) {
	allowed, byHand := r.forwardingRights(root, keys, own)
	to, when := nobody, []string{}
	asStored := own["allow_dormant"] != nil
	if own["role"] != nil || asStored || !isDormant(root, allowed) {
		r.boolean(root, forwardingToAlias, false) // Keyup knows which IDs are aliases.
		if target := r.one(root, forwardingTarget); target.value() != "" {
			to = string(r.id(target, target.value()))
		}
		for _, condition := range slices.Concat(root.all(forwardingCondition), root.all(ownCondition)) {
			if condition.used = true; condition.value() != "" && (byHand || asStored || condition.value() != manual) {
				when = append(when, condition.value())
			}
		}
	}
	on, enabled := r.boolean(root, forwardingOn, false), takeWords(own, "forwarding.enabled")
	switch acts := to != nobody && slices.ContainsFunc(when, func(word string) bool { return word != manual }); {
	case acts:
		keys["forwarding.enabled"] = on
	case len(enabled) == 1:
		keys["forwarding.enabled"] = enabled[0]
	default:
		keys["forwarding.enabled"] = true
	}
	keys["forwarding.to"], keys["forwarding.when"], keys["forwarding.after"] = to, when, r.duration(root, forwardingTimeout).String()
}

// forwardingRights reports whether the user may forward, and whether it may have the manual condition.
func (r *reader) forwardingRights(root *element, keys, own config.Keys) (allowed, mayHaveManual bool) {
	allowed, byHand := r.boolean(root, allowForwarding, false), r.boolean(root, allowManualInput, false)
	to, typed, when := takeWords(own, "may_forward_to"), takeWords(own, "may_forward_manually_to"), takeWords(own, "may_forward_when")
	if to == nil || !allowed {
		to = allowedWords(allowed, nil)
	}
	if typed == nil {
		typed = allowedWords(byHand, nil)
	}
	if when == nil {
		when = wordsOf(everyCondition)
	}
	if byHand || !isNobody(to) || !isNobody(typed) {
		if when = slices.DeleteFunc(when, func(word string) bool { return strings.EqualFold(word, manual) }); byHand {
			when = append(when, manual)
		}
	}
	keys["may_forward_to"], keys["may_forward_manually_to"], keys["may_forward_when"] = to, typed, when
	return allowed, slices.Contains(when, manual)
}
