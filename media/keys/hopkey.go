package keys

import (
	"bytes"
	"crypto/rand"
	"encoding/binary"
	"fmt"
	"log/slog"
	"math"
	"slices"
)

// HopKey protects floor control, RTCP and XML on one hop: it is the CSK of a client and its
// server (§5.4), or the SPK of two servers (§5.5). It never changes, and prints as its ID alone.
type HopKey struct {
	ID       KeyID
	material func() *material // A function for the same reason as in PCK.
}

// NewHopKey takes a key, and the RAND that came with it.
func NewHopKey(id KeyID, key, random []byte) (HopKey, error) {
	if len(key) != keySize || len(random) < randSize || len(random) > math.MaxUint8 {
		return HopKey{}, fmt.Errorf("keys: a key has %d octets, and its RAND from %d to %d", keySize, randSize, math.MaxUint8)
	}
	m := material{key: [keySize]byte(key), rand: bytes.Clone(random)}
	return HopKey{ID: id, material: func() *material { return &m }}, nil
}

// NewCSK makes a random one for a client.
func NewCSK() HopKey {
	m := material{rand: make([]byte, randSize)}
	rand.Read(m.key[:])
	rand.Read(m.rand)
	return HopKey{ID: newKeyID(PurposeCSK, random32()), material: func() *material { return &m }}
}

// IsZero reports whether the key is not set.
func (k HopKey) IsZero() bool { return k.material == nil }

// Reveal returns what [NewHopKey] takes, for the store.
func (k HopKey) Reveal() (key, random []byte) {
	m := k.material()
	return bytes.Clone(m.key[:]), bytes.Clone(m.rand)
}

// The function codes of annex F.1.4.
const confidentialityCode, integrityCode = 0x51, 0x52

// ForXML derives the keys that encrypt and sign a user's XML (annex F.1.4).
func (k HopKey) ForXML(user Identity) (confidentiality, integrity []byte) {
	derive := func(code byte) []byte {
		input := slices.Concat([]byte{code}, []byte(user), binary.BigEndian.AppendUint16(nil, uint16(len(user))), k.ID.MKI(), []byte{0, 4})
		return mac(k.material().key[:], input)[keySize:]
	}
	return derive(confidentialityCode), derive(integrityCode)
}

// String gives the key's ID, never the key.
func (k HopKey) String() string { return "key " + k.ID.String() }

// GoString is the same as String.
func (k HopKey) GoString() string { return k.String() }

// LogValue is the same as String.
func (k HopKey) LogValue() slog.Value { return slog.StringValue(k.String()) }
