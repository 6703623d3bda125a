package keys

import (
	"encoding/binary"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/srtp/v3"
)

// maxDropout is the longest gap in a stream that is passed on as loss (RFC 3550 §A.1).
const maxDropout = 3000

// Sender protects what a relay forwards to a phone. The packets are another's, whose numbers may
// repeat or leap, so it keeps each index from a second use, and each gap short enough for the
// phone to count the rollovers. One goroutine at a time may use it.
type Sender struct {
	keying     Keying
	context    *srtp.Context
	streams    map[uint32]*outStream
	rtpHeader  rtp.Header
	rtcpHeader rtcp.Header
}

type outStream struct {
	sent window
	// shift is added to each sequence number.
	shift uint16
	// timestamp is that of the highest packet.
	timestamp uint32
}

// Sender returns one that begins every stream at a rollover count of 0. Make only one for a key.
func (k Keying) Sender() (*Sender, error) {
	context, err := k.context()
	if err != nil {
		return nil, err
	}
	return &Sender{keying: k, context: context, streams: map[uint32]*outStream{}}, nil
}

// Keying returns what it sends with.
func (s *Sender) Keying() Keying { return s.keying }

// SealRTP protects a packet in place, if that has the capacity.
func (s *Sender) SealRTP(packet []byte) ([]byte, error) {
	if len(packet) < rtpHeaderSize {
		return nil, errShort
	}
	ssrc := binary.BigEndian.Uint32(packet[8:])
	stream, err := s.stream(ssrc)
	if err != nil {
		return nil, err
	}
	index := stream.indexFor(binary.BigEndian.Uint16(packet[2:]), binary.BigEndian.Uint32(packet[4:]))
	if !stream.sent.admits(index) {
		return nil, errReplayed
	}
	stream.sent.note(index)
	binary.BigEndian.PutUint16(packet[2:], uint16(index))
	s.context.SetROC(ssrc, uint32(index>>16))
	return s.context.EncryptRTP(packet, packet, &s.rtpHeader)
}

// SealRTCP is the same for RTCP.
func (s *Sender) SealRTCP(packet []byte) ([]byte, error) {
	if _, err := s.stream(SenderOf(packet)); err != nil {
		return nil, err
	}
	return s.context.EncryptRTCP(packet, packet, &s.rtcpHeader)
}

// stream forgets none, as its indexes could then be used again.
func (s *Sender) stream(ssrc uint32) (*outStream, error) {
	if s.streams[ssrc] == nil {
		if len(s.streams) == maxSources {
			return nil, errSources
		}
		s.streams[ssrc] = &outStream{}
	}
	return s.streams[ssrc], nil
}

func (o *outStream) indexFor(sequence uint16, timestamp uint32) uint64 {
	if o.sent.seen == 0 {
		// Far from a wrap, which a phone that loses the first packets would miss (RFC 4568 §6.4).
		o.shift, o.timestamp = sequence&(1<<15), timestamp
		return uint64(sequence + o.shift)
	}
	ahead := int64(int16(sequence + o.shift - uint16(o.sent.highest)))
	late := ahead > -ReplayWindow && int64(o.sent.highest)+ahead >= 0 && int32(timestamp-o.timestamp) <= 0
	if ahead > maxDropout || ahead <= 0 && !late {
		o.shift, ahead = uint16(o.sent.highest)+1-sequence, 1
	}
	if ahead > 0 {
		o.timestamp = timestamp
	}
	return o.sent.highest + uint64(ahead)
}
