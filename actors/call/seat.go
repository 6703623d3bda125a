package call

import (
	"math"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/media/floor"
	"keyup/media/rtp"
)

// maxFormer bounds the former legs of one party that await their dismissal.
const maxFormer = 4

// movePatience outlasts a SIP transaction, after which a new leg has its say, unless that is lost.
const movePatience = 40 * time.Second

// drainSpread keeps all the legs of a node that drains from leaving it at once.
const drainSpread = 1500 * time.Millisecond

// noteLeg keeps what a leg reports of its dialog, and moves it if it asks.
func (c *Call) noteLeg(state *message.LegState) {
	side, isParty := c.sideOf(state.GetLeg())
	if !isParty {
		return
	}
	p := &c.parties[side]
	if p.leg = state; state.GetClient() != p.GetClient() {
		p.amend(func(p *message.Party) { p.Client = state.GetClient() })
	}
	if c.phase == established && p.stranded() && c.census.Hosts(state.GetFlow().Node()) {
		c.reseat(side)
		c.announce()
	}
}

// stranded reports whether the party's leg is not at the node of its client's flow.
func (p *party) stranded() bool { return p.leg != nil && p.leg.GetFlow().Node() != p.GetLeg().Node() }

// reseat gives a party's dialog to a new leg, which sends the client a re-INVITE.
// That is at the client's node, or else here, until the client has registered again.
func (c *Call) reseat(side rtp.Side) {
	p := &c.parties[side]
	state := proto.CloneOf(p.leg)
	// Speech follows a new relay soonest by the way that is known to work, which a NAT may require.
	if !c.tentative || !c.census.Hosts(state.GetFlow().Node()) {
		state.Flow = c.census.Reach(state.GetFlow())
	}
	node := state.GetFlow().Node()
	if !c.census.Hosts(node) {
		node = c.census.GetHere()
	}
	state.Sequence = min(max(state.GetSequence()+message.SequenceLeap, c.epoch<<epochShift), math.MaxInt32)
	state.Leg = p.GetLeg().Successor(node, state.GetSequence())

	// The former leg stays until the client has followed, as the client may yet turn to it.
	if len(p.former) == maxFormer {
		c.dismissFormer(p)
	}
	p.former, p.reseatAt = append(p.former, p.GetLeg()), c.now.Add(movePatience)
	p.amend(func(p *message.Party) { p.Leg = state.GetLeg() })
	p.leg, p.engaged, p.offered, p.told.emergency = state, true, nil, c.inEmergency()
	c.send(message.ToLeg(p.GetLeg(), &message.Transplant{
		Call: c.id, User: p.id(), State: state, Sdp: c.freshOffer(side), Emergency: c.inEmergency(), Csk: p.GetCsk(),
	}))
}

func (c *Call) reseatOverdue() {
	for _, side := range sides {
		if host.Due(c.now, c.parties[side].reseatAt) {
			c.reseat(side)
			c.announce()
		}
	}
}

// moving reports whether the party's client has yet to follow its new leg.
func (p *party) moving() bool { return len(p.former) > 0 }

// followed takes a client's answer as proof that it is with its present leg and relay.
func (c *Call) followed(side rtp.Side) {
	p := &c.parties[side]
	if !p.moving() {
		return
	}
	c.dismissFormer(p)
	c.tentative = false
	if !c.parties[side.Other()].engaged {
		c.end(message.Cause_SIGNALLING_LOST)
		return
	}
	if c.arbitrates() {
		c.applyFloor(c.floor.Remind(floor.Party(side)))
	}
	if c.mustLeaveNode(p) {
		c.reseat(side)
		c.announce()
	}
}

func (c *Call) dismissFormer(p *party) {
	for _, leg := range p.former {
		c.send(message.ToLeg(leg, &message.Dismissal{}))
	}
	p.former, p.reseatAt = nil, time.Time{}
}

// formerlyOn returns the party whose dialog a leg had before it moved, or nil.
func (c *Call) formerlyOn(leg message.LegID) *party {
	for _, side := range sides {
		if p := &c.parties[side]; p.leg != nil && leg.Tag() == p.GetLeg().Tag() && leg.Sequence() < p.GetLeg().Sequence() {
			return p
		}
	}
	return nil
}

