package sakke

import (
	"crypto/sha256"
	"slices"

	"filippo.io/bigmod"
)

var (
	qMinusTwo = q.Nat().SubOne(q).SubOne(q).Bytes(q)

	// wide is 2^1024, which serves only to read numbers that may exceed q.
	wide = must(bigmod.NewModulus(append([]byte{1}, make([]byte, elementSize)...)))
)

// reduce reads a number of at most elementSize octets modulo q.
func reduce(octets []byte) *bigmod.Nat {
	return bigmod.NewNat().Mod(must(bigmod.NewNat().SetBytes(octets, wide)), q)
}

// hashBlocks is HashToIntegerRange (RFC 6508 §5.1) before its last step, the reduction.
func hashBlocks(input []byte, blocks int) []byte {
	digest := sha256.Sum256(input)
	var chain [sha256.Size]byte
	var output []byte
	for range blocks {
		chain = sha256.Sum256(chain[:])
		block := sha256.Sum256(slices.Concat(chain[:], digest[:]))
		output = append(output, block[:]...)
	}
	return output
}

// hashToScalar is HashToIntegerRange(input, q).
func hashToScalar(input []byte) *bigmod.Nat {
	return reduce(hashBlocks(input, elementSize/sha256.Size))
}

// hashToMask is HashToIntegerRange(value, 2^128).
func hashToMask(value element) []byte {
	return hashBlocks(value.bytes(), 1)[sha256.Size-SecretSize:]
}
