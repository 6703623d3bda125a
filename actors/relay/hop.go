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

func (h *hop) protect(m Protect) (err error) {
	if h.own, h.peer = m.Own, m.Peer; h.srtcp == nil { // A second context would use the same indexes again.
		h.srtcp, err = m.Key.Hop(m.FirstIndex, m.Epoch)
	}
	return err
}

func (h *hop) write(m floor.Message) ([]byte, error) {
	datagram, err := m.Marshal()
	if err != nil || h.srtcp == nil {
		return datagram, err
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
