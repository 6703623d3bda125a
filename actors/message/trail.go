package message

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"keyup/config/identity"
)

// A ladder keeps its first KeptFirst steps, and its latest, up to MaxSteps.
const (
	MaxSteps  = 64
	KeptFirst = 24
	maxNote   = 160
)

// Way says which way a step goes.
type Way byte

// The ways of a step. A remark stays at the server.
const (
	Received Way = '>'
	Sent     Way = '<'
	Remark   Way = '*'
)

// A Step is a rung of a call's ladder.
type Step struct {
	// After is the time since the call's start.
	After       time.Duration
	Way         Way
	User        identity.ID
	Label, Note string
}

// A PackedStep is a [Step] as it is kept: microseconds, way and lane, label and note, as in "1520 <1 INVITE|manual".
type PackedStep string

// Add adds a step to the ladder.
func (x *Trail) Add(now time.Time, way Way, user identity.ID, label, note string) {
	lane := slices.Index(x.Lanes, user)
	if lane < 0 && way != Remark {
		lane, x.Lanes = len(x.Lanes), append(x.Lanes, user)
	}
	text := strconv.AppendInt(make([]byte, 0, 64), int64(At(now)-x.Started)/int64(time.Microsecond), 10)
	text = strconv.AppendInt(append(text, ' ', byte(way)), int64(max(lane, 0)), 10)
	text = append(append(text, ' '), label...)
	if len(note) > maxNote {
		note = strings.ToValidUTF8(note[:maxNote], "") + "…"
	}
	if note != "" {
		text = append(append(text, '|'), note...)
	}
	if len(x.Steps) >= MaxSteps {
		x.Steps, x.Omitted = slices.Delete(x.Steps, KeptFirst, KeptFirst+1), x.Omitted+1
	}
	x.Steps = append(x.Steps, PackedStep(text))
}

// Unpack reports false for a step that is damaged.
func (p PackedStep) Unpack(lanes []identity.ID) (step Step, ok bool) {
	fields := strings.SplitN(string(p), " ", 3)
	if len(fields) < 3 || fields[1] == "" {
		return step, false
	}
	after, timeErr := strconv.ParseInt(fields[0], 10, 64)
	lane, laneErr := strconv.Atoi(fields[1][1:])
	if timeErr != nil || laneErr != nil || lane < 0 || lane >= len(lanes) {
		return step, false
	}
	step = Step{After: time.Duration(after) * time.Microsecond, Way: Way(fields[1][0]), User: lanes[lane]}
	step.Label, step.Note, _ = strings.Cut(fields[2], "|")
	return step, true
}

// ChainID returns the first call of the chain, which may be this one.
func (x *Trail) ChainID() CallID { return cmp.Or(x.GetChain(), x.GetCall()) }

// ID returns the party's user, or the alias that was called.
func (x *TrailParty) ID() identity.ID { return x.GetUser().GetId() }

// Trail returns that of a call which begins with this request.
func (x *PrivateCallRequest) Trail(now time.Time) *Trail {
	caller := x.GetCaller()
	t := &Trail{
		Call: x.GetCall(), Chain: caller.GetChain(), Previous: caller.GetPrevious(), Started: At(now),
		Caller:     &TrailParty{User: caller.GetUser(), Alias: caller.GetAlias(), Plain: caller.GetPlain()},
		Callee:     &TrailParty{User: &Named{Id: x.GetCallee()}, Alias: x.GetCalledAlias()},
		Candidates: x.GetCandidates(), Mode: x.GetMode(), Indicator: x.GetIndicator(), Emergency: x.GetEmergency(), WasEmergency: x.GetEmergency(),
	}
	for _, hop := range x.GetHistory() {
		t.Forwarders = append(t.Forwarders, hop.GetBy().GetId())
	}
	var note string
	if x.FirstToAnswer() {
		note = "first to answer"
	} else if x.GetCallee() != "" {
		note = "to " + string(x.GetCallee())
	}
	t.Add(now, Received, t.Caller.ID(), "INVITE", note)
	return t
}

// Refused returns the envelope that has an attempt recorded, though no call begins.
func (x *PrivateCallRequest) Refused(now time.Time, cause Cause) Envelope {
	t := x.Trail(now)
	t.Cause, t.Ended = cause, t.Started
	return ToCall(x.GetCall(), &CallRefused{Trail: t})
}

// Link returns the chain of the call that a referral asks for, and the call before it.
func (x *Referral) Link() (chain, previous CallID) {
	previous = cmp.Or(x.Call(), x.GetResolution().GetCall())
	return cmp.Or(x.GetParty().GetChain(), previous), previous
}

// Turn returns what a trail keeps of the referral.
func (x *Referral) Turn() *Turn {
	turn := &Turn{Indicator: x.Indicator(), By: x.By(), User: x.GetParty().GetUser().GetId(), Target: x.Target()}
	switch request := x.GetRequest().(type) {
	case *Referral_Forwarding:
		history := request.Forwarding.GetHistory()
		turn.Reason, turn.Alias = history[len(history)-1].GetReason(), request.Forwarding.GetTargetAlias().GetId()
	case *Referral_Transfer:
		transfer := request.Transfer
		turn.Alias, turn.Consultation = transfer.GetTargetAlias(), transfer.GetConsultationCall()
		if turn.Announced = transfer.GetConsulted() != "" || transfer.GetReplaces() != ""; transfer.ByOperator() {
			turn.By = ""
		}
	case *Referral_Resolution:
		alias := request.Resolution.GetAlias()
		turn.Indicator, turn.By, turn.Alias, turn.Target = Indicator_NO_INDICATOR, alias, alias, request.Resolution.GetHolder()
	}
	return turn
}
