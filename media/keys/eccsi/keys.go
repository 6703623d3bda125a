package eccsi

import (
	"bytes"
	"errors"
	"fmt"

	"filippo.io/bigmod"
	"filippo.io/nistec"
)

// MasterKey is the KMS's secret authentication key (KSAK).
type MasterKey struct {
	ksak   func() *bigmod.Nat // A function, so that fmt cannot print it.
	public *PublicKey
}

// DeriveMasterKey makes the key that a random seed stands for.
func DeriveMasterKey(seed []byte) *MasterKey { return newMasterKey(deriveScalar(seed)) }

func newMasterKey(ksak *bigmod.Nat) *MasterKey {
	kpak := timesBase(ksak.Bytes(order))
	return &MasterKey{func() *bigmod.Nat { return ksak }, &PublicKey{kpak, kpak.Bytes()}}
}

// Public returns the key with which anybody verifies the KMS's users.
func (m *MasterKey) Public() *PublicKey { return m.public }

// Issue makes the signing key of an identifier (§5.1.1). Its v comes from the
// KSAK and the identifier, so the key is the same each time.
func (m *MasterKey) Issue(id []byte) *SigningKey {
	for v := deriveScalar(m.ksak().Bytes(order), id); ; v = deriveScalar(v.Bytes(order)) {
		if key, ok := m.issue(id, v); ok {
			return key
		}
	}
}

func (m *MasterKey) issue(id []byte, v *bigmod.Nat) (key *SigningKey, ok bool) {
	pvt := timesBase(v.Bytes(order)).Bytes()
	hs := m.public.hs(id, pvt)
	ssk := reduce(hs).Mul(v, order).Add(m.ksak(), order)
	return &SigningKey{func() *bigmod.Nat { return ssk }, pvt, hs}, ssk.IsZero()|reduce(hs).IsZero() == 0
}

// PublicKey is the KMS's public authentication key (KPAK).
type PublicKey struct {
	kpak   *nistec.P256Point
	octets []byte
}

// ParsePublicKey reads what [PublicKey.Bytes] gives.
func ParsePublicKey(octets []byte) (*PublicKey, error) {
	kpak, err := parsePoint(octets)
	if err != nil {
		return nil, fmt.Errorf("eccsi: the public key is %w", err)
	}
	return &PublicKey{kpak, bytes.Clone(octets)}, nil
}

// Bytes gives 04, x and y.
func (k *PublicKey) Bytes() []byte { return bytes.Clone(k.octets) }

// SigningKey is one identifier's secret signing key (SSK) and public validation token (PVT).
type SigningKey struct {
	ssk     func() *bigmod.Nat // A function, so that fmt cannot print it.
	pvt, hs []byte
}

// ParseSigningKey reads what [SigningKey.Reveal] gives, and checks that this KMS
// issued it to this identifier (§5.1.2).
func ParseSigningKey(kms *PublicKey, id, ssk, pvt []byte) (*SigningKey, error) {
	secret, err := bigmod.NewNat().SetBytes(ssk, order)
	if err != nil || len(ssk) != scalarSize {
		return nil, fmt.Errorf("eccsi: the SSK is not a number of %d octets below the order of P-256", scalarSize)
	}
	hs, y, err := kms.userPoint(id, pvt)
	if err != nil {
		return nil, fmt.Errorf("eccsi: the PVT is %w", err)
	}
	if timesBase(ssk).Equal(y) == 0 {
		return nil, errors.New("eccsi: the signing key was not issued by this KMS to this identity")
	}
	return &SigningKey{func() *bigmod.Nat { return secret }, bytes.Clone(pvt), hs}, nil
}

// Reveal gives the secret key and its token.
func (k *SigningKey) Reveal() (ssk, pvt []byte) { return k.ssk().Bytes(order), bytes.Clone(k.pvt) }
