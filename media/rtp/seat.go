package rtp

import (
	"cmp"
	"iter"
	"net/netip"
)

// flowKind is one of a leg's three flows. Its value is the offset of its port
// within a port set.
type flowKind uint8

const (
	rtpFlow flowKind = iota
	rtcpFlow
	floorFlow
	flowKinds
)

// flow is the remote end of one flow.
type flow struct {
	declared netip.AddrPort // From the SDP; zero if the flow is not used.
	peer     netip.AddrPort // Where the party really is; zero until latched.
	ssrc     uint32         // Of the peer's latest packet; 0 is none.
	retired  *retirement    // Where it was before its last moves, latest first.
}

// maxRetired is how many of a flow's former addresses are remembered.
const maxRetired = 4

// retirement is an address that a party has moved from. It never changes, so that seats may share it.
type retirement struct {
	declared, peer netip.AddrPort
	earlier        *retirement
}

// movedTo returns the flow at another declared address, not yet latched.
func (f *flow) movedTo(address netip.AddrPort) flow {
	last := retirement{f.declared, cmp.Or(f.peer, f.declared), f.retired}
	if !last.peer.IsValid() {
		return flow{declared: address}
	}
	return flow{declared: address, retired: last.latest(maxRetired)}
}

func (r *retirement) latest(count int) *retirement {
	if r == nil || count == 0 {
		return nil
	}
	return &retirement{r.declared, r.peer, r.earlier.latest(count - 1)}
}

// left reports whether a packet is from where the party was. That may latch again only if the party has moved back.
func (f *flow) left(from netip.AddrPort) (left bool) {
	for r := f.retired; r != nil; r = r.earlier {
		if r.peer == from && r.declared == f.declared {
			return false
		}
		left = left || r.peer == from
	}
	return left
}

func (f *flow) waits() bool { return f.declared.IsValid() && !f.peer.IsValid() }

// seat is all that tells a leg's packets from others' on a port set. It is a
// value, so that a change can be tried before it is made.
type seat struct {
	Client
	flows [flowKinds]flow
	// reserved keeps an unanswered callee's turn to latch, in case it needs it.
	reserved bool
}

func (s *seat) answered() bool { return s.flows[rtpFlow].declared.IsValid() }

// waits reports whether the leg has its Source's one turn to latch. RTCP needs no
// turn, as many clients send none: its SSRC tells whose it is.
func (s *seat) waits() bool {
	return s.reserved || s.flows[rtpFlow].waits() || s.flows[floorFlow].waits()
}

// hidden reports whether the party may be elsewhere than its SDP says.
func (s *seat) hidden() bool {
	for kind := range s.flows {
		if declared := s.flows[kind].declared; declared.IsValid() && !s.believes(declared) {
			return true
		}
	}
	return s.reserved
}

// believes reports whether a declared address is strict: it alone counts.
func (s *seat) believes(declared netip.AddrPort) bool {
	return !s.BehindNAT && declared.Addr() == s.Source || s.trusted() && !declared.Addr().IsUnspecified()
}

// declaring returns the seat as it is after a new description.
func (s seat) declaring(remote Remote) seat {
	if remote.RTCPMux {
		remote.RTCP = netip.AddrPort{}
	}
	if host := plain(remote.RTP.Addr()); s.trusted() && !host.IsUnspecified() {
		s.Source = host
	}
	s.reserved = false
	for kind, address := range [...]netip.AddrPort{remote.RTP, remote.RTCP, remote.Floor} {
		old := s.flows[kind]
		address = netip.AddrPortFrom(plain(address.Addr()), address.Port())
		switch {
		case !address.IsValid() || address.Port() == 0:
			s.flows[kind] = flow{}
		case address == old.declared, address.Addr().IsUnspecified() && old.declared.IsValid():
		case s.believes(address):
			s.flows[kind] = flow{declared: address, peer: address}
		case old.declared.Addr().IsUnspecified() && address.Port() == old.declared.Port():
			s.flows[kind].declared = address // The end of an old-style hold is no move.
		default:
			s.flows[kind] = old.movedTo(address)
		}
	}
	return s
}

// unlatched returns the seat for another port set, towards which a NAT may
// choose other ports.
func (s seat) unlatched() seat {
	for kind := range s.flows {
		if f := &s.flows[kind]; !s.believes(f.declared) {
			f.peer, f.ssrc = netip.AddrPort{}, 0
		}
	}
	return s
}

// origin is where a packet came from, and to which port of a set.
type origin struct {
	address netip.AddrPort
	kind    flowKind
}

// origins yields the origins that are the leg's alone.
func (s *seat) origins() iter.Seq[origin] {
	return func(yield func(origin) bool) {
		for kind := range flowKinds {
			for _, address := range [...]netip.AddrPort{s.flows[kind].declared, s.flows[kind].peer} {
				if address.IsValid() && !address.Addr().IsUnspecified() && !yield(origin{address, kind}) {
					return
				}
			}
		}
	}
}

// voice is what stays the same of a flow when its NAT gives it another port.
type voice struct {
	host netip.Addr
	kind flowKind
	ssrc uint32
}

func (s *seat) voices() iter.Seq[voice] {
	return func(yield func(voice) bool) {
		for kind := range flowKinds {
			if ssrc := s.flows[kind].ssrc; ssrc != 0 && !yield(voice{s.Source, kind, ssrc}) {
				return
			}
		}
	}
}

// destination returns where a flow's packets go, or the zero value. Until it
// latches, that is the declared address only if its host has signalled or sent
// to us: otherwise an SDP could aim a stream at anyone.
func (s *seat) destination(kind flowKind) netip.AddrPort {
	f := &s.flows[kind]
	if !f.waits() {
		return f.peer
	}
	host := f.declared.Addr()
	known := host == s.Source || host.IsLoopback() && s.Source.IsLoopback()
	for other := range s.flows {
		known = known || host == s.flows[other].peer.Addr()
	}
	if !known {
		return netip.AddrPort{}
	}
	return f.declared
}
