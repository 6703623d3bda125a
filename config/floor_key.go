package config

import (
	"crypto/rand"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

const (
	floorKeySize = 16
	// A key's ID has its purpose in the top four bits (TS 33.180 §5.2.2).
	purposeShift = 28
	spkPurpose   = 3
)

// NewFloorKey returns a random SPK.
func NewFloorKey() FloorKey {
	random := func(size int) []byte {
		octets := make([]byte, size)
		_, _ = rand.Read(octets) // It never fails.
		return octets
	}
	return FloorKey{
		ID:  spkPurpose<<purposeShift | binary.BigEndian.Uint32(random(4))>>(32-purposeShift),
		Key: NewSecret(string(random(floorKeySize))), RAND: NewSecret(string(random(floorKeySize))),
	}
}

// Keys returns the floor key as a file has it, in clear.
func (k FloorKey) Keys() map[string]string {
	return map[string]string{"id": fmt.Sprintf("%08x", k.ID), "key": hex.EncodeToString(k.Key.Bytes()), "rand": hex.EncodeToString(k.RAND.Bytes())}
}

// part returns the field of one of the key's three parts.
func (k *FloorKey) part(name string, f field) field {
	return f.writing(func() any {
		if k.IsZero() {
			return nil
		}
		return k.Keys()[name]
	})
}

// hexDigits drops what other tools put around them.
func hexDigits(text string) string {
	return strings.NewReplacer(" ", "", ":", "").Replace(strings.TrimPrefix(strings.ToLower(text), "0x"))
}

// floorKeyID does not show the text, which may be the key in the wrong place.
func floorKeyID(text string) (uint32, error) {
	id, err := strconv.ParseUint(hexDigits(text), 16, 32)
	if err != nil || id>>purposeShift != spkPurpose {
		return 0, errors.New("write 8 hexadecimal digits, of which the first is 3, the tag of an SPK")
	}
	return uint32(id), nil
}

func floorKeyOctets(text string) (Secret, error) {
	octets, err := hex.DecodeString(hexDigits(text))
	if err != nil || len(octets) != floorKeySize {
		return Secret{}, fmt.Errorf("write %d hexadecimal digits: make them with openssl rand -hex %d", 2*floorKeySize, floorKeySize)
	}
	return NewSecret(string(octets)), nil
}

// completeFloorKey takes the three parts together. An empty section is no key.
func (r *provisioningReader) completeFloorKey(p *Partner, seen given) {
	id, key, salt := seen.has("floor_key.id"), seen.has("floor_key.key"), seen.has("floor_key.rand")
	switch {
	case id != key || key != salt:
		r.failAt("floor_key", "floor_key needs id, key and rand: give all three")
	case !key && seen.has("floor_key"):
		p.FloorKey = FloorKey{}
	}
}
