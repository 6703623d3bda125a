package dialog

import (
	"time"

	"github.com/emiago/sipgo/sip"
)

// ParseExpires returns the lifetime that a message states: the expires
// parameter of the contact, which may be nil, or else the Expires header
// (RFC 3261 §10.2.1.1).
func ParseExpires(msg sip.Message, contact *sip.ContactHeader) (lifetime time.Duration, present bool, err error) {
	var value string
	if contact != nil {
		value, present = param(contact.Params, "expires")
	}
	if !present {
		value, present = Value(msg, "Expires")
	}
	if !present {
		return 0, false, nil
	}
	lifetime, err = parseSeconds("Expires", value)
	return lifetime, true, err
}

// Expires returns an Expires header.
func Expires(lifetime time.Duration) sip.Header {
	return sip.NewHeader("Expires", formatSeconds(lifetime))
}
