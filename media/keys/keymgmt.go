package keys

import (
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Protocol is our protocol identifier in a=key-mgmt (RFC 4567 §3.1). The data
// after it, in base64, is a version (1 octet), the key ID (4), RAND (16) and a
// proof (16). The key is not sent: each end derives it from the secret.
const Protocol = "keyup-psk"

// MaxKeyMgmt is the longest attribute value, in octets, that OpenPCK looks into.
// It leaves room for a MIKEY message to be refused by name.
const MaxKeyMgmt = 4096

const (
	version    = 1
	headerSize = 1 + 4 + randSize
	proofSize  = 16
)

// The ways in which OpenPCK fails.
var (
	ErrNoSecret  = errors.New("keys: no shared secret is set")
	ErrProtocol  = errors.New("keys: the key-mgmt protocol is not " + Protocol)
	ErrMalformed = errors.New("keys: malformed key-mgmt attribute")
	ErrNotOurs   = errors.New("keys: the call's key was made with another secret, or for another caller or callee")
)

// Identity is an MCPTT ID. Both ends must spell it alike.
type Identity string

// NewPCK makes the key for a new call, and the value of the a=key-mgmt
// attribute from which the callee gets the same key. With the zero Secret both
// are empty, and the key refuses to make contexts.
func (s Secret) NewPCK(caller, callee Identity) (PCK, string) {
	if s.IsZero() {
		return PCK{}, ""
	}
	var random [4 + randSize]byte
	rand.Read(random[:])
	id := newKeyID(PurposePCK, binary.BigEndian.Uint32(random[:]))
	header := slices.Concat([]byte{version}, id.MKI(), random[4:])
	pck, proof, err := s.derive(header, caller, callee)
	if err != nil {
		panic(err) // HKDF refuses only sizes, and ours are constant.
	}
	return pck, Protocol + " " + base64.StdEncoding.EncodeToString(append(header, proof...))
}

// OpenPCK gets the key of a call from the value of its a=key-mgmt attribute,
// and checks that it was made with this secret for these two users. It cannot
// tell that an attribute has been used before.
func (s Secret) OpenPCK(keyMgmt string, caller, callee Identity) (PCK, error) {
	if s.IsZero() {
		return PCK{}, ErrNoSecret
	}
	data, err := decodeKeyMgmt(keyMgmt)
	if err != nil {
		return PCK{}, err
	}
	pck, proof, err := s.derive(data[:headerSize], caller, callee)
	if err != nil {
		return PCK{}, err
	}
	if !hmac.Equal(proof, data[headerSize:]) {
		return PCK{}, ErrNotOurs
	}
	return pck, nil
}

func decodeKeyMgmt(keyMgmt string) ([]byte, error) {
	if len(keyMgmt) > MaxKeyMgmt {
		return nil, fmt.Errorf("%w: longer than %d octets", ErrMalformed, MaxKeyMgmt)
	}
	words := strings.Fields(keyMgmt)
	if len(words) != 2 {
		return nil, fmt.Errorf("%w: expected a protocol and its data", ErrMalformed)
	}
	if !strings.EqualFold(words[0], Protocol) {
		return nil, fmt.Errorf("%w but %.20q", ErrProtocol, words[0])
	}
	data, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(words[1], "="))
	switch {
	case err != nil:
		return nil, fmt.Errorf("%w: %w", ErrMalformed, err)
	case len(data) > 0 && data[0] != version:
		return nil, fmt.Errorf("%w: version %d, not %d", ErrMalformed, data[0], version)
	case len(data) != headerSize+proofSize:
		return nil, fmt.Errorf("%w: %d octets of data, not %d", ErrMalformed, len(data), headerSize+proofSize)
	}
	return data, nil
}

// derive takes the key and the proof from separate parts of one HKDF output
// (RFC 5869), so that the proof says nothing of the key. The caller's length
// fixes where the callee begins.
func (s Secret) derive(header []byte, caller, callee Identity) (pck PCK, proof []byte, err error) {
	info := fmt.Sprintf("%s %d %s%s", Protocol, len(caller), caller, callee)
	output, err := hkdf.Key(sha256.New, s.root(), header, info, keySize+proofSize)
	if err != nil {
		return PCK{}, nil, fmt.Errorf("keys: deriving the PCK: %w", err)
	}
	id := KeyID(binary.BigEndian.Uint32(header[1:]))
	m := material{key: [keySize]byte(output), rand: header[headerSize-randSize:]}
	return newPCK(id, m), output[keySize:], nil
}
