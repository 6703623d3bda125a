package speech

import (
	"hash/crc32"

	"github.com/pion/rtp"
	"github.com/pion/srtp/v3"

	"keyup/media/keys"
)

// Quality is what a packet turned out to be.
type Quality uint8

// The qualities.
const (
	NotSpeech Quality = iota // RTCP, or a pinhole.
	Good
	Altered  // It failed authentication, or its content is wrong.
	Repeated // A copy, or too late to be told from one.
)

// Verdict is a listener's finding on one packet.
type Verdict struct {
	Quality Quality
	frame   frame // If it is good.
}

// Listener checks the packets of one stream. One goroutine at a time may use it.
type Listener struct {
	pattern pattern
	cipher  *srtp.Context // Nil in a clear call.
	header  rtp.Header

	// The cipher refuses a replay and a forgery alike; these tell them apart.
	recent  [keys.ReplayWindow]uint32 // Checksums of good packets, by sequence number.
	heard   bool
	ssrc    uint32
	highest uint16
}

// NewListener returns a listener for speech under the key, or in clear if that is nil.
func NewListener(key *keys.PCK, stream keys.Stream) (l *Listener, err error) {
	l = &Listener{pattern: pattern{stream: stream}}
	if key != nil {
		l.pattern.key = key.ID
		l.cipher, err = key.Receiver(stream)
	}
	return l, err
}

// IsRTCP tells RTCP from RTP on a port that they share (RFC 5761 §4).
func IsRTCP(packet []byte) bool { return len(packet) >= 2 && packet[1] >= 192 && packet[1] <= 223 }

// Check judges a packet, and may overwrite it.
func (l *Listener) Check(packet []byte) Verdict {
	if IsRTCP(packet) {
		return Verdict{Quality: NotSpeech}
	}
	size, err := l.header.Unmarshal(packet)
	switch {
	case err != nil:
		return Verdict{Quality: Altered}
	case size == len(packet):
		return Verdict{Quality: NotSpeech}
	}
	sequence, checksum := l.header.SequenceNumber, crc32.ChecksumIEEE(packet)|1
	slot, behind := &l.recent[sequence%keys.ReplayWindow], int16(l.highest-sequence)
	sameSource := l.heard && l.header.SSRC == l.ssrc
	if sameSource && (*slot == checksum || behind >= keys.ReplayWindow) {
		return Verdict{Quality: Repeated}
	}
	if l.cipher != nil {
		if packet, err = l.cipher.DecryptRTP(packet, packet, &l.header); err != nil {
			return Verdict{Quality: Altered}
		}
	}
	f, right := l.pattern.read(packet[size:])
	if !right {
		return Verdict{Quality: Altered}
	}
	if *slot = checksum; !sameSource || behind < 0 {
		l.heard, l.ssrc, l.highest = true, l.header.SSRC, sequence
	}
	return Verdict{Quality: Good, frame: f}
}
