package rtp

import (
	"net/netip"

	"keyup/media/keys"
)

// Side is one party of a call.
type Side uint8

// The two sides.
const (
	Caller Side = iota
	Callee
)

// Other returns the opposite side.
func (s Side) Other() Side { return s ^ 1 }

func (s Side) String() string {
	if s == Caller {
		return "caller"
	}
	return "callee"
}

// Ports are the addresses of a leg's three flows, at one end.
type Ports struct {
	RTP, RTCP, Floor netip.AddrPort
}

// ClientKey is the same for all legs of one signalling flow. A client may use
// one media port for all its calls, so such legs never share a port set. The
// empty key matches no other.
type ClientKey string

// Client is what signalling has shown of a party.
type Client struct {
	Key ClientKey
	// Source is where its signalling comes from.
	Source netip.Addr
	// BehindNAT means that its ports are not to be believed, even if its SDP
	// has the right host.
	BehindNAT bool
	// Server means another system's relay. It is wherever its SDP says, which
	// need not be where its signalling comes from, and has no Key or Source.
	Server bool
	// Vouched means a client behind a trusted SIP core, which is its Source. It too is wherever its SDP says.
	Vouched bool
}

func (c *Client) trusted() bool { return c.Server || c.Vouched }

// Remote is what a party's SDP says.
type Remote struct {
	// Ports may have a zero Floor. An unspecified address (an old-style hold)
	// leaves a flow where it was.
	Ports
	// RTCPMux means that offer and answer agreed on RTCP at the RTP port.
	RTCPMux bool
	// PayloadTypes are those that the party may send.
	PayloadTypes []uint8
	// SSRC, unless 0, must be in the RTP packet that latches the leg. It may
	// change after that, as floor control can assign another.
	SSRC uint32
	// FloorSSRC, unless 0, is the one that we gave the party for its floor
	// messages. Only that, or SSRC, can latch the floor channel.
	FloorSSRC uint32
	// EndToEnd means SRTP that passes unchanged.
	EndToEnd bool
	// SDES is zero unless the hop has SRTP of its own.
	SDES            SDES
	Sends, Receives bool
}

// SDES is what each end of a hop sends with (RFC 4568). Ours must be new to each route.
type SDES struct{ Ours, Theirs keys.Keying }

// Gate says whose speech is forwarded.
type Gate uint8

// The gates. A route starts with Nobody.
const (
	Nobody Gate = iota
	OnlyCaller
	OnlyCallee
	Duplex
)

func (g Gate) admits(side Side) bool { return g&(1<<side) != 0 }

// Observer is told what a route's packets mean for floor control. It is called
// on socket readers, several at once, and must not block. It may call Hear and
// SendFloor, but not Open, Connect or Close, which may wait for a reader. A
// call that is under way may end after Hear or Close has returned.
type Observer interface {
	// SpeechStarted reports a side's first speech after each call of Hear that
	// admits only that side.
	SpeechStarted(Side)
	// SpeechDropped reports valid speech from a side that the gate shuts out,
	// at most once in each DropReportInterval.
	SpeechDropped(Side)
	// FloorPacket passes on a datagram from the floor channel, decrypted, within
	// ControlRate. The slice is valid only during the call.
	FloorPacket(Side, []byte)
}
