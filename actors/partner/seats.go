package partner

import (
	"cmp"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/config/identity"
)

// transferGrace is how long after it has hung up a partner may still transfer the
// call. In the order of T3, the release comes first.
const transferGrace = 5 * time.Second

// seat is the part of one of the partner's users in one call.
type seat struct {
	*message.Seat
	arrival uint64
}

func (s *seat) user() identity.ID { return s.GetSelf().GetUser().GetId() }
func (s *seat) peer() identity.ID { return s.GetPeer().GetUser().GetId() }

func byArrival(a, b *seat) int { return cmp.Compare(a.arrival, b.arrival) }

func (p *Partner) seat(s *message.Seat) *seat {
	p.taken++
	p.arrivals++
	taken := &seat{s, p.arrivals}
	p.seats[s.GetCall()] = append(p.seats[s.GetCall()], taken)
	return taken
}

func (p *Partner) unseat(s *seat) {
	p.taken--
	call := s.GetCall()
	if p.seats[call] = slices.DeleteFunc(p.seats[call], func(other *seat) bool { return other == s }); len(p.seats[call]) == 0 {
		delete(p.seats, call)
	}
}

// seatOf returns a user's seat in a call, or nil.
func (p *Partner) seatOf(call message.CallID, user identity.ID) *seat {
	if i := slices.IndexFunc(p.seats[call], func(s *seat) bool { return s.user() == user }); i >= 0 {
		return p.seats[call][i]
	}
	return nil
}

// seatsWhere returns the seats that match, oldest first.
func (p *Partner) seatsWhere(matches func(*seat) bool) (seats []*seat) {
	for _, inCall := range p.seats {
		for _, s := range inCall {
			if matches(s) {
				seats = append(seats, s)
			}
		}
	}
	slices.SortFunc(seats, byArrival)
	return seats
}

// seatsBetween returns those that a request can mean. A trunk names the call, and SIP only the other party.
func (p *Partner) seatsBetween(call message.CallID, user, peer identity.ID) []*seat {
	if call == "" {
		return p.seatsWhere(func(s *seat) bool { return s.user() == user && s.peer() == peer })
	}
	if s := p.seatOf(call, user); s != nil {
		return []*seat{s}
	}
	return nil
}

// establish takes the call's word, which also restores what was lost with a node.
func (p *Partner) establish(m *message.CallEstablished) {
	s := p.seatOf(m.GetCall(), m.GetSelf().GetUser().GetId())
	switch {
	case s == nil:
		s = p.seat(&message.Seat{Call: m.GetCall()})
	case s.GetEpoch() > m.GetEpoch():
		return
	}
	s.Left = s.GetLeft() && s.GetSelf().GetLeg() == m.GetSelf().GetLeg()
	s.Self, s.Peer, s.Epoch, s.Established, s.Emergency = m.GetSelf(), m.GetPeer(), m.GetEpoch(), true, m.GetEmergency()
	p.evictIfBarred(s)
}

// leave keeps the seat until the call has ended, as not every Leave ends it.
func (p *Partner) leave(m *message.Leave) {
	if s := p.seatOf(m.GetCall(), m.GetUser()); s != nil && s.GetSelf().GetLeg() == m.GetLeg() {
		s.Left = s.GetLeft() || m.GetCause() != message.Cause_FORWARDED
	}
	p.settleByLeave(m)
	p.send(message.ToCall(m.GetCall(), m))
}

func (p *Partner) callEnded(m *message.CallEnded) {
	s := p.seatOf(m.GetCall(), m.GetUser())
	if s == nil || s.GetEpoch() > m.GetEpoch() {
		return
	}
	if p.unseat(s); s.GetEstablished() && s.GetLeft() {
		s.Until = message.At(p.now.Add(transferGrace))
		p.vacated = append(p.vacated, s)
	}
}

func (p *Partner) expireVacated() {
	for len(p.vacated) > 0 && p.vacated[0].GetUntil() <= message.At(p.now) {
		p.vacated = p.vacated[1:]
	}
}

// evict takes the partner's user out of a call.
func (p *Partner) evict(s *seat, cause message.Cause) {
	p.unseat(s)
	p.send(message.ToCall(s.GetCall(), &message.Leave{Call: s.GetCall(), User: s.user(), Leg: s.GetSelf().GetLeg(), Cause: cause, Evicted: true}))
}

func (p *Partner) evictIfBarred(s *seat) {
	if !p.settings().Enabled || !p.speaksFor(s.user()) {
		p.evict(s, message.Cause_PARTNER_CUT_OFF)
	}
}

// review ends the calls of a partner that is cut off, or of a domain that it has lost.
// Its other settings hold for new calls.
func (p *Partner) review() {
	for _, s := range p.seatsWhere(anySeat) {
		p.evictIfBarred(s)
	}
}

func anySeat(*seat) bool { return true }

// takeCensus asks after calls that may have died with a node.
func (p *Partner) takeCensus(census *message.Census) {
	if census.Disrupted() {
		for _, s := range p.seatsWhere(anySeat) {
			p.send(message.ToCall(s.GetCall(), &message.Enquiry{Call: s.GetCall(), User: s.user()}))
		}
	}
}

// These keep the luggage within one message between nodes. A call that rings and is
// left behind cannot be forwarded, and a referral goes unreported.
const maxPackedSeats, maxPackedReferrals = 200, 40

// Pack returns what the actor on another node needs. Established calls tell it of
// themselves, as they do whenever the nodes change.
func (p *Partner) Pack() *message.PartnerLuggage {
	luggage := &message.PartnerLuggage{
		Referrals: p.referrals[max(0, len(p.referrals)-maxPackedReferrals):], Expected: p.expected[max(0, len(p.expected)-maxPackedReferrals):],
	}
	ringing := p.seatsWhere(func(s *seat) bool { return !s.GetEstablished() })
	for _, s := range ringing[:min(len(ringing), maxPackedSeats)] {
		luggage.Seats = append(luggage.Seats, s.Seat)
	}
	return luggage
}

func (p *Partner) unpack(luggage *message.PartnerLuggage) {
	for _, packed := range luggage.GetSeats() {
		if p.seatOf(packed.GetCall(), packed.GetSelf().GetUser().GetId()) == nil {
			p.seat(proto.CloneOf(packed))
		}
	}
	p.referrals, p.expected = slices.Concat(luggage.GetReferrals(), p.referrals), slices.Concat(luggage.GetExpected(), p.expected)
}
