package radio

import (
	"time"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/actors/radio/speech"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/config"
	"keyup/config/identity"
	"keyup/media/floor"
)

// essence is what outlives a call: enough to report on it, and to make it again
// to someone else.
type essence struct {
	id      CallID
	peer    identity.ID
	alias   identity.ID // That we called, and that was resolved to the peer.
	options CallOptions // Emergency follows the call's state.
	ours    bool        // We placed it.
	first   time.Time   // When the first attempt of its chain of forwardings began.
	meter   *speech.Meter
	// referable is set while the server may still forward or transfer the call.
	referable bool
	// report tells whoever asked for the call whether it has connected. It is
	// handed on through forwardings, and nil once used.
	report func(connected bool)
}

// call is one call, in either direction.
type call struct {
	*handset
	essence
	phase     Phase
	began     time.Time
	connected bool

	firstToAnswer bool
	candidates    []identity.ID // Whom a first-to-answer call of ours rings. The first stands for the peer until one answers.
	resolutions   int
	peersKMS      config.KMS         // If a referral has named it.
	peersDialog   message.DialogName // The callee's name for a call that announces a transfer.
	replaces      *call              // To hang up once this one connects.
	forwarding    bool               // We have asked that this ringing call be forwarded.

	dialog   *dialog.Dialog
	outgoing *exchange      // Our INVITE or UPDATE that awaits its final response.
	incoming *stack.Request // The server's INVITE that awaits our user, or its ACK.
	rang     bool
	session  sessionTimer
	// answerInAck is set if our 200 to a re-INVITE carried the offer.
	answerInAck bool
	changes
	routing

	media
	floor *floor.Client // Nil until the call connects, and without floor control.
	voice

	cause    *referral // What led to this call, if anything did.
	referral *referral // A forwarding of this call that overtook its 480.
	// earlyTransfer overtook the 200 or the ACK that connects this call.
	earlyTransfer *referral
	leaving       ending
	giveUpAt      time.Time // When we stop waiting for the server to end the call.
}

func (h *handset) newCall(id CallID, peer identity.ID, options CallOptions) *call {
	return &call{
		handset: h, began: h.now, session: sessionTimer{interval: h.config.SessionInterval},
		essence: essence{id: id, peer: peer, options: options, first: h.now, meter: new(speech.Meter), referable: true},
	}
}

// connect starts the media. Until now the sockets have not been read, so
// whatever overtook the answer is waiting in them.
func (c *call) connect() {
	c.phase, c.connected, c.confirmedAt = Established, true, c.now
	c.emit(Connected{
		Call: c.id, Peer: c.peer, SetUp: c.now.Sub(c.began), Overall: c.now.Sub(c.first),
		KeyID: c.keyID, FloorControl: c.local.Floor != nil, Emergency: c.options.Emergency,
	})
	c.relay = relayIn(c.remote)
	c.startMedia()
	c.startFloor()
	c.noticeHold()
	if old := c.replaces; old != nil {
		c.replaces = nil
		old.hangUp("replaced by " + c.id.String())
	}
	c.resumeEarlyTransfer()
}

func (c *call) tick() {
	switch {
	case c.phase == over:
	case c.due(c.giveUpAt):
		c.giveUp()
	case c.phase == Established:
		c.tendPinholes()
		c.tendFloor()
		c.tendTalking()
		c.tendListening()
		c.tendChanges()
		c.tendSession()
		c.tendRoute()
	}
}

func (c *call) deadline() time.Time {
	if c.phase != Established {
		return c.giveUpAt
	}
	return host.Earliest(c.giveUpAt, c.pinholesAt, c.reportAt, c.floorDeadline(), c.burst.deadline(), c.listeningDeadline(),
		c.changeDeadline(), c.sessionDeadline(), c.routeDeadline())
}
