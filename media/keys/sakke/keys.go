package sakke

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"sync"

	"filippo.io/bigmod"
)

// Tables are shared through these, since one process may hold thousands of
// copies of a KMS's key, and thousands of receiver keys of which few are busy.
var (
	publicKeys    recent[*PublicKey]
	receiverLines recent[func() prepared]
)

// MasterKey is the KMS's secret z (RFC 6508 §6.1).
type MasterKey struct {
	z      func() *bigmod.Nat // A function, so that fmt cannot print it.
	public *PublicKey
}

// DeriveMasterKey makes the key that a random seed stands for.
func DeriveMasterKey(seed []byte) *MasterKey {
	// Two hashes, as one is only two bits longer than q and so not quite uniform.
	z := hashToScalar(seed)
	return newMasterKey(z.Add(hashToScalar(z.Bytes(q)), q))
}

func newMasterKey(z *bigmod.Nat) *MasterKey {
	public := sharedPublicKey(sumOf(multiple{signsOf(z), baseTable()}).point(), func() bool { return true })
	return &MasterKey{z: func() *bigmod.Nat { return z }, public: public}
}

// Public returns the key with which anybody encrypts to the KMS's users.
func (m *MasterKey) Public() *PublicKey { return m.public }

// Issue derives the receiver secret key of an identifier (§6.1.1).
func (m *MasterKey) Issue(id []byte) (*ReceiverKey, error) {
	b, err := identifier(id)
	if err != nil {
		return nil, err
	}
	if b.Add(m.z(), q).IsZero() == 1 {
		return nil, errors.New("sakke: this identifier can have no key")
	}
	inverse := bigmod.NewNat().Exp(b, qMinusTwo, q)
	return newReceiverKey(m.public, id, sumOf(multiple{signsOf(inverse), baseTable()}).point()), nil
}

// PublicKey is a KMS's point Z.
type PublicKey struct {
	z         point
	hasOrderQ func() bool
	table     func() *pointTable
}

// ParsePublicKey reads what [PublicKey.Bytes] gives, and checks the point's order.
func ParsePublicKey(octets []byte) (*PublicKey, error) {
	z, err := parsePoint(octets)
	if err != nil {
		return nil, fmt.Errorf("sakke: the public key is %w", err)
	}
	key := sharedPublicKey(z, sync.OnceValue(z.hasOrderQ))
	if !key.hasOrderQ() {
		return nil, fmt.Errorf("sakke: the public key is %w", errOrder)
	}
	return key, nil
}

func sharedPublicKey(z point, hasOrderQ func() bool) *PublicKey {
	table := sync.OnceValue(func() *pointTable { return newPointTable(z) })
	key, _ := publicKeys.swap(sha256.Sum256(z.bytes()), &PublicKey{z, hasOrderQ, table})
	return key
}

// Bytes gives 04, x and y.
func (k *PublicKey) Bytes() []byte { return k.z.bytes() }

// ReceiverKey is the receiver secret key (RSK) of one identifier.
type ReceiverKey struct {
	kms *PublicKey
	id  string
	rsk func() point // A function, so that fmt cannot print it.
}

func newReceiverKey(kms *PublicKey, id []byte, rsk point) *ReceiverKey {
	return &ReceiverKey{kms, string(id), func() point { return rsk }}
}

// ParseReceiverKey reads what [ReceiverKey.Reveal] gives, and checks that this
// KMS issued it to this identifier (§6.1.2), which takes a pairing.
func ParseReceiverKey(kms *PublicKey, id, octets []byte) (*ReceiverKey, error) {
	b, err := identifier(id)
	if err != nil {
		return nil, err
	}
	rsk, err := parsePoint(octets)
	if err != nil {
		return nil, fmt.Errorf("sakke: the receiver key is %w", err)
	}
	// The loop runs over the key, as in Decapsulate, so a key of another order fails too.
	if pair(rsk, sumOf(multiple{signsOf(b), baseTable()}).plus(kms.z.edwards()).point()).equal(g) == 0 {
		return nil, errors.New("sakke: the receiver key was not issued by this KMS to this identity")
	}
	return newReceiverKey(kms, id, rsk), nil
}

// Reveal gives the secret point as 04, x and y.
func (k *ReceiverKey) Reveal() []byte { return k.rsk().bytes() }

// pair prepares the key's lines only when it is used again soon: that costs
// more than a pairing.
func (k *ReceiverKey) pair(r point) element {
	lines, known := receiverLines.swap(sha256.Sum256(k.Reveal()), sync.OnceValue(func() prepared { return prepare(k.rsk()) }))
	if known {
		return lines().pair(r)
	}
	return pair(k.rsk(), r)
}

func identifier(id []byte) (*bigmod.Nat, error) {
	if len(id) == 0 || len(id) > elementSize {
		return nil, fmt.Errorf("sakke: an identifier has from 1 to %d octets, not %d", elementSize, len(id))
	}
	return reduce(id), nil
}
