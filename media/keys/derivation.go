package keys

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"slices"

	"github.com/pion/srtp/v3"
)

// Sizes in octets, for AEAD_AES_128_GCM (§7.5, annex E.3).
const (
	keySize  = 16
	saltSize = 12
	randSize = 16
)

// The constants that set MIKEY's outputs apart (RFC 3830 §4.1.3).
const (
	masterKeyConstant  = 0x2AD01C64
	masterSaltConstant = 0x39A2C14B
)

// material is a key, MIKEY's TGK, with the RAND that was delivered with it.
type material struct {
	key  [keySize]byte
	rand []byte
}

// context makes the SRTP context of one crypto session.
func (m *material) context(id KeyID, session uint8, options ...srtp.ContextOption) (*srtp.Context, error) {
	key, salt := m.master(id, session)
	return srtp.CreateContext(key, salt, srtp.ProtectionProfileAeadAes128Gcm, append(options, srtp.MasterKeyIndicator(id.MKI()))...)
}

// master derives the SRTP master key and salt of one crypto session (§7.4.1).
func (m *material) master(id KeyID, session uint8) (key, salt []byte) {
	return m.prf(masterKeyConstant, id, session)[:keySize], m.prf(masterSaltConstant, id, session)[:saltSize]
}

// prf is MIKEY's PRF-HMAC-SHA-256 (RFC 3830 §4.1.2, RFC 6043 §6.1) for a key
// and an output that each fit one block.
func (m *material) prf(constant uint32, id KeyID, session uint8) []byte {
	label := slices.Concat(binary.BigEndian.AppendUint32(nil, constant), []byte{session}, id.MKI(), m.rand)
	return mac(m.key[:], append(mac(m.key[:], label), label...))
}

func mac(key, message []byte) []byte {
	h := hmac.New(sha256.New, key)
	h.Write(message)
	return h.Sum(nil)
}
