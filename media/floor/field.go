package floor

import (
	"bytes"
	"encoding/binary"
	"iter"
	"math"
	"time"
)

// MaxDuration is the longest time that Floor Granted can state.
const MaxDuration = math.MaxUint16 * time.Second

// fieldID names a field (table 8.2.3.1-2). Those of off-network and group calls
// are left out, and so is User ID: a sender is known by its leg, not its claim.
type fieldID uint8

const (
	fieldPriority   fieldID = 0
	fieldDuration   fieldID = 1
	fieldCause      fieldID = 2
	fieldQueueInfo  fieldID = 3
	fieldTalker     fieldID = 4
	fieldPermission fieldID = 5
	fieldSequence   fieldID = 8
	fieldSource     fieldID = 10
	fieldTrack      fieldID = 11
	fieldAcked      fieldID = 12
	fieldIndicator  fieldID = 13
	fieldSpeechSSRC fieldID = 14
	fieldAlias      fieldID = 17
	fieldLocation   fieldID = 19

	firstLongField fieldID = 192 // From here up, the length takes two octets.
)

const maxFieldLength = math.MaxUint8

func padded(length int) int { return (length + 3) &^ 3 }

// appendField pads the field itself: RTCP padding is forbidden here (§8.1.2).
func appendField(data []byte, id fieldID, value []byte) []byte {
	data = append(append(data, byte(id), byte(len(value))), value...)
	return append(data, make([]byte, padded(len(data))-len(data))...)
}

// fields yields each field of a message (§8.1.3), until one overruns the end.
func fields(data []byte) iter.Seq2[fieldID, []byte] {
	return func(yield func(fieldID, []byte) bool) {
		for len(data) >= 3 {
			id, start, length := fieldID(data[0]), 2, int(data[1])
			if id >= firstLongField {
				start, length = 3, int(binary.BigEndian.Uint16(data[1:]))
			}
			end := start + length
			if end > len(data) || !yield(id, data[start:end]) {
				return
			}
			data = data[min(padded(end), len(data)):]
		}
	}
}

// field gives the value to write for a field, or nothing if it is to be left out.
func (m Message) field(id fieldID) []byte {
	switch id {
	case fieldPriority:
		return onlyIf(m.Priority != 0 || m.Type == Granted, []byte{m.Priority, 0})
	case fieldDuration:
		return word(uint16(m.Duration / time.Second))
	case fieldCause:
		if m.Type == Deny {
			return append(word(m.DenyCause), m.CauseText...)
		}
		return append(word(m.RevokeCause), m.CauseText...)
	case fieldQueueInfo:
		return []byte{m.Position, m.Priority}
	case fieldTalker:
		return []byte(m.Talker)
	case fieldPermission:
		if m.RequestForbidden {
			return []byte{0, 0}
		}
		return []byte{0, 1}
	case fieldSequence:
		return word(m.Sequence)
	case fieldSource:
		return word(m.Source)
	case fieldTrack:
		return []byte(m.Track)
	case fieldAcked:
		return []byte{byte(m.Acked), 0}
	case fieldIndicator:
		return onlyIf(m.Indicator != 0, word(m.Indicator))
	case fieldSpeechSSRC:
		return onlyIf(m.SpeechSSRC != 0, append(binary.BigEndian.AppendUint32(nil, m.SpeechSSRC), 0, 0))
	case fieldAlias:
		return []byte(m.Alias)
	case fieldLocation:
		return []byte(m.Location)
	default:
		return nil
	}
}

func word[T ~uint16](value T) []byte { return binary.BigEndian.AppendUint16(nil, uint16(value)) }

func onlyIf(present bool, value []byte) []byte {
	if !present {
		return nil
	}
	return value
}

// setField copies a received field into the message, unless it is malformed.
func (m *Message) setField(id fieldID, value []byte) {
	switch id {
	case fieldCause:
		if len(value) >= 2 {
			m.setWord(id, binary.BigEndian.Uint16(value))
			m.CauseText = text(value[2:])
		}
	case fieldTalker:
		m.Talker = Identity(text(value))
	case fieldAlias:
		m.Alias = Identity(text(value))
	case fieldLocation:
		m.Location = Location(value)
	case fieldTrack:
		if wellFormedTrack(value) {
			m.Track = TrackInfo(value)
		}
	case fieldSpeechSSRC:
		if len(value) == 6 || len(value) == 4 { // The two spare octets are easily forgotten.
			m.SpeechSSRC = binary.BigEndian.Uint32(value)
		}
	default:
		if len(value) == 2 {
			m.setWord(id, binary.BigEndian.Uint16(value))
		}
	}
}

func (m *Message) setWord(id fieldID, value uint16) {
	high, low := uint8(value>>8), uint8(value)
	switch id {
	case fieldPriority:
		m.Priority = high
	case fieldDuration:
		m.Duration = time.Duration(value) * time.Second
	case fieldCause:
		if m.Type == Deny {
			m.DenyCause = DenyCause(value)
		} else {
			m.RevokeCause = RevokeCause(value)
		}
	case fieldQueueInfo:
		m.Position, m.Priority = high, low
	case fieldPermission:
		m.RequestForbidden = value == 0
	case fieldSequence:
		m.Sequence = value
	case fieldSource:
		m.Source = Source(value)
	case fieldAcked:
		m.Acked = Type(high &^ ackBit)
	case fieldIndicator:
		m.Indicator = Indicator(value)
	default: // The others are not 16 bits long.
	}
}

// text tolerates a sender that counts its padding or terminator in the length.
func text(value []byte) string { return string(bytes.TrimRight(value, "\x00")) }

// wellFormedTrack checks what we shall repeat: a capability, a length, that
// much text with its padding, then whole 32-bit references (§8.2.3.13).
func wellFormedTrack(value []byte) bool {
	if len(value) < 2 {
		return false
	}
	references := len(value) - 2 - padded(int(value[1]))
	return references >= 0 && references%4 == 0
}
