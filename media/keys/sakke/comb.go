package sakke

import (
	"crypto/subtle"
	"math/bits"
	"sync"

	"filippo.io/bigmod"
)

// Multiples of a fixed base come from Hamburg's signed combs. A scalar is
// written with digits +1 and -1. Each comb reads teeth digits at a time, spacing
// apart, and adds one table entry for them: 147 additions and 20 doublings in all.
const (
	combs   = 7
	teeth   = 7
	spacing = 21
	digits  = combs * teeth * spacing // At least two more than q has bits.
	entries = 1 << (teeth - 1)        // For each comb. The others are their opposites.
)

var (
	baseTable = sync.OnceValue(func() *pointTable { return newPointTable(basePoint) })
	gTable    = sync.OnceValue(newPowerTable)
)

type group[T edwards | quadratic] interface {
	plus(T) T
	doubled() T
	opposite() T
}

// combEntries lists each comb's entries in turn. Bit n of an entry's index is the
// sign of tooth n, and the last tooth is always +1.
func combEntries[T interface {
	edwards | quadratic
	group[T]
}](base T) []T {
	all := make([]T, 0, combs*entries)
	for range combs {
		var tooth [teeth]T
		for n := range tooth {
			tooth[n] = base
			for range spacing {
				base = base.doubled()
			}
		}
		lowest := tooth[teeth-1]
		for _, value := range tooth[:teeth-1] {
			lowest = lowest.plus(value.opposite())
		}
		start := len(all)
		all = append(all, lowest)
		for _, value := range tooth[:teeth-1] {
			step := value.doubled() // From -1 to +1.
			for _, entry := range all[start:] {
				all = append(all, entry.plus(step))
			}
		}
	}
	return all
}

// signs has a 1 for each digit +1 of a scalar, and a 0 for each -1.
type signs [digits/bits.UintSize + 1]uint

// half is the inverse of 2 modulo q.
var half = q.Nat().ShiftRightVarTime(1).Add(reduce([]byte{1}), q)

// signsOf uses that the digits of (k-1)/2 + 2^(digits-1) sum to k.
func signsOf(k *bigmod.Nat) *signs {
	var s signs
	copy(s[:], bigmod.NewNat().ExpandFor(q).Add(k, q).SubOne(q).Mul(half, q).Bits())
	s[(digits-1)/bits.UintSize] |= 1 << ((digits - 1) % bits.UintSize)
	return &s
}

// entry says which entry of a comb to add at a step, and 1 if its opposite is meant.
func (s *signs) entry(comb, step int) (index, opposite uint) {
	for n := range teeth {
		at := (comb*teeth+n)*spacing + step
		index |= s[at/bits.UintSize] >> (at % bits.UintSize) & 1 << n
	}
	opposite = index>>(teeth-1) ^ 1
	return (index ^ -opposite) % entries, opposite
}

// pick reads every entry, so that the cache does not show which was wanted.
func pick(row *[entries]element, index uint) (picked element) {
	for i := range row {
		picked.take(uint(subtle.ConstantTimeByteEq(uint8(i), uint8(index))), &row[i])
	}
	return picked
}

// pointTable serves for multiples of one point of order q. It takes 168 KiB.
type pointTable [combs]struct{ x, y, t [entries]element }

func newPointTable(base point) *pointTable {
	points := combEntries(base.edwards())
	inverses := make([]element, len(points))
	for i := range points {
		inverses[i] = points[i].z
	}
	invertAll(inverses)
	table := new(pointTable)
	for i, a := range points {
		comb, n := &table[i/entries], i%entries
		comb.x[n], comb.y[n], comb.t[n] = a.x.mul(inverses[i]), a.y.mul(inverses[i]), a.t.mul(inverses[i])
	}
	return table
}

// multiple is a scalar times the point of a table.
type multiple struct {
	scalar *signs
	table  *pointTable
}

func sumOf(terms ...multiple) edwards {
	sum := neutral
	for step := spacing - 1; step >= 0; step-- {
		sum = sum.doubled()
		for _, term := range terms {
			for c := range term.table {
				comb := &term.table[c]
				index, opposite := term.scalar.entry(c, step)
				entry := affine{pick(&comb.x, index), pick(&comb.y, index), pick(&comb.t, index)}
				entry.x.negateIf(opposite)
				entry.t.negateIf(opposite)
				sum = sum.sum(&entry, sum.z)
			}
		}
	}
	return sum
}

// powerTable serves for powers of g. An entry t stands for 1 + t·i.
type powerTable [combs][entries]element

func newPowerTable() *powerTable {
	powers := combEntries(quadratic{one, g})
	inverses := make([]element, len(powers))
	for i := range powers {
		inverses[i] = powers[i].re
	}
	invertAll(inverses)
	table := new(powerTable)
	for i, power := range powers {
		table[i/entries][i%entries] = power.im.mul(inverses[i])
	}
	return table
}

func powerOfG(exponent *signs) quadratic {
	table, power := gTable(), quadratic{re: one}
	for step := spacing - 1; step >= 0; step-- {
		power = power.doubled()
		for c := range table {
			index, opposite := exponent.entry(c, step)
			t := pick(&table[c], index)
			t.negateIf(opposite)
			power = quadratic{power.re.sub(power.im.mul(t)), power.im.add(power.re.mul(t))}
		}
	}
	return power
}
