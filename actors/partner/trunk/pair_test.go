package trunk

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/actors/partner/wire"
	"keyup/config/identity"
)

// pair is two systems' trunks, on a virtual clock, with a link that loses, repeats and reorders frames.
type pair struct {
	*testing.T
	dice           *rand.Rand
	loss           float64
	now            time.Time
	agenda         []event
	caller, callee *side
}

type event struct {
	at time.Time
	do func()
}

// side is one system. It stands in for the call and the partner's actor, and notes what they are told.
type side struct {
	*pair
	other  *side
	trunks map[message.LegID]*Trunk
	dead   map[message.LegID]bool
	leg    message.LegID // The one that the call counts on, or "" once it is over.
	call   message.CallID
	state  *message.LegState

	// own is this side's latest description, and theirs the latest of the other's that the call has.
	own, theirs []byte
	versions    int
	answered    bool
	transfers   int
	transferor  identity.ID
	taken       []bool
	left        []message.Cause
	offences    []Refuse
}

func newPair(t *testing.T, seed uint64, loss float64) *pair {
	p := &pair{T: t, dice: rand.New(rand.NewPCG(seed, 0)), loss: loss, now: time.Unix(1e9, 0)}
	p.caller = &side{pair: p, trunks: map[message.LegID]*Trunk{}, dead: map[message.LegID]bool{}, call: "a/call", leg: message.TrunkID("a", "fire", "x")}
	p.callee = &side{pair: p, trunks: map[message.LegID]*Trunk{}, dead: map[message.LegID]bool{}, other: p.caller}
	p.caller.other = p.callee
	p.caller.tell(&message.Invitation{Request: &message.PrivateCallRequest{
		Call: p.caller.call, Caller: &message.Party{User: &message.Named{Id: "sip:alice@example.org"}}, Callee: "sip:erin@fire.example", Sdp: p.caller.describe(),
	}})
	return p
}

func (p *pair) after(delay time.Duration, do func()) {
	p.agenda = append(p.agenda, event{p.now.Add(delay), do})
}

// run lets time pass, and takes what is due in order.
func (p *pair) run(duration time.Duration) {
	for end := p.now.Add(duration); ; {
		slices.SortStableFunc(p.agenda, func(a, b event) int { return a.at.Compare(b.at) })
		next, do := end, func() {}
		if len(p.agenda) > 0 && p.agenda[0].at.Before(next) {
			first := p.agenda[0]
			next, do = first.at, func() { p.agenda = p.agenda[1:]; first.do() }
		}
		for _, s := range []*side{p.caller, p.callee} {
			for _, id := range slices.Sorted(maps.Keys(s.trunks)) {
				if due := s.trunks[id].Deadline(); host.Earliest(due, next).Before(next) {
					next, do = due, func() { s.step(id, nil) }
				}
			}
		}
		if p.now = next; next.Equal(end) {
			return
		}
		do()
	}
}

func (s *side) describe() []byte {
	s.versions++
	s.own = fmt.Append(nil, "version ", s.versions)
	return s.own
}

// tell sends the call's trunk a message. Those between actors are neither lost nor reordered.
func (s *side) tell(m proto.Message) {
	if leg := s.leg; leg != "" {
		s.after(time.Millisecond, func() { s.step(leg, m) })
	}
}

func (s *side) step(id message.LegID, m proto.Message) {
	if s.trunks[id] == nil {
		here := id.Node()
		if s.dead[id] {
			here = "stand-in"
		}
		s.trunks[id] = New(id, here)
	}
	effects := s.trunks[id].Step(s.now, m)
	if s.trunks[id].Closed() {
		delete(s.trunks, id)
	}
	for _, effect := range effects {
		switch effect := effect.(type) {
		case Transmit:
			s.transmit(effect.Frame)
		case Send:
			s.hear(id, effect.Message)
		case Refuse:
			s.offences = append(s.offences, effect)
		}
	}
}

