// Package floor is MCPTT floor control (TS 24.380) for a call between two
// parties: the messages, the Server that decides who may speak, and the Client
// that asks it. Both machines are pure: events and the time go in, effects and
// the next deadline come out.
package floor

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// Type is a message's subtype without the acknowledgement bit (table 8.2.2.1-1).
type Type uint8

// The messages of an on-network private call.
const (
	Request              Type = 0
	Granted              Type = 1
	Taken                Type = 2
	Deny                 Type = 3
	Release              Type = 4
	Idle                 Type = 5
	Revoke               Type = 6
	QueuePositionRequest Type = 8
	QueuePositionInfo    Type = 9
	Ack                  Type = 10
)

// String gives the standard's name, such as "Floor Request".
func (t Type) String() string {
	if layout, known := layoutOf(t); known {
		return layout.name
	}
	return fmt.Sprintf("subtype %d", uint8(t))
}

// Identity is an MCPTT ID or a functional alias, as URI text.
type Identity string

// Source says what kind of entity sent a Floor Ack (§8.2.3.12).
type Source uint16

// The values of Source.
const (
	FromParticipant Source = iota
	FromParticipatingFunction
	FromControllingFunction
	FromNonControllingFunction
)

// Indicator is the Floor Indicator bit map (§8.2.3.15). Zero means that the
// field is absent, as it may be in a normal call.
type Indicator uint16

// The bits of Indicator that can apply to a private call.
const (
	NormalCall        Indicator = 0x8000
	EmergencyCall     Indicator = 0x1000
	ImminentPerilCall Indicator = 0x0800
	QueueingSupported Indicator = 0x0400
)

// Queue positions with a special meaning (§8.2.3.5). Real ones start at 1.
const (
	NotQueued        uint8 = 254
	PositionWithheld uint8 = 255
)

// TrackInfo holds the octets of a Track Info field (§8.2.3.13), which a reply
// repeats so that a non-controlling function can route it.
type TrackInfo string

// Location holds the octets of a Location field (§8.2.3.21), its type first.
type Location string

// LocationNotProvided stands in Floor Taken for a talker that gave no location.
const LocationNotProvided Location = "\x00"

// Message is one floor control message. A field that its Type does not carry
// is neither written nor read, and an absent field has its zero value.
type Message struct {
	Type      Type
	AckWanted bool
	SSRC      uint32 // The sender's floor SSRC.

	Priority         uint8         // Request, Granted, QueuePositionInfo.
	Duration         time.Duration // Granted: how long the talker may speak, in whole seconds.
	SpeechSSRC       uint32        // Granted, Taken: the SSRC of the talker's speech.
	Talker           Identity      // Taken.
	Alias            Identity      // Request, Taken: the talker's functional alias.
	Location         Location      // Request, Taken.
	RequestForbidden bool          // Taken: the receiver may not ask for the floor.
	Sequence         uint16        // Taken, Idle.
	DenyCause        DenyCause     // Deny.
	RevokeCause      RevokeCause   // Revoke.
	CauseText        string        // Deny, Revoke.
	Position         uint8         // QueuePositionInfo.
	Source           Source        // Ack.
	Acked            Type          // Ack.
	Indicator        Indicator     // All but QueuePositionRequest and Ack.
	Track            TrackInfo     // All.
}

// String describes the message in one short line.
func (m Message) String() string {
	line := m.Type.String() + m.gist()
	if m.CauseText != "" {
		line += " text=" + strconv.Quote(m.CauseText)
	}
	if m.AckWanted {
		line += " ack-wanted"
	}
	return line
}

func (m Message) gist() string {
	switch m.Type {
	case Request:
		return detail("priority", m.Priority)
	case Granted:
		return detail("duration", m.Duration) + detail("priority", m.Priority)
	case Taken:
		return detail("by", m.Talker)
	case Deny:
		return detail("cause", m.DenyCause)
	case Revoke:
		return detail("cause", m.RevokeCause)
	case QueuePositionInfo:
		if m.Position == NotQueued {
			return " not-queued"
		}
		return detail("position", m.Position) + detail("priority", m.Priority)
	case Ack:
		return " for " + m.Acked.String()
	default:
		return ""
	}
}

// detail gives " name=value", or nothing for a zero value. A peer's text is
// quoted if it could pass for more than one word or line.
func detail[T comparable](name string, value T) string {
	var zero T
	if value == zero {
		return ""
	}
	text := fmt.Sprint(value)
	if quoted := strconv.Quote(text); quoted != `"`+text+`"` || strings.Contains(text, " ") {
		text = quoted
	}
	return " " + name + "=" + text
}
