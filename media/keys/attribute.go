package keys

import (
	"encoding/base64"
	"fmt"
	"strings"

	"keyup/media/keys/mikey"
)

const mikeyProtocol = "mikey"

// FormatKeyMgmt gives the value of the a=key-mgmt attribute that carries a message (RFC 4567 §3.1).
func FormatKeyMgmt(message []byte) string {
	return mikeyProtocol + " " + base64.StdEncoding.EncodeToString(message)
}

// ParseKeyMgmt gives the message in such a value. Padding is optional, and white space is skipped.
func ParseKeyMgmt(value string) ([]byte, error) {
	if len(value) > 2*mikey.MaxSize {
		return nil, fmt.Errorf("%w: the key-mgmt attribute is longer than %d octets", ErrBadMessage, 2*mikey.MaxSize)
	}
	words := strings.Fields(value)
	switch {
	case len(words) < 2:
		return nil, fmt.Errorf("%w: the key-mgmt attribute needs a protocol and its data", ErrBadMessage)
	case !strings.EqualFold(words[0], mikeyProtocol):
		return nil, fmt.Errorf("%w: the key-mgmt protocol is %.20q, not %s", ErrBadMessage, words[0], mikeyProtocol)
	}
	message, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(strings.Join(words[1:], ""), "="))
	if err != nil {
		return nil, fmt.Errorf("%w: the key-mgmt attribute has %w", ErrBadMessage, err)
	}
	return message, nil
}
