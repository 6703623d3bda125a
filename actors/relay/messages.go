package relay

import (
	"time"

	"keyup/media/floor"
	"keyup/media/keys"
	"keyup/media/rtp"
)

// Command is what a call tells its relay. A relay lives beside its call, so these
// messages never cross the network.
type Command interface{ command() }

// Open asks for a route. The reply is [Opened] or [Failed].
type Open struct {
	Caller, Callee rtp.Client
	CallerRemote   rtp.Remote
}

// Assign says which of several clients has answered. It has no reply but [Failed].
type Assign struct{ Callee rtp.Client }

// Connect gives a side's addresses. The reply is [Connected] or [Refused], and
// also shows that every earlier command has taken effect.
type Connect struct {
	Side   rtp.Side
	Remote rtp.Remote
}

// Hear says who may be heard from now on.
type Hear struct{ Gate rtp.Gate }

// SendFloor sends a floor message to a side.
type SendFloor struct {
	To      rtp.Side
	Message floor.Message
}

// Protect has a side's floor messages and RTCP go as SRTCP. It comes once, after [Open] and before the callee's [Connect].
type Protect struct {
	Side rtp.Side
	Key  keys.HopKey
	// Partner is set if the side is another server, and Confined if its RTCP may not be passed on in clear.
	Partner, Confined bool
	// Peer is the only SSRC that is taken on the floor channel, unless it is 0.
	Peer uint32
	// Named is the SSRC that the peer would have us send with, or 0. The reply, [Protected], says what is used.
	Named uint32
	// An heir gives what its predecessor was told instead, and gets no reply.
	Inherited keys.Numbers
	Epoch     uint32
}

// Rekey has a protected side sent to with another key. The one before is still taken.
type Rekey struct {
	Side rtp.Side
	Key  keys.HopKey
}

func (Protect) command()   {}
func (Rekey) command()     {}
func (Open) command()      {}
func (Assign) command()    {}
func (Connect) command()   {}
func (Hear) command()      {}
func (SendFloor) command() {}

// Event is what a relay tells its call.
type Event interface{ event() }

// Opened gives the relay's ports for each side.
type Opened struct {
	Ports [2]rtp.Ports
	Meter Meter
	// PeerSSRCs are for the floor messages of each side, if it has a key or is another server.
	PeerSSRCs [2]uint32
}

// Protected says what a protected side is sent with.
type Protected struct {
	Side rtp.Side
	keys.Numbers
}

// Meter lets the call read when a side was last heard, and how much, so that speech can hold
// the floor without a message for each packet. Any goroutine may use it.
type Meter interface {
	LastHeard(rtp.Side) time.Time
	Packets(rtp.Side) uint64
	Octets(rtp.Side) uint64
}

// Connected gives the relay's ports for a side. They differ from the earlier ones
// if the side's address clashed there with another call's.
type Connected struct {
	Side  rtp.Side
	Ports rtp.Ports
}

// Refused means that a side cannot be connected as asked. It stays as it was.
type Refused struct {
	Side rtp.Side
	Err  error
}

// Failed means that the relay cannot carry the call.
type Failed struct{ Err error }

// FloorMessage is a floor message from a side.
type FloorMessage struct {
	From    rtp.Side
	Message floor.Message
}

// SpeechHeard means that speech from a side was forwarded at the given time.
type SpeechHeard struct {
	From rtp.Side
	At   time.Time
}

// SpeechDropped means that a side talks without the floor.
type SpeechDropped struct{ From rtp.Side }

func (Opened) event()        {}
func (Protected) event()     {}
func (Connected) event()     {}
func (Refused) event()       {}
func (Failed) event()        {}
func (FloorMessage) event()  {}
func (SpeechHeard) event()   {}
func (SpeechDropped) event() {}
