package relay

import (
	"keyup/media/floor"
	"keyup/media/keys"
)

// hop is the protection of one side's floor channel. The zero value leaves it in clear.
type hop struct {
	srtcp     *keys.Hop
	own, peer uint32
}

func (a *relayActor) protect(m Protect) {
	numbers := m.Inherited
	if numbers == (Protected{}) {
		numbers.SSRC, numbers.FirstIndex = a.relays.numbering.Claim(m.Named)
		a.tell(numbers)
	}
	srtcp, err := m.Key.Hop(numbers.FirstIndex, m.Epoch)
	if err != nil {
		a.tell(Failed{err})
		a.close() // Nothing may go in clear while the call ends.
		return
	}
	a.hops[m.Side] = hop{srtcp: srtcp, own: numbers.SSRC, peer: m.Peer}
}

func (h *hop) write(m floor.Message) ([]byte, error) {
	if h.srtcp == nil {
		return m.Marshal()
	}
	m.SSRC = h.own
	datagram, err := m.Marshal()
	if err != nil {
		return nil, err
	}
	return h.srtcp.Seal(datagram)
}

// open goes by the SSRC too: the key would also open our own packet sent back, or another call's.
func (h *hop) open(datagram []byte) (data []byte, authentic bool) {
	if h.srtcp == nil {
		return datagram, true
	}
	if sender := keys.SenderOf(datagram); sender == h.own || h.peer != 0 && sender != h.peer {
		return nil, false
	}
	data, err := h.srtcp.Open(datagram)
	return data, err == nil
}
