// Package speech makes and checks what a radio sends in place of audio: test
// patterns with the size, the header and the pace of AMR-WB (RFC 4867).
package speech

import (
	"crypto/sha256"
	"encoding/binary"
	"time"

	"keyup/media/keys"
)

const (
	// FrameTime is how much speech a frame stands for.
	FrameTime = 20 * time.Millisecond
	// FrameSize is the octets in a bandwidth-efficient payload of mode 2: 10 bits
	// of header, 253 of speech and one of padding (§4.3).
	FrameSize = 33

	samplesPerFrame = 320
)

const (
	// payloadHeader is CMR 15 (no request), F 0 (one frame), FT 2 and Q 1.
	payloadHeader = 0b1111_0_0010_1 << 6
	// lastOfBurst is the first speech bit. It lets a listener miss a burst's end.
	lastOfBurst = 1 << 5
	patternAt   = 6
)

// frame is a place in one stream of a call.
type frame struct {
	index uint32 // From 0, through all the stream's bursts.
	last  bool
}

// pattern yields the frames of one stream under one key.
type pattern struct {
	key    keys.KeyID
	stream keys.Stream
}

// payload writes the header, the frame's place, and a hash of that place, the
// key's ID and the stream. No frame is therefore right anywhere else.
func (p pattern) payload(f frame) (payload [FrameSize]byte) {
	header := uint16(payloadHeader)
	if f.last {
		header |= lastOfBurst
	}
	binary.BigEndian.PutUint16(payload[0:], header)
	binary.BigEndian.PutUint32(payload[2:], f.index)

	var seed [patternAt + 5]byte
	copy(seed[:], payload[:patternAt])
	binary.BigEndian.PutUint32(seed[patternAt:], uint32(p.key))
	seed[len(seed)-1] = byte(p.stream)
	sum := sha256.Sum256(seed[:])
	copy(payload[patternAt:], sum[:])
	payload[FrameSize-1] &^= 1
	return payload
}

// read returns the frame that a payload is, if it is one in every bit.
func (p pattern) read(payload []byte) (frame, bool) {
	if len(payload) != FrameSize {
		return frame{}, false
	}
	f := frame{index: binary.BigEndian.Uint32(payload[2:]), last: payload[1]&lastOfBurst != 0}
	return f, [FrameSize]byte(payload) == p.payload(f)
}
