package rtp

import (
	"encoding/binary"
	"time"

	"keyup/media/keys"

	"github.com/pion/rtcp"
)

const (
	rtpHeaderSize  = 12
	rtcpHeaderSize = 8 // With the sender's SSRC.
)

// report is what the observer must be told, once the route is unlocked.
type report uint8

const (
	nothing report = iota
	speechStarted
	speechDropped
	floorPacket
)

// forward decides the fate of one datagram. This is the path of every packet:
// for speech it allocates nothing, and unless a hop has SDES holds each lock for a few comparisons.
func (b *batch) forward(set *portSet, from origin, datagram []byte, now time.Duration) DropReason {
	if len(datagram) > MaxDatagram {
		return Oversized
	}
	k, headerSize := b.inspect(from, datagram)
	l := set.find(&k)
	if l == nil {
		return Stranger
	}
	if headerSize == 0 {
		return Malformed
	}

	r, tell, reason := l.route, nothing, Stranger
	r.mu.Lock()
	if !r.closed && l.set == set { // It may have gone since it was found.
		datagram, reason = l.recognise(&k, datagram, now)
	}
	switch {
	case reason == Unauthentic && from.kind == floorFlow:
		r.forwarder.counters.unauthenticFloor.Add(1)
	case reason != notDropped:
	case k.isRTP && k.payloadSize == 0:
		reason = KeepAlive
	case k.isRTP:
		tell, reason = b.forwardSpeech(l, &k, datagram, now)
	case from.kind != floorFlow:
		reason = b.forwardRTCP(l, datagram, now)
	case !l.other().seat.answered(): // Nor is it settled how the hop is protected.
		reason = NoDestination
	case l.floorQuota.takeControl(now):
		tell = floorPacket
	default:
		reason = RateLimited
	}
	r.mu.Unlock()

	switch tell {
	case nothing:
	case speechStarted:
		r.observer.SpeechStarted(l.side)
	case speechDropped:
		r.observer.SpeechDropped(l.side)
	case floorPacket:
		r.observer.FloorPacket(l.side, datagram)
	}
	return reason
}

// inspect reads a datagram's header, whose size is 0 if it is malformed. It
// looks no further: in SRTP even the count of padding is encrypted.
func (b *batch) inspect(from origin, datagram []byte) (k knock, headerSize int) {
	k.from = from
	// RFC 5761 §4: RTCP's packet types are those that RTP must avoid.
	if len(datagram) >= 2 && datagram[1] >= 192 && datagram[1] <= 223 {
		var header rtcp.Header
		if header.Unmarshal(datagram) != nil || header.Length == 0 || 4*(int(header.Length)+1) > len(datagram) {
			return k, 0
		}
		k.ssrc = binary.BigEndian.Uint32(datagram[4:])
		return k, rtcpHeaderSize
	}
	if from.kind != rtpFlow || len(datagram) < rtpHeaderSize || datagram[0]>>6 != 2 {
		return k, 0
	}
	headerSize, err := b.header.Unmarshal(datagram)
	if err != nil {
		return k, 0
	}
	k.isRTP, k.payloadType, k.ssrc, k.payloadSize = true, b.header.PayloadType, b.header.SSRC, len(datagram)-headerSize
	return k, headerSize
}

func (b *batch) forwardSpeech(talker *leg, k *knock, datagram []byte, now time.Duration) (tell report, reason DropReason) {
	listener := talker.other()
	switch {
	case !talker.terms.sends, listener.seat.answered() && !listener.terms.receives:
		return nothing, OnHold
	case !talker.route.gate.admits(talker.side):
		// A protected keep-alive is all trailer, and no attempt to talk.
		if keepsAlive := talker.terms.endToEnd && k.payloadSize == keys.Overhead; !keepsAlive && talker.dropQuota.take(now, DropReportInterval, 1) {
			tell = speechDropped
		}
		return tell, Gated
	case !listener.seat.answered():
		return nothing, NoDestination
	}
	talker.lastHeard.Store(int64(now))
	if talker.awaited {
		talker.awaited, tell = false, speechStarted
	}
	if listener.guard.covers(true) {
		var err error
		if datagram, err = listener.guard.sender.SealRTP(datagram); err != nil {
			return tell, Unprotected
		}
	}
	if reason = b.queue(listener, rtpFlow, datagram); reason == notDropped {
		talker.packets.Add(1)
		talker.octets.Add(uint64(len(datagram)))
	}
	return tell, reason
}

// forwardRTCP heeds neither the gate nor the direction (RFC 3264 §5.1).
func (b *batch) forwardRTCP(sender *leg, datagram []byte, now time.Duration) DropReason {
	if !sender.rtcpQuota.takeControl(now) {
		return RateLimited
	}
	receiver := sender.other()
	if receiver.guard.covers(false) {
		var err error
		if datagram, err = receiver.guard.sealRTCP(datagram); err != nil {
			return Unprotected
		}
	} else if sender.guard.confined {
		return Unprotected
	}
	if receiver.terms.rtcpMux {
		return b.queue(receiver, rtpFlow, datagram)
	}
	return b.queue(receiver, rtcpFlow, datagram)
}

func (l *leg) other() *leg { return &l.route.legs[l.side.Other()] }
