package rtp

import (
	"errors"

	"keyup/media/keys"
)

// guard is the protection of one leg's own hop. The zero value has none. The lock of the leg's route guards it.
type guard struct {
	// control is for floor control and RTCP, under a CSK or an SPK.
	control *keys.Control
	// confined keeps its RTCP off a hop that is in clear.
	confined bool
	// sender and receiver are for a phone's speech and RTCP, under SDES.
	sender   *keys.Sender
	receiver *keys.Receiver
}

// Protect has a side's floor control and RTCP go as SRTCP, and takes the control over. It must come
// before the callee is connected. The RTCP of a side that is confined is passed on only to a protected hop.
func (r *Route) Protect(side Side, control *keys.Control, confined bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.legs[side].guard.control, r.legs[side].guard.confined = control, confined
}

// Rekey is [keys.Control.Rekey] for a side that is protected.
func (r *Route) Rekey(side Side, key keys.HopKey) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	control := r.legs[side].guard.control
	if control == nil {
		return errors.New("a hop that is in clear has no key to change")
	}
	return control.Rekey(key)
}

// keyedBy returns the guard as it is after a new description. A direction whose key is
// unchanged keeps its counts: starting again would lose the rollovers, and repeat keystream.
func (g guard) keyedBy(sdes SDES) (_ guard, err error) {
	if sdes.Ours.IsZero() && g.sender == nil {
		return g, nil
	}
	if g.sender == nil || !g.sender.Keying().Equal(sdes.Ours) {
		g.sender, err = sdes.Ours.Sender()
	}
	if err == nil && (g.receiver == nil || !g.receiver.Keying().Equal(sdes.Theirs)) {
		g.receiver, err = sdes.Theirs.Receiver(g.receiver)
	}
	return g, err
}

// covers reports whether the hop protects speech, or else control packets.
func (g *guard) covers(speech bool) bool { return g.sender != nil || !speech && g.control != nil }

// open is for a packet that the guard covers.
func (g *guard) open(k *knock, datagram []byte) ([]byte, error) {
	switch {
	case k.isRTP:
		plain, err := g.receiver.OpenRTP(datagram)
		k.payloadSize -= len(datagram) - len(plain)
		return plain, err
	case k.from.kind == floorFlow && g.control != nil:
		return g.control.OpenFloor(datagram)
	case k.from.kind == floorFlow: // SDES does not key that stream.
		return datagram, nil
	case g.receiver != nil:
		return g.receiver.OpenRTCP(datagram)
	}
	return g.control.OpenReport(datagram)
}

func (g *guard) sealRTCP(datagram []byte) ([]byte, error) {
	if g.sender != nil {
		return g.sender.SealRTCP(datagram)
	}
	return g.control.SealReport(datagram)
}
