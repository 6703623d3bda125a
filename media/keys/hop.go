package keys

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/pion/srtp/v3"
)

// controlSession is the CS-ID of SRTCP on a hop, in both directions (table E.1.3-1).
const controlSession = 6

// A hop's SRTCP indexes begin below firstIndexes, and each take-over of its call
// has the next IndexesPerEpoch. With the most epochs that a call has, that fills 31 bits.
const (
	firstIndexes = 1 << 30
	// IndexesPerEpoch is how many packets one relay may protect on one hop.
	IndexesPerEpoch = 1 << 19
)

// Sizes in octets. A hop's SRTCP ends in its index and the MKI.
const (
	rtpHeaderSize  = 12
	rtcpHeaderSize = 8
	indexSize      = 4
	hopTrailer     = indexSize + 4
)

var errShort = errors.New("keys: the packet is too short")

// fingerprint tells a key from others, even from one with its ID.
type fingerprint [12]byte

func (k HopKey) fingerprint() (f fingerprint) {
	if k.material != nil {
		copy(f[:], k.material().prf(0, k.ID, controlSession))
	}
	return f
}

// Hop is the SRTCP of one key on one hop of a call (§9.4.6). It is [Control] that keeps
// its nonces apart from other hops'. One goroutine at a time may use it.
type Hop struct {
	sender, receiver *srtp.Context
	index, limit     uint32
}

// Hop returns one whose indexes follow those of the call's earlier epochs.
func (k HopKey) Hop(firstIndex, epoch uint32) (*Hop, error) {
	if k.material == nil {
		return nil, errors.New("keys: the hop's key is not set")
	}
	sender, senderErr := k.material().context(k.ID, controlSession)
	receiver, receiverErr := k.material().context(k.ID, controlSession, srtp.SRTCPReplayProtection(ReplayWindow))
	index := firstIndex + epoch*IndexesPerEpoch
	return &Hop{sender: sender, receiver: receiver, index: index, limit: index + IndexesPerEpoch}, errors.Join(senderErr, receiverErr)
}

// Seal protects an RTCP packet. The index rises whatever the packet's SSRC.
func (h *Hop) Seal(packet []byte) ([]byte, error) {
	if h.index == h.limit {
		return nil, fmt.Errorf("keys: the hop has used its %d indexes", IndexesPerEpoch)
	}
	h.sender.SetIndex(SenderOf(packet), h.index)
	h.index++
	return h.sender.EncryptRTCP(nil, packet, nil)
}

// Open returns what an SRTCP packet holds, unless it is forged, in clear or replayed.
func (h *Hop) Open(packet []byte) ([]byte, error) {
	if _, encrypted := indexAt(packet, hopTrailer); !encrypted {
		return nil, errors.New("keys: the packet is not encrypted")
	}
	return h.receiver.DecryptRTCP(nil, packet, nil)
}

// indexAt reads the SRTCP index, and the E bit before it, so far from a packet's end.
func indexAt(packet []byte, fromEnd int) (index uint32, encrypted bool) {
	if len(packet) < fromEnd {
		return 0, false
	}
	word := binary.BigEndian.Uint32(packet[len(packet)-fromEnd:])
	return word &^ (1 << 31), word>>31 == 1
}

// SenderOf returns the SSRC of an RTCP or SRTCP packet, or 0 if it is too short.
func SenderOf(packet []byte) uint32 {
	if len(packet) < rtcpHeaderSize {
		return 0
	}
	return binary.BigEndian.Uint32(packet[4:])
}
