// Package keys has the keys of TS 33.180, and the SRTP contexts that use them. The
// PCK protects speech from end to end, and only clients hold it. The SPK protects
// floor control between two servers.
package keys

import (
	"encoding/binary"
	"fmt"
)

// Purpose is the tag in the top four bits of a key ID (§5.2.2).
type Purpose uint8

// The tags of a private call key, and of a client-server key.
const (
	PurposePCK Purpose = 1
	PurposeCSK Purpose = 2
)

const purposeShift = 28

// KeyID names a key. It is public: each SRTP packet ends with it, as the MKI.
type KeyID uint32

// newKeyID puts a tag above the low 28 of some random bits.
func newKeyID(purpose Purpose, random uint32) KeyID {
	return KeyID(purpose)<<purposeShift | KeyID(random)&(1<<purposeShift-1)
}

// Purpose says what the key is for.
func (id KeyID) Purpose() Purpose { return Purpose(id >> purposeShift) }

// String gives eight hexadecimal digits.
func (id KeyID) String() string { return fmt.Sprintf("%08x", uint32(id)) }

// MKI gives the master key identifier that SRTP packets carry (§7.4.1).
func (id KeyID) MKI() []byte { return binary.BigEndian.AppendUint32(nil, uint32(id)) }
