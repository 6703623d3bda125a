package keys

import (
	"errors"
	"fmt"
	"log/slog"

	"github.com/pion/srtp/v3"
)

const (
	// Overhead is how many octets protection adds to an RTP packet: the
	// authentication tag and the MKI.
	Overhead = 16 + 4

	// ReplayWindow is how many packets late one may come and still be accepted.
	ReplayWindow = 64
)

// Stream is one direction of a call's speech. Its value is MIKEY's CS-ID.
type Stream uint8

// The two streams (table E.1.3-1).
const (
	CallerStream Stream = 0
	CalleeStream Stream = 1
)

// PCK is the private call key of one call. It never changes, so goroutines may
// share it, and it prints as its ID alone.
type PCK struct {
	ID KeyID
	// A function, because fmt shows the contents of any other kind of field
	// when a PCK is itself an unexported field of what is printed.
	material func() *material
}

func newPCK(id KeyID, m material) PCK {
	return PCK{ID: id, material: func() *material { return &m }}
}

// Sender makes the context that encrypts a stream. Make one for the whole call,
// and never give it the same SSRC and sequence number twice: that would repeat
// a GCM nonce. Start the sequence below 32768, since the rollover counter is
// not sent. One goroutine at a time may use the context.
func (p PCK) Sender(stream Stream) (*srtp.Context, error) { return p.context(stream) }

// Receiver makes the context that decrypts a stream and refuses replays. One
// goroutine at a time may use the context.
func (p PCK) Receiver(stream Stream) (*srtp.Context, error) {
	return p.context(stream, srtp.SRTPReplayProtection(ReplayWindow))
}

func (p PCK) context(stream Stream, options ...srtp.ContextOption) (*srtp.Context, error) {
	switch {
	case p.material == nil:
		return nil, errors.New("keys: the PCK is not set")
	case stream > CalleeStream:
		return nil, fmt.Errorf("keys: a private call has no stream %d", stream)
	}
	return p.material().context(p.ID, uint8(stream), options...)
}

// String gives the key's ID, never the key.
func (p PCK) String() string { return "PCK " + p.ID.String() }

// GoString is the same as String.
func (p PCK) GoString() string { return p.String() }

// LogValue is the same as String.
func (p PCK) LogValue() slog.Value { return slog.StringValue(p.String()) }
