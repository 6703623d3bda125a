package explain

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"keyup/actors/message"
	"keyup/config"
	"keyup/config/identity"
)

// This file puts into words what the machines have done. It decides nothing.

func (r *rehearsal) note(format string, args ...any) {
	r.told.Notes = append(r.told.Notes, fmt.Sprintf(format, args...))
}

func (r *rehearsal) add(hop ExplainedHop, why reason) {
	hop.AfterMS, hop.Name = r.stage.Now.Sub(r.told.At).Milliseconds(), r.profile(hop.Asked).Name
	if alias := r.Directory.Alias(hop.Asked); alias != nil {
		hop.Name = alias.Name
	}
	if a := r.attempt; a != nil && hop.Asked == a.target {
		hop.Alias = a.request.GetCalledAlias()
	}
	hop.Rule, hop.Why, hop.Settings = why.rule, why.why, why.settings
	r.told.Hops = append(r.told.Hops, hop)
}

// tellInvited reports whether the call now waits for somebody to pick up.
func (r *rehearsal) tellInvited() bool {
	a := r.attempt
	if system := r.Directory.PartnerOf(a.target); system != nil {
		r.tellBorder(system)
		return false
	}
	callee, mode := r.name(a.target), a.invited[0].GetRequest().GetMode()
	hop := ExplainedHop{
		Asked: a.target, Outcome: Rings, What: fmt.Sprintf("It rings %s, on %s.", callee, count(len(a.invited), "client", "clients")),
		IfAnswered: fmt.Sprintf("If %s answers, %s is connected to %[1]s.", callee, r.name(r.From)),
	}
	why := because("P2", "%s is registered, and the call is manual.", callee)
	if mode != message.Mode_MANUAL {
		hop = ExplainedHop{Asked: a.target, Outcome: Connects, What: fmt.Sprintf("It connects to %s, with no ringing.", callee)}
		why = because("P2", "%s is registered, and the call is automatic.", callee)
		if r.Mode == message.Mode_MODE_UNSTATED {
			why = because("P2", "The call asks for no mode, and the latest client of %s is set to answer by itself.", callee)
		}
	}
	if a.preempts {
		hop.What += fmt.Sprintf(" As an emergency, it ends the oldest ordinary call of %s (P10).", callee)
		why = why.by(r.callLimit(a.target))
	}
	r.told.Rings = true
	r.add(hop, why)
	return hop.Outcome == Rings
}

func (r *rehearsal) tellBorder(system *config.Partner) {
	target, domains := r.attempt.target, ofPartner(system, "domains", system.Domains)
	if !r.Copies.LinkUp(system.Name) {
		why := because("X1", "%s belongs to partner %s, and the link to it is down.", r.name(target), system.Name)
		r.refuse(target, message.Cause_PARTNER_UNREACHABLE, why.by(domains))
		return
	}
	r.told.Rings = true
	r.add(ExplainedHop{Asked: target, Outcome: ToPartner, What: fmt.Sprintf("It is offered to partner %s, whose own rules decide the rest.", system.Name)},
		because("X1", "%s belongs to that partner, and the link to it is up.", r.name(target)).by(domains))
}

// tellEnd tells how an attempt has ended: in a referral, or for good.
func (r *rehearsal) tellEnd() {
	a := r.attempt
	switch diversion := a.decision.GetDiversion(); {
	case a.cause == message.Cause_FORWARDING_LIMIT:
		r.refuse(a.target, a.cause, r.whyStopped(diversion))
	case a.cause == message.Cause_FORWARDED, a.choice != nil && diversion != nil:
		next := diversion.GetTarget().GetId()
		r.add(ExplainedHop{Asked: a.target, Outcome: Forwarded, Next: next, What: fmt.Sprintf("It is forwarded to %s.", r.name(next))}, r.whyForwarded(diversion))
		if a.choice != nil {
			r.tellChoice()
		}
	case a.choice != nil:
		r.tellChoice()
	case a.cause == message.Cause_NO_ANSWER:
		r.end(ExplainedHop{Asked: a.target, Outcome: Unanswered, What: "The call ends unanswered."}, a.cause,
			because("F5", "%s has not answered, and has no forwarding on no answer in force.", r.name(a.target)).by(r.ofService("calls.ring_timeout")))
	case a.decision == nil && a.request == nil:
		r.refuse(r.From, a.cause, r.whyNotPlaced())
	default:
		r.refuse(a.target, a.cause, r.whyNotTaken())
	}
}

