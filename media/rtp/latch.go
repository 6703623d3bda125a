package rtp

import (
	"net/netip"
	"time"
)

// All of this file runs under the lock of the leg's route.

// knock is what latching needs to know of a well-formed packet.
type knock struct {
	from        origin
	isRTP       bool
	payloadType uint8
	payloadSize int
	ssrc        uint32
	// neighbourly is set if another leg behind the same NAT has this SSRC. It may
	// have lost its binding, and must not enter another call.
	neighbourly bool
}

// terms is what a party's SDP allows, apart from its addresses.
type terms struct {
	payloadTypes                       [2]uint64 // A bit for each.
	ssrc, floorSSRC                    uint32
	rtcpMux, endToEnd, sends, receives bool
}

func termsOf(remote Remote) terms {
	t := terms{
		ssrc: remote.SSRC, floorSSRC: remote.FloorSSRC,
		rtcpMux: remote.RTCPMux, endToEnd: remote.EndToEnd, sends: remote.Sends, receives: remote.Receives,
	}
	for _, payloadType := range remote.PayloadTypes {
		if payloadType < 128 {
			t.payloadTypes[payloadType/64] |= 1 << (payloadType % 64)
		}
	}
	return t
}

func (t *terms) allows(payloadType uint8) bool {
	return t.payloadTypes[payloadType/64]&(1<<(payloadType%64)) != 0
}

// names reports whether signalling has named a packet's SSRC as the party's.
func (t *terms) names(k *knock) bool {
	return k.ssrc != 0 && (k.ssrc == t.ssrc || k.from.kind == floorFlow && k.ssrc == t.floorSSRC)
}

// expects reports whether a first packet has the SSRC that signalling has named, if it has.
func (t *terms) expects(k *knock) bool {
	switch {
	case k.isRTP:
		return t.ssrc == 0 || t.names(k)
	case k.from.kind == floorFlow:
		return t.floorSSRC == 0 || t.names(k)
	}
	return true
}

// recognise decides whether a packet is the leg's, and returns it without the hop's protection.
// Only one that is authentic may latch.
func (l *leg) recognise(k *knock, datagram []byte, now time.Duration) ([]byte, DropReason) {
	if f := &l.seat.flows[k.from.kind]; f.peer != k.from.address && !f.waits() && !l.corrects(k) {
		l.noteEarly(k, datagram)
		return nil, Stranger
	}
	if l.guard.covers(k.isRTP) {
		var err error
		if datagram, err = l.guard.open(k, datagram); err != nil {
			return nil, Unauthentic
		}
	}
	return datagram, l.admit(k, now)
}

// admit holds a packet to the party's terms, latching on it if it may.
func (l *leg) admit(k *knock, now time.Duration) DropReason {
	f := &l.seat.flows[k.from.kind]
	switch {
	case k.isRTP && k.payloadSize > 0 && !l.terms.allows(k.payloadType): // A keep-alive may have any (RFC 6263 §4.6).
		return NotNegotiated
	case !k.isRTP && k.from.kind == rtpFlow && !l.terms.rtcpMux:
		return NotNegotiated
	case f.peer != k.from.address && !l.latch(k, now):
		return Stranger
	case f.ssrc != k.ssrc && (k.isRTP || k.from.kind == floorFlow) && l.seat.hidden():
		next := l.seat
		next.flows[k.from.kind].ssrc = k.ssrc
		l.take(next)
	}
	return notDropped
}

// corrects reports whether a packet undoes a wrong latch: it comes from where both
// the SDP and the signalling put the party, and no neighbour could have sent it.
func (l *leg) corrects(k *knock) bool {
	return k.from.address == l.seat.flows[k.from.kind].declared && k.from.address.Addr() == l.seat.Source &&
		l.terms.expects(k) && l.set.hiddenOf(l.seat.Source) == 1
}

func (l *leg) take(next seat) bool {
	fits := l.set.reseat(l, &l.seat, &next)
	if fits {
		l.seat = next
	}
	return fits
}

// latch fixes a waiting flow's remote address (RFC 7362 §4), but only to the
// declared one or one on the signalling host (§5).
func (l *leg) latch(k *knock, now time.Duration) bool {
	from, f := k.from.address, &l.seat.flows[k.from.kind]
	// A caller learns our ports from the answer, so what comes before is not its own.
	if !l.other().seat.answered() {
		return false
	}
	if (from != f.declared || l.seat.BehindNAT) && !l.terms.expects(k) || k.neighbourly && !l.terms.names(k) {
		return false
	}
	if from != f.declared && (from.Addr() != l.seat.Source || f.left(from) ||
		l.route.forwarder.vacated.bars(l.set, k.from, l.seat.Key, now)) {
		return false
	}
	next := l.seat
	next.flows[k.from.kind].peer = from
	if !l.take(next) {
		return false
	}
	l.sendKept()
	return true
}

// earlyPacket is kept whole, as the key that would open it comes with the answer.
type earlyPacket struct {
	knock
	datagram []byte
}

// noteEarly remembers a packet that overtook the callee's answer. It may be
// the only one that a listener sends to open its NAT.
func (l *leg) noteEarly(k *knock, datagram []byte) {
	if l.seat.answered() {
		return
	}
	if l.early == nil {
		l.early = new([flowKinds]earlyPacket)
	}
	if early := &l.early[k.from.kind]; !k.neighbourly || !early.from.address.IsValid() {
		*early = earlyPacket{*k, append(early.datagram[:0], datagram...)}
	}
}

func (l *leg) latchEarly() {
	early := l.early
	if l.early = nil; early == nil {
		return
	}
	for _, packet := range early {
		if packet.from.address.IsValid() {
			l.recognise(&packet.knock, packet.datagram, l.route.forwarder.now())
		}
	}
}

// destination returns where to send on one of the leg's flows.
func (l *leg) destination(kind flowKind) (netip.AddrPort, DropReason) {
	f, to := l.route.forwarder, l.seat.destination(kind)
	switch {
	case !f.reaches(to.Addr()):
		return to, NoDestination
	case (to.Addr() == f.config.Address || to.Addr() == f.config.Advertise) && f.own.has(to.Port()):
		return to, Loop
	}
	return to, notDropped
}
