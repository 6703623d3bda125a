package call

import (
	"time"

	"google.golang.org/protobuf/proto"

	"keyup/actors/message"
	"keyup/config/identity"
	"keyup/media/rtp"
	"keyup/media/sdp"
)

// party is one end of the call.
type party struct {
	*message.Party
	// client is where an invitee is reached.
	client *message.Client
	// engaged is set while its leg has a request or a dialog to be released.
	engaged bool
	// leg is what the leg last reported of its dialog, and former are those that had
	// the dialog before, until the client has followed.
	leg    *message.LegState
	former []message.LegID
	// reseatAt is when a move is due, or one that has neither succeeded nor failed is made again.
	reseatAt time.Time

	ports rtp.Ports
	// theirs is the party's latest session description, and ours is the relay's for it.
	theirs, ours sdp.Description
	writer       sdp.Writer
	// agreed is the party's speech as the other party was told it.
	agreed sdp.Speech
	// theirText and agreedText are those two as the party wrote them, for the store.
	theirText, agreedText []byte
	// offered is a new offer of the party's, while it waits for the relay.
	offered *offer
	// wants is the direction that the party would have if the other allowed it (P7).
	wants sdp.Direction
	// emergency is set if it has raised one.
	emergency bool
	// hop is nil unless it is a partner's, or uses its CSK. The one before that is still taken.
	hop       *message.HopNumbers
	formerCSK *message.ClientServerKey
	// offersFloor is set for a caller that has, until a take-over.
	offersFloor bool
	// told is what it knows of the call, which a new offer must bring up to date.
	told news
}

var sides = [2]rtp.Side{rtp.Caller, rtp.Callee}

func (c *Call) caller() *party { return &c.parties[rtp.Caller] }
func (c *Call) callee() *party { return &c.parties[rtp.Callee] }

// sideOf returns the side that a leg belongs to. An invitee that has not won has none.
func (c *Call) sideOf(leg message.LegID) (side rtp.Side, ok bool) {
	if leg == c.caller().GetLeg() {
		return rtp.Caller, true
	}
	return rtp.Callee, leg != "" && leg == c.callee().GetLeg()
}

func (c *Call) sideOfParty(p *party) rtp.Side {
	if p == c.caller() {
		return rtp.Caller
	}
	return rtp.Callee
}

// sideOfUser returns the side of a user who is a party.
func (c *Call) sideOfUser(id identity.ID) rtp.Side {
	if id == c.caller().id() {
		return rtp.Caller
	}
	return rtp.Callee
}

// dropAlias stops presenting an alias that a party has ceased to hold (A6).
func (c *Call) dropAlias(id identity.ID) {
	for _, p := range append([]*party{c.caller(), c.callee()}, c.search.invitees...) {
		if p.id() == id {
			p.amend(func(p *message.Party) { p.Alias = "" })
		}
	}
	c.reviewFloor()
}

func (p *party) id() identity.ID { return p.GetUser().GetId() }

// amend changes a copy of the party's message, which other actors may hold.
func (p *party) amend(change func(*message.Party)) {
	p.Party = proto.CloneOf(p.Party)
	change(p.Party)
}

func (p *party) relayClient() rtp.Client {
	if p.Partner() != "" {
		return rtp.Client{Server: true}
	}
	origin := p.GetOrigin()
	if origin.GetCore() { // All of a core's clients may share its flow.
		return rtp.Client{Key: rtp.ClientKey(string(p.id()) + " " + string(p.GetClient())), Source: origin.GetHost().Addr(), Vouched: true}
	}
	return rtp.Client{Key: rtp.ClientKey(origin.GetFlow()), Source: origin.GetHost().Addr(), BehindNAT: origin.GetBehindNat()}
}
