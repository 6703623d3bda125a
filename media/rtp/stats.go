package rtp

import "sync/atomic"

// DropReason is why a datagram went no further.
type DropReason uint8

// The reasons for dropping a datagram.
const (
	notDropped    DropReason = iota
	Oversized                // Longer than MaxDatagram.
	Malformed                // Without the header that its port calls for.
	Stranger                 // From an address that is no leg's, and may not latch one.
	NotNegotiated            // Of a payload type that the SDP does not list.
	KeepAlive                // An RTP header alone, which only opens a NAT.
	OnHold                   // Against the direction in either party's SDP.
	Gated                    // Speech from a side that may not be heard.
	RateLimited              // Floor control or RTCP above ControlRate.
	NoDestination            // For a party with no address that we may send to yet.
	Loop                     // For one of our own ports.
	SendFailed               // Refused by the system, or its buffer was full.
	Unauthentic              // On a protected hop: in clear, forged or replayed.
	Unprotected              // It could not be protected for the next hop, or may not go there in clear.
	dropReasons
)

// String returns a name fit for a metric's label.
func (r DropReason) String() string {
	names := [dropReasons]string{
		Oversized: "oversized", Malformed: "malformed", Stranger: "stranger", NotNegotiated: "not_negotiated",
		KeepAlive: "keep_alive", OnHold: "on_hold", Gated: "gated", RateLimited: "rate_limited",
		NoDestination: "no_destination", Loop: "loop", SendFailed: "send_failed", Unauthentic: "unauthentic", Unprotected: "unprotected",
	}
	if r == notDropped || r >= dropReasons {
		return "unknown"
	}
	return names[r]
}

// Stats counts datagrams since the forwarder started.
type Stats struct {
	// Forwarded counts RTP and RTCP sent on to the other side.
	Forwarded uint64
	// Dropped has an entry for every reason.
	Dropped map[DropReason]uint64
	// UnauthenticFloor is the floor channels' share of those dropped as Unauthentic.
	UnauthenticFloor uint64
	// PortSets is how many are open now.
	PortSets int
}

type counters struct {
	forwarded atomic.Uint64
	dropped   [dropReasons]atomic.Uint64
	portSets  atomic.Int64

	unauthenticFloor atomic.Uint64
}

func (c *counters) drop(reason DropReason) {
	if reason != notDropped {
		c.dropped[reason].Add(1)
	}
}

// Stats returns the counts so far.
func (f *Forwarder) Stats() Stats {
	stats := Stats{
		Forwarded: f.counters.forwarded.Load(),
		Dropped:   make(map[DropReason]uint64, dropReasons),
		PortSets:  int(f.counters.portSets.Load()),

		UnauthenticFloor: f.counters.unauthenticFloor.Load(),
	}
	for reason := notDropped + 1; reason < dropReasons; reason++ {
		stats.Dropped[reason] = f.counters.dropped[reason].Load()
	}
	return stats
}
