package rtp

import "net/netip"

// All of this file runs under the lock of the leg's route.

// keptDatagram is the last floor message for a channel that is not latched.
// It tells the party the state of the floor, which would otherwise be lost.
type keptDatagram struct {
	datagram []byte
	sentTo   netip.AddrPort // Where it has been sent already, on the word of the SDP.
}

// sendFloor protects a datagram each time that it is sent, so that a repeat is no replay.
func (l *leg) sendFloor(datagram []byte) (err error) {
	to, reason := l.destination(floorFlow)
	if reason == notDropped && l.guard.control != nil {
		if datagram, err = l.guard.control.SealFloor(datagram); err != nil {
			reason = Unprotected
		}
	}
	if reason == notDropped && !l.set.sockets[floorFlow].sendTo(datagram, to) {
		reason = SendFailed
	}
	l.route.forwarder.counters.drop(reason)
	return err
}

func (l *leg) keep(datagram []byte) {
	l.kept = keptDatagram{datagram: datagram}
	l.sendKept()
}

// sendKept sends the kept datagram to the best address known, once to each,
// and forgets it when there is no better to wait for.
func (l *leg) sendKept() {
	if l.kept.datagram == nil || !l.seat.answered() {
		return
	}
	latched := !l.seat.flows[floorFlow].waits()
	// A NAT will have dropped what came before the party's own first packet.
	if to := l.seat.destination(floorFlow); to != l.kept.sentTo && to.IsValid() || latched && l.seat.BehindNAT {
		_ = l.sendFloor(l.kept.datagram) // The next message will meet the same error.
		l.kept.sentTo = to
	}
	if latched {
		l.kept = keptDatagram{}
	}
}
