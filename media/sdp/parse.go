package sdp

import (
	"cmp"
	"errors"
	"fmt"

	pion "github.com/pion/sdp/v3"
)

// Limits on a description. Parse refuses one that exceeds any of them.
const (
	MaxSize         = 16 << 10 // Octets; a MIKEY-SAKKE key takes about 1,000.
	MaxLines        = 256
	MaxMediaLines   = 16
	MaxPayloadTypes = 32
)

// ErrUnacceptable marks a well-formed description of a call that we cannot
// carry. Any other error from Parse means that the description is malformed.
var ErrUnacceptable = errors.New("unacceptable SDP")

// Parse reads an offer or an answer. It takes the first audio stream that we
// can carry and the first floor control channel, and remembers the other media
// lines so that Answer can reject them.
func Parse(body []byte) (Description, error) { return parseNamingFault(body, true) }

// ParseWithoutSDES is [Parse] for a hop that may not have SDES. It passes over a stream that needs it.
func ParseWithoutSDES(body []byte) (Description, error) { return parseNamingFault(body, false) }

func parseNamingFault(body []byte, sdes bool) (Description, error) {
	d, err := parse(body, sdes)
	switch {
	case err == nil:
		return d, nil
	case errors.Is(err, ErrUnacceptable):
		return Description{}, err
	default:
		return Description{}, fmt.Errorf("malformed SDP: %w", err)
	}
}

func parse(body []byte, sdes bool) (Description, error) {
	text, err := split(body)
	if err != nil {
		return Description{}, err
	}
	var session pion.SessionDescription
	if err := session.UnmarshalString(text.clean()); err != nil {
		return Description{}, fmt.Errorf("in a c= or m= line: %.100q", err.Error())
	}

	var d Description
	var refusal error // Why the first audio stream would not do.
	for i, section := range text.media {
		line, media := section.line, session.MediaDescriptions[i]
		switch {
		case media.MediaName.Port.Value == 0:
		case line.media == "audio" && !d.Speech.RTP.IsValid():
			// Phones that prefer SDES offer a clear stream after the protected one.
			d.Speech, err = readSpeech(&session, media, line, sdes)
			if errors.Is(err, ErrUnacceptable) {
				refusal, err = cmp.Or(refusal, err), nil
			} else {
				line = mediaLine{role: speechRole}
			}
		case line.isFloor() && d.Floor == nil:
			d.Floor, err = readFloor(&session, media)
			line.role = floorRole
		}
		if err != nil {
			return Description{}, err
		}
		d.layout = append(d.layout, line)
	}
	if !d.Speech.RTP.IsValid() {
		return Description{}, cmp.Or(refusal, unacceptable("it has no audio stream"))
	}
	return d, nil
}

func unacceptable(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrUnacceptable, fmt.Sprintf(format, args...))
}
