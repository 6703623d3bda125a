package body

import (
	"github.com/emiago/sipgo/sip"
)

// Envelope is what can be known of a body before its key is. It shares the message's bytes.
type Envelope struct {
	MIKEY []byte
	// Messages are the message/sip parts: in a third-party REGISTER, the client's own and perhaps its answer.
	Messages [][]byte
}

// Peek returns the envelope of a message's body. It parses no XML.
func Peek(msg sip.Message) (Envelope, error) {
	parts, err := partsOf(msg)
	if err != nil {
		return Envelope{}, err
	}
	var e Envelope
	for _, part := range parts {
		switch mediaType := part.MediaType(); {
		case mediaType == TypeMIKEY && e.MIKEY != nil:
			return Envelope{}, errTwoParts(mediaType)
		case mediaType == TypeMIKEY:
			e.MIKEY = part.Content
		case mediaType == TypeMessage:
			e.Messages = append(e.Messages, part.Content)
		}
	}
	return e, nil
}
