package user

import (
	"cmp"
	"slices"

	"keyup/actors/message"
	"keyup/config/identity"
)

// participation is the user's part in one call.
type participation struct {
	call  message.CallID
	order uint64
	epoch uint32
	// seats has one entry, except while several clients ring.
	seats []seat
	// alias is the one that the user is known by in the call.
	alias identity.ID
	// peer has no user until a first-to-answer call of this user's is answered.
	peer *message.Party
	// dialog is the client's name for the call, once it is established.
	dialog      message.DialogName
	established bool
	emergency   bool
	// forwardable is set while it is this user alone that is rung (F7, P11).
	forwardable bool
	// place is set if it is to have the place of another of the user's calls.
	place place
}

// seat is a client in a call.
type seat struct {
	leg    message.LegID
	client *message.Client
}

func (p *participation) peerID() identity.ID { return p.peer.GetUser().GetId() }

func (p *participation) isSeated(matches func(seat) bool) bool {
	return slices.ContainsFunc(p.seats, matches)
}

func onLeg(leg message.LegID) func(seat) bool { return func(s seat) bool { return s.leg == leg } }

func ofClient(client *message.Client) func(seat) bool {
	return func(s seat) bool { return s.client.GetKey() == client.GetKey() }
}

// isNew reports whether the user has yet to hear of a call.
func (u *User) isNew(id message.CallID) bool {
	return u.calls[id] == nil && !slices.Contains(u.recent, deed{call: id})
}

func (u *User) join(p *participation) {
	if u.calls == nil {
		u.calls = map[message.CallID]*participation{}
	}
	u.joined++
	p.order = u.joined
	u.calls[p.call] = p
}

func (u *User) forget(id message.CallID) {
	delete(u.calls, id)
	u.recent.first(deed{call: id})
}

func (u *User) callEnded(m *message.CallEnded) {
	if p := u.calls[m.GetCall()]; p == nil || p.epoch <= m.GetEpoch() {
		u.forget(m.GetCall())
	}
}

func (u *User) establish(m *message.CallEstablished) {
	p, leg := u.calls[m.GetCall()], m.GetSelf().GetLeg()
	forgotten := u.isNew(m.GetCall()) && find(u.clients, message.HasKey(m.GetSelf().GetClient())) != nil // With the node that had this actor.
	switch {
	case p != nil && p.epoch > m.GetEpoch():
		return
	case m.GetAgain(), forgotten:
		p = u.rejoin(m)
	case p == nil || !p.isSeated(onLeg(leg)): // The user has left: nobody would ever release the call.
		u.send(message.ToCall(m.GetCall(), &message.Leave{Call: m.GetCall(), User: u.id, Leg: leg, Cause: message.Cause_HUNG_UP, Evicted: true}))
		return
	}
	p.seats = slices.DeleteFunc(p.seats, func(s seat) bool { return s.leg != leg })
	p.established, p.forwardable, p.emergency = true, false, m.GetEmergency()
	p.peer, p.dialog = m.GetPeer(), m.GetSelf().GetDialog()
	u.takePlace(p)
}

// leave forgets the call with its last leg, so that a forwarding already on its way
// to a caller who has cancelled finds nothing to forward. One that was quicker
// loses its grant. A transfer's grant stays: the transferee may hang up first.
func (u *User) leave(m *message.Leave) {
	p := u.calls[m.GetCall()]
	if p != nil {
		p.seats = slices.DeleteFunc(p.seats, onLeg(m.GetLeg()))
	}
	if p == nil || len(p.seats) == 0 {
		u.forget(m.GetCall())
	}
	u.dropGrants(func(g *message.Grant) bool {
		return g.GetCall() == m.GetCall() && (g.GetIndicator() != message.Indicator_TRANSFER || g.GetResolved())
	})
	u.send(message.ToCall(m.GetCall(), m))
}

// evict takes the clients that match out of a call.
func (u *User) evict(p *participation, cause message.Cause, matches func(seat) bool) {
	for _, s := range slices.Clone(p.seats) {
		if matches(s) {
			u.leave(&message.Leave{Call: p.call, User: u.id, Leg: s.leg, Cause: cause, Evicted: true})
		}
	}
}

// callsWhere returns the calls that match, oldest first.
func (u *User) callsWhere(matches func(*participation) bool) []*participation {
	var calls []*participation
	for _, p := range u.calls {
		if matches(p) {
			calls = append(calls, p)
		}
	}
	slices.SortFunc(calls, func(a, b *participation) int { return cmp.Compare(a.order, b.order) })
	return calls
}

// oldestCall returns the oldest call that matches, or nil.
func (u *User) oldestCall(matches func(*participation) bool) *participation {
	return cmp.Or(u.callsWhere(matches)...)
}