func (r *rehearsal) refuse(asked identity.ID, cause message.Cause, why reason) {
	r.end(ExplainedHop{Asked: asked, Outcome: Refused, What: "The call fails."}, cause, why)
}

func (r *rehearsal) end(hop ExplainedHop, cause message.Cause, why reason) {
	hop.Cause = strings.ReplaceAll(cause.Label(), "_", "-")
	if a := r.attempt; a != nil && a.release != nil && a.release.GetCause() != cause {
		hop.What += fmt.Sprintf(" %s is told only %q (P5).", r.name(r.From), a.release.GetCause().Words())
		why = why.by(r.ofUser(a.target, "hide_failure_reasons"))
	}
	r.add(hop, why)
}

var selections = map[config.Selection]string{
	config.SelectFirst: "has held it longest", config.SelectLast: "activated it last", config.SelectRoundRobin: "has the next turn",
	config.SelectIdle: "is in the fewest calls", config.SelectNone: "is the only one",
}

func (r *rehearsal) tellChoice() {
	a, id := r.attempt, r.attempt.choice.GetAlias()
	holders := r.copied.aliases[id].GetHolders()
	selection := DecidingSetting{Key: "selection", Value: string(config.SelectFirst), Source: InAlias, Of: string(id)}
	if alias := r.Directory.Alias(id); alias != nil {
		selection.Value = cmp.Or(string(alias.Selection), selection.Value)
	}
	others := slices.DeleteFunc(slices.Clone(holders), func(h *message.AliasCopy_Holder) bool {
		return slices.Contains(a.query.GetExcept(), h.GetUser()) || !r.profile(h.GetUser()).MayTakeCalls
	})
	has := fmt.Sprintf("%s has %s", r.name(id), count(len(holders), "holder", "holders"))
	switch chosen := cmp.Or(a.choice.GetHolders()...); {
	case chosen != "":
		why := because("A5", "%s. Of those who can take this call, %s %s.", has, r.name(chosen), selections[config.Selection(selection.Value)])
		if len(holders) == 1 {
			why = because("A4", "%s is the only holder of %s.", r.name(chosen), r.name(id))
		}
		r.add(ExplainedHop{Asked: id, Outcome: Resolved, Next: chosen, What: fmt.Sprintf("The alias chooses %s.", r.name(chosen))}, why.by(selection))
	case len(holders) == 0:
		r.refuse(id, a.cause, because("A4", "Nobody holds %s now.", r.name(id)))
	case len(others) == 0:
		r.refuse(id, a.cause, because("A5", "%s, but none other than the caller, those who have forwarded this call, and those who may not take calls.", has))
	default:
		r.refuse(id, a.cause, because("A5", "%s, and is set to choose none of several.", has).by(selection))
	}
}

func (r *rehearsal) summarise() {
	var parts []string
	for _, hop := range r.told.Hops {
		after := ""
		if len(parts) > 0 {
			after = fmt.Sprintf(" after %v", time.Duration(hop.AfterMS)*time.Millisecond)
		}
		switch hop.Outcome {
		case Rings:
			parts = append(parts, "rings "+r.name(hop.Asked)+after)
		case Connects:
			parts = append(parts, "connects to "+r.name(hop.Asked)+after)
		case ToPartner:
			parts = append(parts, "goes to the partner system of "+r.name(hop.Asked)+after)
		case Refused:
			cause := strings.ReplaceAll(hop.Cause, "-", " ")
			if hop.Rule == "F10" { // A loop and a limit have one cause.
				cause = "forwarding loop"
			}
			parts = append(parts, fmt.Sprintf("fails%s (%s)", after, cause))
		case Forwarded, Resolved, Unanswered:
		}
	}
	r.told.Summary = fmt.Sprintf("A call from %s to %s %s.", r.name(r.From), r.name(r.To), strings.Join(parts, ", and if unanswered "))
}