// countsThoughFormer reports whether a Leave by a former leg ends the call. The leg's
// own troubles do not. A BYE does, or a partner's release, and the user's word while the move is under way.
func (c *Call) countsThoughFormer(m *message.Leave) bool {
	p := c.formerlyOn(m.GetLeg())
	if p != nil && m.GetEvicted() {
		return slices.Contains(p.former, m.GetLeg())
	}
	return p != nil && m.GetCause() == m.GetCause().AsReleaseByPartner()
}

// takeCensus replaces the legs that a node has taken with it, or is about to.
func (c *Call) takeCensus(census *message.Census) {
	c.census = census
	if census.Disrupted() {
		c.askLegs()
	}
	if c.phase < established {
		c.loseLegs()
		return
	}
	moved := false
	for _, side := range sides {
		switch p := &c.parties[side]; {
		case p.leg == nil && census.Lost(p.GetLeg().Node()):
			c.end(message.Cause_SIGNALLING_LOST)
			return
		case p.leg != nil && c.needsNewLeg(p):
			c.reseat(side)
			moved = true
		case p.leg != nil && p.reseatAt.IsZero() && c.mustLeaveNode(p):
			p.reseatAt = c.now.Add(time.Duration(c.random()%uint32(drainSpread/time.Millisecond)) * time.Millisecond)
		}
	}
	// A partner's actor may have moved, and has too many calls to take along.
	if moved || census.Disrupted() || c.caller().Partner() != "" || c.callee().Partner() != "" {
		c.announce()
	}
}

// askLegs finds those whose Leave was lost with a user's node.
func (c *Call) askLegs() {
	for _, p := range append([]*party{c.caller(), c.callee()}, c.search.invitees...) {
		if p.engaged && c.census.Hosts(p.GetLeg().Node()) {
			c.send(message.ToLeg(p.GetLeg(), &message.Enquiry{Call: c.id}))
		}
	}
}

func (c *Call) needsNewLeg(p *party) bool {
	// A client that could not be reached may be within reach again, and SIP's own repeats grow slow.
	healed := len(c.census.GetBack()) > 0 && (p.moving() || !p.engaged)
	return c.census.Lost(p.GetLeg().Node()) || healed
}

// mustLeaveNode reports whether a party's leg is on a node that drains, and could be on this one.
func (c *Call) mustLeaveNode(p *party) bool {
	return c.census.Reach(p.leg.GetFlow()) != p.leg.GetFlow()
}

// loseLegs counts a client as unreachable if its node is lost before the call is up.
func (c *Call) loseLegs() {
	for _, p := range append(slices.Clone(c.search.invitees), c.callee()) {
		if c.phase != over && c.census.Lost(p.GetLeg().Node()) {
			c.leave(&message.Leave{Leg: p.GetLeg(), Cause: message.Cause_UNREACHABLE})
		}
	}
}

// announce tells the users of the call, whether or not they know of it.
func (c *Call) announce() {
	for _, side := range sides {
		news := c.establishment(side)
		news.Again, news.Stranded = true, c.parties[side].stranded()
		c.send(message.ToUser(c.parties[side].id(), news))
	}
}

// answerEnquiry tells a user or a leg that has no part in the call, and missed being told.
func (c *Call) answerEnquiry(enquiry *message.Enquiry) {
	leg, user := enquiry.GetLeg(), enquiry.GetUser()
	_, isParty := c.sideOf(leg)
	switch former := c.formerlyOn(leg); {
	case leg == "" && (c.phase == over || user != c.caller().id() && !slices.Contains(c.search.asked, user)):
		c.tellEnded(user)
	case leg == "", c.phase != over && leg.Sequence()>>epochShift > c.epoch: // It is an heir's.
	case c.phase != over && former != nil:
		if !slices.Contains(former.former, leg) {
			c.send(message.ToLeg(leg, &message.Dismissal{}))
		}
	case c.phase == over, !isParty && c.search.inviteeOn(leg) == nil:
		c.send(message.ToLeg(leg, &message.Release{Cause: message.Cause_NODE_LOST}))
	}
}
