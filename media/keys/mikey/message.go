// Package mikey writes and reads the I_MESSAGE of MIKEY-SAKKE (RFC 3830, RFC 6043,
// RFC 6509), as TS 33.180 annex E profiles it. It does no cryptography.
package mikey

import (
	"encoding/binary"
	"fmt"
	"math"
	"time"
)

// Sizes in octets.
const (
	MaxSize       = 8192 // Of a message.
	MinRand       = 16
	SignatureSize = 129
)

// Payload types (RFC 3830 §6.1, RFC 6043 §6.1, RFC 6509 §4.1).
const (
	payloadSign      = 4
	payloadTime      = 5
	payloadID        = 6
	payloadCert      = 7
	payloadPolicy    = 10
	payloadRand      = 11
	payloadIDR       = 14
	payloadExtension = 21
	payloadSAKKE     = 26
)

// Roles of an IDR payload. The last two hold a UID in place of a URI (TS 33.180 E.7).
const (
	roleInitiator       = 1
	roleResponder       = 2
	roleInitiatorKMS    = 6
	roleResponderKMS    = 7
	roleHiddenInitiator = 8
	roleHiddenResponder = 9
)

// The maps of crypto sessions that may follow the header.
const (
	mapSRTP    = 0
	mapEmpty   = 1
	mapGeneric = 2
)

// The one value that the profile has for each of these fields.
const (
	version       = 1
	dataTypeSAKKE = 26
	prfSHA256     = 1
	idTypeURI     = 1
	parameterSet  = 1
	idSchemeUID   = 2
	signECCSI     = 2
)

// Message is an I_MESSAGE.
type Message struct {
	KeyID                uint32 // The CSB ID.
	Time                 time.Time
	Rand                 []byte
	Initiator, Responder Party
	SAKKE                []byte // The encapsulated key.
}

// Party is one end of a message. Any field may be absent, and so empty.
type Party struct {
	URI string
	UID []byte // Sent instead of the URI, to hide it.
	KMS string
}

// Marshal writes the message with no crypto session, which means the default
// SRTP profile (E.3.1). It gives sign everything that comes before the signature.
func (m *Message) Marshal(sign func(signed []byte) []byte) ([]byte, error) {
	if len(m.Rand) < MinRand || len(m.Rand) > math.MaxUint8 {
		return nil, fmt.Errorf("mikey: RAND has %d octets, not from %d to %d", len(m.Rand), MinRand, math.MaxUint8)
	}
	out := binary.BigEndian.AppendUint32([]byte{version, dataTypeSAKKE, 0, prfSHA256}, m.KeyID)
	out = append(out, 0, mapEmpty)
	next := 2 // Each payload's type is in the one before it.
	begin := func(payload byte, fields ...byte) {
		out[next], next = payload, len(out)
		out = append(append(out, 0), fields...)
	}
	sized := func(value []byte) {
		out = append(binary.BigEndian.AppendUint16(out, uint16(len(value))), value...)
	}
	begin(payloadTime, timeUTC)
	out = binary.BigEndian.AppendUint64(out, toNTP(m.Time))
	begin(payloadRand, byte(len(m.Rand)))
	out = append(out, m.Rand...)
	for _, id := range []struct {
		role  byte
		value []byte
	}{
		{roleInitiator, []byte(m.Initiator.URI)}, {roleHiddenInitiator, m.Initiator.UID},
		{roleResponder, []byte(m.Responder.URI)}, {roleHiddenResponder, m.Responder.UID},
		{roleInitiatorKMS, []byte(m.Initiator.KMS)}, {roleResponderKMS, []byte(m.Responder.KMS)},
	} {
		if len(id.value) > 0 {
			begin(payloadIDR, id.role, idTypeURI)
			sized(id.value)
		}
	}
	begin(payloadSAKKE, parameterSet, idSchemeUID)
	sized(m.SAKKE)
	out[next] = payloadSign
	out = binary.BigEndian.AppendUint16(out, signECCSI<<12|SignatureSize)
	if len(out)+SignatureSize > MaxSize {
		return nil, fmt.Errorf("mikey: the message would be longer than %d octets", MaxSize)
	}
	return append(out, sign(out)...), nil
}
