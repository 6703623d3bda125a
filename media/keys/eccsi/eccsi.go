// Package eccsi is the identity-based signature of RFC 6507, on P-256 with
// SHA-256: anybody who has a KMS's public key can verify a signature by one of
// its users, knowing only that user's identifier.
//
// Keys never change, and goroutines may share them.
package eccsi

import (
	"bytes"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"filippo.io/bigmod"
	"filippo.io/nistec"
)

// Sizes in octets.
const (
	scalarSize    = 32
	pointSize     = 1 + 2*scalarSize
	SignatureSize = 2*scalarSize + pointSize
)

// ErrSignature means that a signature is not this identifier's, for this message.
var ErrSignature = errors.New("eccsi: the signature does not verify")

// Sign returns r, s and the PVT (§5.2.1).
func (k *SigningKey) Sign(message []byte) []byte {
	for {
		// The key and the message go into j too, so that poor randomness cannot repeat it.
		random := make([]byte, scalarSize)
		rand.Read(random)
		if signature, ok := k.sign(message, deriveScalar(random, k.ssk().Bytes(order), message)); ok {
			return signature
		}
	}
}

func (k *SigningKey) sign(message []byte, j *bigmod.Nat) (signature []byte, ok bool) {
	r, err := timesBase(j.Bytes(order)).BytesX()
	if err != nil {
		return nil, false
	}
	sum := reduce(r).Mul(k.ssk(), order).Add(reduce(hash(k.hs, r, message)), order)
	if sum.IsZero() == 1 {
		return nil, false
	}
	s := bigmod.NewNat().Exp(sum, orderMinusTwo, order).Mul(j, order)
	return slices.Concat(r, s.Bytes(order), k.pvt), true
}

// Verify checks a signature by an identifier (§5.2.2).
func (k *PublicKey) Verify(id, message, signature []byte) error {
	if len(signature) != SignatureSize {
		return fmt.Errorf("%w: it has %d octets, not %d", ErrSignature, len(signature), SignatureSize)
	}
	r, s := signature[:scalarSize], signature[scalarSize:2*scalarSize]
	hs, y, err := k.userPoint(id, signature[2*scalarSize:])
	if err != nil {
		return fmt.Errorf("%w: its PVT is %w", ErrSignature, err)
	}
	sum := timesBase(hash(hs, r, message))
	x, err := times(s, sum.Add(sum, times(r, y))).BytesX()
	if err != nil || !bytes.Equal(x, r) || [scalarSize]byte(r) == [scalarSize]byte{} {
		return ErrSignature
	}
	return nil
}

// userPoint returns HS, and the point HS·PVT + KPAK whose logarithm is the SSK.
func (k *PublicKey) userPoint(id, pvt []byte) (hs []byte, y *nistec.P256Point, err error) {
	token, err := parsePoint(pvt)
	if err != nil {
		return nil, nil, err
	}
	hs = k.hs(id, pvt)
	y = times(hs, token)
	return hs, y.Add(y, k.kpak), nil
}

func (k *PublicKey) hs(id, pvt []byte) []byte { return hash(generator, k.octets, id, pvt) }

var (
	generator     = nistec.NewP256Point().SetGenerator().Bytes()
	order         = must(bigmod.NewModulus(elliptic.P256().Params().N.Bytes()))
	orderMinusTwo = order.Nat().SubOne(order).SubOne(order).Bytes(order)
)

func parsePoint(octets []byte) (*nistec.P256Point, error) {
	point, err := nistec.NewP256Point().SetBytes(octets)
	if err != nil || len(octets) != pointSize {
		return nil, errors.New("not an uncompressed point of P-256")
	}
	return point, nil
}

func timesBase(scalar []byte) *nistec.P256Point {
	return must(nistec.NewP256Point().ScalarBaseMult(scalar))
}

func times(scalar []byte, point *nistec.P256Point) *nistec.P256Point {
	return must(nistec.NewP256Point().ScalarMult(point, scalar))
}

func reduce(octets []byte) *bigmod.Nat {
	return must(bigmod.NewNat().SetOverflowingBytes(octets, order))
}

// deriveScalar hashes its input until the result is above zero and below the order.
func deriveScalar(parts ...[]byte) *bigmod.Nat {
	for digest := hash(parts...); ; digest = hash(digest) {
		if n, err := bigmod.NewNat().SetBytes(digest, order); err == nil && n.IsZero() == 0 {
			return n
		}
	}
}

func hash(parts ...[]byte) []byte {
	h := sha256.New()
	for _, part := range parts {
		h.Write(part)
	}
	return h.Sum(nil)
}

// must is for steps that refuse only a size, where ours is constant.
func must[T *bigmod.Modulus | *bigmod.Nat | *nistec.P256Point](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
