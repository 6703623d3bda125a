package keys

import (
	"encoding/binary"
	"errors"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/srtp/v3"
)

// SRTP does not send its rollover count. Where the likeliest fails, as for an heir or after a long
// silence, a packet is tried with guessesPerPacket higher ones, and the next packet with the
// next, up to maxMissedRollovers: at 50 packets a second, those of 15 days.
const (
	guessesPerPacket   = 8
	maxMissedRollovers = 1024
)

var errUnauthentic = errors.New("keys: the packet is forged, replayed, or has another key")

// Receiver opens what a phone sends. One goroutine at a time may use it.
type Receiver struct {
	keying  Keying
	context *srtp.Context
	streams map[uint32]*inStream
	// guessed is how far the search for a rollover count has come.
	guessed uint32
	// strays counts the SSRCs that the context may have stored, and that were not authentic.
	strays int
	// former has the phone's previous key, until a packet comes with this one.
	former *Receiver

	scratch    []byte // A failure in place would destroy the packet.
	rtpHeader  rtp.Header
	rtcpHeader rtcp.Header
}

type inStream struct{ rtp, rtcp window }

// Receiver returns one that succeeds another, or nil.
func (k Keying) Receiver(former *Receiver) (*Receiver, error) {
	context, err := k.context()
	if err != nil {
		return nil, err
	}
	if former != nil && former.former != nil { // Its key was never used.
		former = former.former
	}
	if former != nil && former.keying.Equal(k) {
		return former, nil
	}
	return &Receiver{keying: k, context: context, streams: map[uint32]*inStream{}, former: former}, nil
}

// Keying returns what it opens.
func (r *Receiver) Keying() Keying { return r.keying }

// OpenRTP decrypts a packet in place. One that fails is left as it was.
func (r *Receiver) OpenRTP(packet []byte) ([]byte, error) { return r.open(packet, (*Receiver).openRTP) }

// OpenRTCP is the same for RTCP.
func (r *Receiver) OpenRTCP(packet []byte) ([]byte, error) {
	return r.open(packet, (*Receiver).openRTCP)
}

func (r *Receiver) open(packet []byte, decrypt func(*Receiver, []byte) []byte) ([]byte, error) {
	if len(packet) < rtpHeaderSize {
		return nil, errShort
	}
	plain := decrypt(r, packet)
	if plain != nil {
		r.former = nil
	} else if r.former != nil {
		plain = decrypt(r.former, packet)
	}
	if plain == nil {
		return nil, errUnauthentic
	}
	return packet[:copy(packet, plain)], nil
}

func (r *Receiver) openRTP(packet []byte) []byte {
	ssrc, sequence := binary.BigEndian.Uint32(packet[8:]), binary.BigEndian.Uint16(packet[2:])
	stream, room := r.stream(ssrc, len(packet))
	if !room {
		return nil
	}
	likeliest := stream.rtp.nearest(sequence)
	for guess := range uint32(1 + guessesPerPacket) {
		index := likeliest
		if guess > 0 {
			index += uint64(r.guessed+guess) << 16
		}
		if !stream.rtp.admits(index) {
			continue
		}
		r.context.SetROC(ssrc, uint32(index>>16))
		if plain, err := r.context.DecryptRTP(r.scratch, packet, &r.rtpHeader); err == nil {
			r.keep(ssrc).rtp.note(index)
			r.guessed = 0
			return plain
		}
	}
	r.guessed = (r.guessed + guessesPerPacket) % maxMissedRollovers
	r.forgetStrays(ssrc)
	return nil
}

func (r *Receiver) openRTCP(packet []byte) []byte {
	ssrc := SenderOf(packet)
	stream, room := r.stream(ssrc, len(packet))
	index, encrypted := indexAt(packet, indexSize+len(r.keying.Keys[0].MKI)+traits[r.keying.Suite].rtcpTag)
	if !room || !encrypted || !stream.rtcp.admits(uint64(index)) {
		return nil
	}
	plain, err := r.context.DecryptRTCP(r.scratch, packet, &r.rtcpHeader)
	if err != nil {
		return nil
	}
	r.keep(ssrc).rtcp.note(uint64(index))
	return plain
}

// stream returns what is known of an SSRC, and readies the scratch buffer for its packet.
func (r *Receiver) stream(ssrc uint32, size int) (known inStream, room bool) {
	if cap(r.scratch) < size {
		r.scratch = make([]byte, size)
	}
	if stream := r.streams[ssrc]; stream != nil {
		return *stream, true
	}
	return inStream{}, len(r.streams) < maxSources
}

func (r *Receiver) keep(ssrc uint32) *inStream {
	if r.streams[ssrc] == nil {
		r.streams[ssrc] = &inStream{}
	}
	return r.streams[ssrc]
}

// forgetStrays bounds the context, which stores each SSRC that it is given a rollover count for.
func (r *Receiver) forgetStrays(ssrc uint32) {
	if r.streams[ssrc] != nil {
		return
	}
	if r.strays++; r.strays == maxSources {
		r.context, _ = r.keying.context() // It has been made from these keys before.
		r.strays = 0
	}
}

// nearest returns the index with this sequence number that is closest to the highest (RFC 3711 §3.3.1).
func (w *window) nearest(sequence uint16) uint64 {
	if index := int64(w.highest) + int64(int16(sequence-uint16(w.highest))); index >= 0 {
		return uint64(index)
	}
	return uint64(sequence)
}