func (s *side) transmit(frame *wire.Frame) {
	if err := check(frame); err != nil {
		s.Fatalf("%v: %v", frame, err)
	}
	_, to := readEnd(frame.GetTo())
	if to == "" {
		to = message.TrunkID("b", "police", "y")
	}
	for copies := 1; copies <= 2 && frame.GetOutcome() == nil; copies++ {
		if s.dice.Float64() >= s.loss && (copies == 1 || s.dice.Float64() < s.loss) {
			s.after(time.Duration(1+s.dice.IntN(80))*time.Millisecond, func() { s.other.step(to, frame) })
		}
	}
}

func (s *side) hear(from message.LegID, m proto.Message) {
	switch m := m.(type) {
	case *message.PrivateCallRequest:
		s.call, s.leg, s.theirs = m.GetCall(), from, m.GetSdp()
		s.tell(&message.Ringing{})
	case *message.Detour:
		if s.leg == "" {
			m.Lost = true
			s.after(time.Millisecond, func() { s.step(from, m) })
		} else if s.leg != from {
			s.tell(m)
		}
	case *message.ReferralOutcome:
		s.taken = append(s.taken, m.GetTaken())
	default:
		if from == s.leg {
			s.hearOwnTrunk(m)
		}
	}
}

func (s *side) hearOwnTrunk(m proto.Message) {
	switch m := m.(type) {
	case *message.PrivateCallResponse:
		s.answered, s.theirs = true, m.GetSdp()
	case *message.LegState:
		s.state = m
	case *message.MediaOffer:
		s.theirs = m.GetSdp()
		s.tell(&message.MediaAnswer{Sdp: s.own})
	case *message.MediaAnswer:
		s.theirs = m.GetSdp()
	case *message.TransferRequest:
		s.transfers, s.transferor = s.transfers+1, m.GetBy()
		m.AwaitsOutcome = true
		s.tell(&message.TransferResponse{Request: m})
	case *message.Leave:
		s.left, s.leg = append(s.left, m.GetCause()), ""
	}
}

func (s *side) answer() {
	s.answered = true
	s.tell(&message.PrivateCallResponse{Sdp: s.describe(), StandingSdp: s.own})
}

func (s *side) offer() { s.tell(&message.MediaOffer{Sdp: s.describe()}) }

func (s *side) release(cause message.Cause) {
	s.tell(&message.Release{Cause: cause})
	s.leg = ""
}

// takeOver gives the call a new trunk, and returns the former. That lives on unless it is killed.
func (s *side) takeOver() (former message.LegID) {
	state := proto.CloneOf(s.state)
	state.Sequence += message.SequenceLeap
	former, s.leg = s.leg, s.leg.Successor(message.NodeName(fmt.Sprint("heir", state.GetSequence())), state.GetSequence())
	s.state = state
	s.tell(&message.Transplant{Call: s.call, State: state, Sdp: s.describe()})
	return former
}

func (s *side) kill(leg message.LegID) {
	delete(s.trunks, leg)
	s.dead[leg] = true
}

// established returns a pair whose call is up. The link has lost nothing so far.
func established(t *testing.T, seed uint64) *pair {
	p := newPair(t, seed, 0)
	p.run(time.Second)
	p.callee.answer()
	p.run(time.Second)
	return p
}

func (p *pair) expectNothingLeft() {
	p.Helper()
	if p.run(2 * time.Minute); len(p.caller.trunks)+len(p.callee.trunks) > 0 {
		p.Fatalf("left over: %v and %v", p.caller.trunks, p.callee.trunks)
	}
}

func (p *pair) expectAgreement() {
	p.Helper()
	for _, s := range []*side{p.caller, p.callee} {
		if s.left != nil || !slices.Equal(s.theirs, s.other.own) {
			p.Fatalf("a side has %q for the other's %q, and left for %v", s.theirs, s.other.own, s.left)
		}
	}
}
