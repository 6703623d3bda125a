package call

import (
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/actors/relay"
	"keyup/config/identity"
	"keyup/media/rtp"
)

// maxAsked bounds the users that a first-to-answer call rings.
const maxAsked = 64

// search is the looking for a client that will answer: among one user's clients
// (P8), or those of several users (P11).
type search struct {
	began time.Time
	// asked are the users that have been offered the call.
	asked []identity.ID
	// awaited are the users that have yet to decide, and the aliases yet to choose.
	awaited []identity.ID
	// invitees are the clients that ring, or will once the relay is open.
	invitees []*party
	ports    rtp.Ports
	peerSSRC uint32
	mode     message.Mode
	rang     bool
	// forwardedThere is set once a partner has said that it forwards the call, and has yet to say to whom.
	forwardedThere bool
	// diversion applies if no client answers.
	diversion *message.Diversion
	// failure is the most telling reason so far why a user or client did not take the call.
	failure message.Cause
}

// seek offers the call to a user, or asks an alias for its holders.
func (c *Call) seek(target identity.ID) {
	switch {
	case c.directory.Alias(target) == nil:
		c.ask(target, c.request.GetCalledAlias())
	case !slices.Contains(c.search.awaited, target):
		c.search.awaited = append(c.search.awaited, target)
		c.query(target, "", c.request.GetHistory())
	}
}

func (c *Call) ask(user, underAlias identity.ID) {
	s := &c.search
	if slices.Contains(s.asked, user) || len(s.asked) == maxAsked {
		return
	}
	request := c.request
	if request.FirstToAnswer() {
		request = proto.CloneOf(request)
		request.Callee, request.CalledAlias = user, underAlias
	}
	c.send(message.ToUser(user, &message.IncomingCall{Request: request, Turn: uint32(len(s.asked))}))
	s.asked, s.awaited = append(s.asked, user), append(s.awaited, user)
}

// heardFrom reports whether the call was waiting for this user or alias.
func (s *search) heardFrom(id identity.ID) bool {
	i := slices.Index(s.awaited, id)
	if i >= 0 {
		s.awaited = slices.Delete(s.awaited, i, i+1)
	}
	return i >= 0
}

// found takes the holders of an alias that was called. The caller of an ordinary
// call must call the holder itself, as its key is made for one callee (A4).
func (c *Call) found(choice *message.HolderChoice) {
	holders := choice.GetHolders()
	switch {
	case !c.search.heardFrom(choice.GetAlias()):
	case len(holders) == 0:
		c.miss(choice.GetAlias(), message.Cause_NO_SUITABLE_TARGET)
	case c.request.FirstToAnswer():
		for _, holder := range holders {
			c.ask(holder, choice.GetAlias())
		}
		c.giveUpIfHopeless()
	default:
		c.referToHolder(choice.GetAlias(), holders[0])
	}
}

func (c *Call) referToHolder(alias, holder identity.ID) {
	asked := c.request
	resolution := &message.AliasResolution{Call: c.id, Alias: alias, Holder: holder}
	if asked.GetIndicator() != message.Indicator_NO_INDICATOR {
		resolution.Indicator, resolution.History = asked.GetIndicator(), asked.GetHistory()
		resolution.Emergency, resolution.Replaces = asked.GetEmergency(), asked.GetReplaces()
	}
	c.referCaller(message.Cause_ALIAS_RESOLVED, &message.Referral{Request: &message.Referral_Resolution{Resolution: resolution}})
}

func (c *Call) decided(decision *message.CalleeDecision) {
	s, user := &c.search, decision.GetCallee().GetUser().GetId()
	if c.phase >= diverting && user != c.callee().id() {
		c.tellEnded(user)
	}
	if c.phase >= diverting || !s.heardFrom(user) {
		return
	}
	if !c.request.FirstToAnswer() {
		c.callee().Party, s.diversion = decision.GetCallee(), decision.GetDiversion()
	}
	switch {
	case decision.GetRefusal() != message.Cause_NO_CAUSE:
		c.miss(user, decision.GetRefusal())
	case len(decision.GetInvitees()) == 0:
		c.divert()
	default:
		s.mode = decision.GetMode()
		c.timeRinging()
		for _, invitee := range decision.GetInvitees() {
			p := &party{Party: invitee.GetParty(), client: invitee.GetClient()}
			if csk := p.client.GetCsk(); csk != nil {
				p.amend(func(p *message.Party) { p.Csk = csk })
			}
			s.invitees = append(s.invitees, p)
		}
		if c.turnAwayUnprotected(); len(s.invitees) > 0 {
			c.inviteAll()
		}
	}
}

// inviteAll rings the invitees that do not ring yet. All are offered the same ports.
func (c *Call) inviteAll() {
	if c.phase == locating {
		// The relay notes the early packets of one client, and one behind a NAT needs that most.
		hidden := slices.IndexFunc(c.search.invitees, func(p *party) bool { return p.GetOrigin().GetBehindNat() })
		callee := c.search.invitees[max(hidden, 0)]
		c.phase = opening
		c.command(relay.Open{Caller: c.caller().relayClient(), Callee: callee.relayClient(), CallerRemote: c.remote(rtp.Caller, c.caller().theirs)})
	}
	for _, invitee := range c.search.invitees {
		if c.phase == inviting && !invitee.engaged {
			c.invite(invitee)
		}
	}
}

// dismiss stops ringing the invitees that match.
func (c *Call) dismiss(cause message.Cause, matches func(*party) bool) {
	c.search.invitees = slices.DeleteFunc(c.search.invitees, func(p *party) bool {
		goes := matches(p)
		if goes {
			c.release(p, cause)
		}
		return goes
	})
}

// drop takes an invitee out of the search. A decline is the user's answer for all its clients.
func (c *Call) drop(invitee *party, cause message.Cause) {
	ofUser := func(p *party) bool { return p.id() == invitee.id() }
	c.dismiss(cause, func(p *party) bool { return p == invitee || cause == message.Cause_DECLINED && ofUser(p) })
	if c.request.FirstToAnswer() && !slices.ContainsFunc(c.search.invitees, ofUser) {
		c.tellEnded(invitee.id())
	}
	c.miss(invitee.id(), cause)
}

// telling ranks the reasons for which a call is not taken. Any other ranks 0.
var telling = map[message.Cause]int{
	message.Cause_NO_CAUSE: -2, message.Cause_UNREACHABLE: -1, message.Cause_BUSY: 1, message.Cause_DECLINED: 2,
}

// miss notes why a user or client does not take the call.
func (c *Call) miss(user identity.ID, cause message.Cause) {
	if c.request.FirstToAnswer() {
		cause = c.asToldOf(user, cause)
	}
	if telling[cause] > telling[c.search.failure] {
		c.search.failure = cause
	}
	c.giveUpIfHopeless()
}

func (c *Call) giveUpIfHopeless() {
	if s := &c.search; c.phase < diverting && len(s.invitees)+len(s.awaited) == 0 {
		c.unanswered(s.failure)
	}
}

func (s *search) inviteeOn(leg message.LegID) *party {
	if i := slices.IndexFunc(s.invitees, func(p *party) bool { return p.GetLeg() == leg }); i >= 0 {
		return s.invitees[i]
	}
	return nil
}
