package records

import (
	"cmp"
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"time"

	"keyup/actors/message"
	"keyup/cluster/journal"
	"keyup/config/identity"
)

// stored is a record as a journal has it, with its ladder packed.
type stored struct {
	CallRecord
	Lanes []identity.ID        `json:"lanes,omitempty"`
	Steps []message.PackedStep `json:"steps,omitempty"`
}

// pack returns a journal's entry. One that would be too large loses its lists.
func (k *Keeper) pack(t *message.Trail) []byte {
	s := k.store(t, time.Time{})
	data, _ := json.Marshal(s) // It holds nothing that JSON cannot.
	if len(data) > journal.MaxEntry {
		s.LadderOmitted += len(s.Steps)
		s.Lanes, s.Steps, s.Candidates, s.Rung, s.ForwardedBy = nil, nil, nil, nil, nil
		data, _ = json.Marshal(s)
	}
	return data
}

// withLadder returns the record in full.
func (s stored) withLadder() CallRecord {
	record := s.CallRecord
	for i, packed := range s.Steps {
		step, ok := packed.Unpack(s.Lanes)
		if !ok {
			continue
		}
		shown := CallStep{Time: s.Started.Add(step.After), From: Server, To: Server, Label: "Steps left out", Note: strconv.Itoa(s.LadderOmitted)}
		if i == message.KeptFirst && s.LadderOmitted > 0 {
			record.Ladder = append(record.Ladder, shown)
		}
		shown.Label, shown.Note = step.Label, step.Note
		switch step.Way {
		case message.Received:
			shown.From = string(step.User)
		case message.Sent:
			shown.To = string(step.User)
		case message.Remark:
		}
		record.Ladder = append(record.Ladder, shown)
	}
	return record
}

// store returns the record of a trail. Only that of a live call needs now.
func (k *Keeper) store(t *message.Trail, now time.Time) stored {
	r := CallRecord{
		ID: t.GetCall(), Chain: t.ChainID(), Previous: t.GetPrevious(), ForwardedBy: t.GetForwarders(), Node: k.Node, State: Calling,
		Caller: k.partyOf(t.GetCaller()), Callee: k.partyOf(t.GetCallee()), Candidates: t.GetCandidates(), Mode: modes[t.GetMode()],
		Floor: t.GetFloor(), Emergency: t.GetEmergency(), Talker: t.GetTalker(), Held: t.GetHeld(),
		Started: timeOf(t.GetStarted()), Rang: timeOf(t.GetRang()), Answered: timeOf(t.GetAnswered()), Ended: timeOf(t.GetEnded()),
		DurationMS: durationOf(t, now).Milliseconds(), ReleasedBy: t.GetReleasedBy(), Left: turnOf(t.GetLeft()),
		TakeOvers: t.GetEpoch(), LadderOmitted: int(t.GetOmitted()),
	}
	if t.GetIndicator() != message.Indicator_NO_INDICATOR || r.Previous != "" {
		r.Via = turnKinds[t.GetIndicator()]
	}
	if len(r.Candidates) > 0 && len(t.GetLanes()) > 1 {
		r.Rung = t.GetLanes()[1:]
	}
	switch {
	case !r.Ended.IsZero():
		r.State, r.Outcome, r.Cause = Ended, outcomeOf(t), causeOf(t)
		r.Emergency, r.Talker, r.Held = t.GetWasEmergency(), "", false
	case !r.Answered.IsZero():
		r.State = Active
	case !r.Rang.IsZero():
		r.State = Ringing
	}
	return stored{r, t.GetLanes(), t.GetSteps()}
}

func (k *Keeper) partyOf(p *message.TrailParty) CallParty {
	party := CallParty{
		ID: p.ID(), Name: p.GetUser().GetName(), Alias: p.GetAlias(), Plain: p.GetPlain(),
		Bursts: p.GetBursts(), Packets: p.GetPackets(), Octets: p.GetOctets(),
	}
	if partner := k.PartnerOf(party.ID); partner != nil {
		party.Partner = partner.Name
	}
	return party
}

func timeOf(at message.Instant) time.Time {
	if at == 0 {
		return time.Time{}
	}
	return at.Time().UTC().Truncate(time.Microsecond)
}

func durationOf(t *message.Trail, now time.Time) time.Duration {
	if t.GetAnswered() == 0 {
		return 0
	}
	return max(0, time.Duration(cmp.Or(t.GetEnded(), message.At(now))-t.GetAnswered()))
}

var (
	modes     = map[message.Mode]string{message.Mode_MANUAL: "manual", message.Mode_AUTOMATIC: "automatic", message.Mode_FORCED_AUTOMATIC: "forced-automatic"}
	turnKinds = map[message.Indicator]TurnKind{
		message.Indicator_NO_INDICATOR: Resolution, message.Indicator_FORWARDING: Forwarding, message.Indicator_TRANSFER: Transfer,
	}
	reasons = map[message.ForwardingReason]string{
		message.ForwardingReason_IMMEDIATE: "immediate", message.ForwardingReason_NOT_ANSWERED: "no-answer",
		message.ForwardingReason_NOT_AVAILABLE: "not-available", message.ForwardingReason_MANUAL_INPUT: "manual",
	}
)

func turnOf(t *message.Turn) *CallTurn {
	if t == nil {
		return nil
	}
	turn := &CallTurn{
		Kind: turnKinds[t.GetIndicator()], Reason: reasons[t.GetReason()], By: t.GetBy(), User: t.GetUser(), To: t.GetTarget(),
		Alias: t.GetAlias(), Consultation: t.GetConsultation(),
	}
	if t.GetAnnounced() {
		turn.Reason = "announced"
	} else if turn.Kind == Transfer {
		turn.Reason = "blind"
	}
	return turn
}

func causeOf(t *message.Trail) string {
	if t.GetCause() == message.Cause_NO_CAUSE {
		return "bad-request"
	}
	return strings.ReplaceAll(t.GetCause().Label(), "_", "-")
}

// faults are the causes that mean that something is broken.
var faults = []message.Cause{
	message.Cause_CALLEE_FAILED, message.Cause_MEDIA_UNACCEPTABLE, message.Cause_NO_RESOURCES, message.Cause_SHUTTING_DOWN,
	message.Cause_INTERNAL_ERROR, message.Cause_NODE_LOST, message.Cause_SIGNALLING_LOST, message.Cause_PARTNER_UNREACHABLE,
}

// misses are the outcomes of calls that were not answered. Any other cause is a refusal.
var misses = map[message.Cause]CallOutcome{
	message.Cause_FORWARDED: Forwarded, message.Cause_ALIAS_RESOLVED: Resolved, message.Cause_NO_ANSWER: Unanswered,
	message.Cause_DECLINED: Declined, message.Cause_BUSY: Busy, message.Cause_UNREACHABLE: Unreachable,
	message.Cause_CANCELLED: Cancelled, message.Cause_HUNG_UP: Cancelled, message.Cause_LOGGED_OFF: Cancelled,
	message.Cause_PREEMPTED: Cancelled, message.Cause_RELEASED_BY_OPERATOR: Cancelled, message.Cause_NOT_SELECTED: Cancelled,
}

func outcomeOf(t *message.Trail) CallOutcome {
	switch cause := t.GetCause(); {
	case t.GetLeft().GetIndicator() == message.Indicator_TRANSFER, cause == message.Cause_TRANSFERRED:
		return Transferred
	case slices.Contains(faults, cause):
		return Failed
	case t.GetAnswered() != 0:
		return Completed
	default:
		return cmp.Or(misses[cause], Refused)
	}
}
