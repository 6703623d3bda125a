package floor

import (
	"errors"
	"fmt"
	"slices"

	"github.com/pion/rtcp"
)

// Limits on what Parse accepts. The longest message that can be written is
// well within them.
const (
	MaxDatagram           = 1500 // Octets.
	MaxPacketsPerDatagram = 8
)

const (
	appName = "MCPT"
	ackBit  = 0x10
)

// layout is what the standard fixes for one Type (§8.2.4 to §8.2.13).
type layout struct {
	name    string
	ackable bool
	fields  []fieldID // In the order in which we write them.
}

func layoutOf(t Type) (layout, bool) {
	switch t {
	case Request:
		return layout{"Floor Request", false, []fieldID{fieldPriority, fieldTrack, fieldIndicator, fieldAlias, fieldLocation}}, true
	case Granted:
		return layout{"Floor Granted", true, []fieldID{fieldDuration, fieldSpeechSSRC, fieldPriority, fieldTrack, fieldIndicator}}, true
	case Taken:
		return layout{"Floor Taken", true, []fieldID{
			fieldTalker, fieldPermission, fieldSequence, fieldTrack, fieldIndicator, fieldSpeechSSRC, fieldAlias, fieldLocation,
		}}, true
	case Deny:
		return layout{"Floor Deny", true, []fieldID{fieldCause, fieldTrack, fieldIndicator}}, true
	case Release:
		return layout{"Floor Release", true, []fieldID{fieldTrack, fieldIndicator}}, true
	case Idle:
		return layout{"Floor Idle", true, []fieldID{fieldSequence, fieldTrack, fieldIndicator}}, true
	case Revoke:
		return layout{"Floor Revoke", false, []fieldID{fieldCause, fieldTrack, fieldIndicator}}, true
	case QueuePositionRequest:
		return layout{"Floor Queue Position Request", false, []fieldID{fieldTrack}}, true
	case QueuePositionInfo:
		return layout{"Floor Queue Position Info", true, []fieldID{fieldQueueInfo, fieldTrack, fieldIndicator}}, true
	case Ack:
		return layout{"Floor Ack", false, []fieldID{fieldSource, fieldAcked, fieldTrack}}, true
	default:
		return layout{}, false
	}
}

// Marshal writes the message as one RTCP APP packet (§8.1.2).
func (m Message) Marshal() ([]byte, error) {
	layout, known := layoutOf(m.Type)
	switch {
	case !known:
		return nil, fmt.Errorf("floor: %v is not a known message", m.Type)
	case m.AckWanted && !layout.ackable:
		return nil, fmt.Errorf("floor: %v cannot ask for an acknowledgement", m.Type)
	case m.Duration < 0 || m.Duration > MaxDuration:
		return nil, fmt.Errorf("floor: duration %v is not between 0s and %v", m.Duration, MaxDuration)
	}
	app := rtcp.ApplicationDefined{SubType: uint8(m.Type), SSRC: m.SSRC, Name: appName}
	if m.AckWanted {
		app.SubType |= ackBit
	}
	for _, id := range layout.fields {
		value := m.field(id)
		if len(value) > maxFieldLength {
			return nil, fmt.Errorf("floor: field %d of %v has %d octets; at most %d fit", id, m.Type, len(value), maxFieldLength)
		}
		if len(value) > 0 {
			app.Data = appendField(app.Data, id, value)
		}
	}
	return app.Marshal()
}

// Parse reads the floor control messages in a datagram, and keeps no reference
// to it. It skips other RTCP packets, unknown subtypes, and fields that are
// unknown or malformed (§8.1.4); a datagram that is not RTCP is an error.
func Parse(datagram []byte) ([]Message, error) {
	switch {
	case len(datagram) == 0:
		return nil, errors.New("floor: empty datagram")
	case len(datagram) > MaxDatagram:
		return nil, fmt.Errorf("floor: datagram has %d octets; the limit is %d", len(datagram), MaxDatagram)
	}
	var messages []Message
	for count := 1; len(datagram) > 0; count++ {
		if count > MaxPacketsPerDatagram {
			return nil, fmt.Errorf("floor: more than %d packets in one datagram", MaxPacketsPerDatagram)
		}
		app, rest, err := cutPacket(datagram)
		if err != nil {
			return nil, fmt.Errorf("floor: packet %d: %w", count, err)
		}
		if m, known := decode(app); known {
			messages = append(messages, m)
		}
		datagram = rest
	}
	return messages, nil
}

// cutPacket takes the first RTCP packet from a datagram. One that is not APP
// comes back empty: rtcp.Unmarshal would parse reports that we have no use for.
func cutPacket(datagram []byte) (app rtcp.ApplicationDefined, rest []byte, err error) {
	var header rtcp.Header
	if err := header.Unmarshal(datagram); err != nil {
		return app, nil, err
	}
	size := 4 * (int(header.Length) + 1)
	if size > len(datagram) {
		return app, nil, fmt.Errorf("length is %d octets, but only %d are left", size, len(datagram))
	}
	if header.Type == rtcp.TypeApplicationDefined {
		err = app.Unmarshal(datagram[:size])
	}
	return app, datagram[size:], err
}

func decode(app rtcp.ApplicationDefined) (Message, bool) {
	m := Message{Type: Type(app.SubType &^ ackBit), AckWanted: app.SubType&ackBit != 0, SSRC: app.SSRC}
	layout, known := layoutOf(m.Type)
	if app.Name != appName || !known || m.AckWanted && !layout.ackable {
		return Message{}, false
	}
	for id, value := range fields(app.Data) {
		if slices.Contains(layout.fields, id) {
			m.setField(id, value)
		}
	}
	return m, true
}
