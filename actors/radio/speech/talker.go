package speech

import (
	"math/rand/v2"
	"time"

	"github.com/pion/rtp"
	"github.com/pion/srtp/v3"

	"keyup/media/keys"
)

const (
	headerSize = 12
	packetSize = headerSize + FrameSize + keys.Overhead
)

// Source is how a talker's packets are labelled.
type Source struct {
	PayloadType uint8
	SSRC        uint32
}

// Pinhole returns a packet with no payload, which opens a NAT and is not speech
// (RFC 6263 §4.6).
func (s Source) Pinhole() []byte {
	header := rtp.Header{Version: 2, PayloadType: s.PayloadType, SSRC: s.SSRC}
	packet, _ := header.Marshal() // It makes a buffer of the right size, and has no other way to fail.
	return packet
}

// Talker makes the packets of one stream. One goroutine at a time may use it.
type Talker struct {
	pattern pattern
	cipher  *srtp.Context // Nil in a clear call.
	header  rtp.Header
	next    uint32
	inBurst bool
	last    time.Time // Of the latest packet.
	buffer  [packetSize]byte
}

// NewTalker returns a talker that protects its packets with the key, or sends
// them in clear if that is nil.
func NewTalker(key *keys.PCK, stream keys.Stream) (t *Talker, err error) {
	// The sequence starts low because the rollover counter is not sent.
	t = &Talker{header: rtp.Header{Version: 2, SequenceNumber: rand.N[uint16](1<<15 - 1), Timestamp: rand.Uint32()}}
	t.pattern.stream = stream
	if key != nil {
		t.pattern.key = key.ID
		t.cipher, err = key.Sender(stream)
	}
	return t, err
}

// Packet returns the next frame, which may be the last of its burst. The packet
// is good until the next call.
func (t *Talker) Packet(now time.Time, source Source, last bool) ([]byte, error) {
	elapsed := uint32(1)
	if !t.inBurst && t.next > 0 { // The clock runs on through silence (RFC 3550 §5.1).
		elapsed = max(uint32(now.Sub(t.last)/FrameTime), 1)
	}
	t.header.PayloadType, t.header.SSRC, t.header.Marker = source.PayloadType, source.SSRC, !t.inBurst
	t.header.SequenceNumber++
	t.header.Timestamp += elapsed * samplesPerFrame
	payload := t.pattern.payload(frame{index: t.next, last: last})
	t.next, t.inBurst, t.last = t.next+1, !last, now

	if _, err := t.header.MarshalTo(t.buffer[:]); err != nil {
		return nil, err
	}
	packet := append(t.buffer[:headerSize], payload[:]...)
	if t.cipher == nil {
		return packet, nil
	}
	return t.cipher.EncryptRTP(packet, packet, &t.header)
}

// Pause ends a burst that had no last frame.
func (t *Talker) Pause() { t.inBurst = false }
