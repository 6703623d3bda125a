package sakke

import (
	"math/bits"

	"filippo.io/bigmod"
)

const elementSize = 128

// element is a number modulo p, as bigmod's limbs. bigmod does the arithmetic;
// holding the limbs by value keeps every intermediate result off the heap.
type element [elementSize * 8 / bits.UintSize]uint

var (
	zero element
	one  = element{1}

	pMinusTwo = p.Nat().SubOne(p).SubOne(p).Bytes(p)
)

func parseElement(octets []byte) (element, error) {
	n, err := bigmod.NewNat().SetBytes(octets, p)
	if err != nil {
		return zero, err
	}
	return element(n.Bits()), nil
}

func (a *element) into(n *bigmod.Nat) *bigmod.Nat {
	copy(n.ExpandFor(p).Bits(), a[:])
	return n
}

func (a element) bytes() []byte { return a.into(bigmod.NewNat()).Bytes(p) }

func (a element) add(b element) element {
	return element(a.into(bigmod.NewNat()).Add(b.into(bigmod.NewNat()), p).Bits())
}

func (a element) sub(b element) element {
	return element(a.into(bigmod.NewNat()).Sub(b.into(bigmod.NewNat()), p).Bits())
}

func (a element) mul(b element) element {
	return element(a.into(bigmod.NewNat()).Mul(b.into(bigmod.NewNat()), p).Bits())
}

func (a element) square() element { return a.mul(a) }
func (a element) twice() element  { return a.add(a) }
func (a element) negate() element { return zero.sub(a) }

// invert uses Fermat's little theorem, so zero gives zero.
func (a element) invert() element {
	return element(bigmod.NewNat().Exp(a.into(bigmod.NewNat()), pMinusTwo, p).Bits())
}

// equal gives 1 or 0.
func (a element) equal(b element) uint {
	return a.into(bigmod.NewNat()).Equal(b.into(bigmod.NewNat()))
}

// take sets a to b if condition is 1, and leaves it if that is 0, without a branch.
func (a *element) take(condition uint, b *element) {
	mask := -condition
	for i := range a {
		a[i] ^= mask & (a[i] ^ b[i])
	}
}

// negateIf negates a if condition is 1, without a branch.
func (a *element) negateIf(condition uint) {
	negative := a.negate()
	a.take(condition, &negative)
}

// invertAll inverts each value in place, for the price of one inversion
// (Montgomery's trick). One zero makes them all zero.
func invertAll(values []element) {
	before := make([]element, len(values))
	product := one
	for i, value := range values {
		before[i], product = product, product.mul(value)
	}
	inverse := product.invert()
	for i := len(values) - 1; i >= 0; i-- {
		values[i], inverse = inverse.mul(before[i]), inverse.mul(values[i])
	}
}

// quadratic is re + im·i, where i² = -1. It stands for a value of the pairing,
// for which only the ratio im/re counts (RFC 6508 §2.1).
type quadratic struct{ re, im element }

// plus is the group's operation, which here is multiplication.
func (a quadratic) plus(b quadratic) quadratic {
	re, im := a.re.mul(b.re), a.im.mul(b.im)
	return quadratic{re.sub(im), a.re.add(a.im).mul(b.re.add(b.im)).sub(re).sub(im)}
}

// doubled is the square.
func (a quadratic) doubled() quadratic {
	return quadratic{a.re.add(a.im).mul(a.re.sub(a.im)), a.re.mul(a.im).twice()}
}

// opposite is the inverse, up to a real factor.
func (a quadratic) opposite() quadratic { return quadratic{a.re, a.im.negate()} }

// ratio is the number that RFC 6508 writes for the value.
func (a quadratic) ratio() element { return a.im.mul(a.re.invert()) }
