package body

import (
	"bytes"
	"cmp"
	"regexp"

	"github.com/emiago/sipgo/sip"

	"keyup/media/keys"
)

// Envelope is what can be known of a body before its key is. It shares the message's bytes.
type Envelope struct {
	MIKEY []byte
	// Messages are the message/sip parts: in a third-party REGISTER, the client's own and perhaps its answer.
	Messages [][]byte
	// KeyID is that of the key which protected content names, or 0. Nothing vouches for it yet.
	KeyID keys.KeyID
}

// Peek returns the envelope of a message's body. It parses no XML.
func Peek(msg sip.Message) (Envelope, error) {
	parts, err := partsOf(msg)
	if err != nil {
		return Envelope{}, err
	}
	var e Envelope
	var signing, encrypting, locating keys.KeyID
	for _, part := range parts {
		switch mediaType := part.MediaType(); {
		case mediaType == TypeMIKEY && e.MIKEY != nil:
			return Envelope{}, errTwoParts(mediaType)
		case mediaType == TypeMIKEY:
			e.MIKEY = part.Content
		case mediaType == TypeMessage:
			e.Messages = append(e.Messages, part.Content)
		case mediaType == TypeSignatures:
			signing = cmp.Or(signing, namedKey(part))
		case mediaType == TypeLocation:
			locating = cmp.Or(locating, namedKey(part))
		case isXML(mediaType):
			encrypting = cmp.Or(encrypting, namedKey(part))
		}
	}
	e.KeyID = cmp.Or(signing, encrypting, locating)
	return e, nil
}

// keyName matches a KeyName element, or the key-id of an encrypted URI.
var keyName = regexp.MustCompile(`(?:<(?:[\w.-]+:)?KeyName(?:\s[^<>]*)?>\s*|;key-id=)([\w+/-]{6})`)

func namedKey(part Part) keys.KeyID {
	text, err := toUTF8(part)
	if err != nil || !bytes.Contains(text, []byte("KeyName")) && !bytes.Contains(text, []byte(keyIDParameter)) {
		return 0
	}
	match := keyName.FindSubmatch(text)
	if match == nil {
		return 0
	}
	return parseKeyName(string(match[1]))
}
