// Package sakke is Sakai-Kasahara key encryption (RFC 6508) with parameter set 1
// of RFC 6509: anybody who has a KMS's public key can send a secret to one of
// its users, knowing only that user's identifier.
//
// No branch or memory address depends on a secret. Keys never change, and
// goroutines may share them.
package sakke

import (
	"crypto/subtle"
	"errors"
	"fmt"
	"slices"

	"filippo.io/bigmod"
)

// Sizes in octets.
const (
	SecretSize = 16
	DataSize   = pointSize + SecretSize
)

// Secret is the shared secret value (SSV).
type Secret = [SecretSize]byte

// ErrNotForKey means that well-formed data failed the check of §6.2.2.
var ErrNotForKey = errors.New("sakke: the data was not encrypted to this key")

// Encapsulate encrypts a secret, which must be random, to an identifier (§6.2.1).
func (k *PublicKey) Encapsulate(id []byte, secret Secret) ([]byte, error) {
	b, err := identifier(id)
	if err != nil {
		return nil, err
	}
	r := hashToScalar(slices.Concat(secret[:], id))
	sent, power := k.blind(b, r), powerOfG(signsOf(r))
	inverses := []element{sent.denominator(), power.re}
	invertAll(inverses)
	subtle.XORBytes(secret[:], secret[:], hashToMask(power.im.mul(inverses[1])))
	return append(sent.pointGiven(inverses[0]).bytes(), secret[:]...), nil
}

// blind is r(bP + Z), taken as (rb)P + rZ so that no table depends on the receiver.
func (k *PublicKey) blind(b, r *bigmod.Nat) edwards {
	rb := bigmod.NewNat().ExpandFor(q).Add(r, q).Mul(b, q)
	return sumOf(multiple{signsOf(rb), baseTable()}, multiple{signsOf(r), k.table()})
}

// Decapsulate recovers a secret (§6.2.2). It encrypts the result again and
// compares, which also refuses any point outside the group of order q.
func (k *ReceiverKey) Decapsulate(data []byte) (Secret, error) {
	if len(data) != DataSize {
		return Secret{}, fmt.Errorf("sakke: the data has %d octets, not %d", len(data), DataSize)
	}
	sent, err := parsePoint(data[:pointSize])
	if err != nil {
		return Secret{}, fmt.Errorf("sakke: the data's point is %w", err)
	}
	var secret Secret
	subtle.XORBytes(secret[:], data[pointSize:], hashToMask(k.pair(sent)))
	id := []byte(k.id)
	if !k.kms.blind(reduce(id), hashToScalar(slices.Concat(secret[:], id))).equal(sent.edwards()) {
		return Secret{}, ErrNotForKey
	}
	return secret, nil
}
