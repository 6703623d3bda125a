package sakke

import (
	"iter"
	"math/big"
	"slices"
	"sync"
)

// loopDigits is q-1 in non-adjacent form, from the highest digit but one. It is
// public, and alone decides the order of operations in a pairing.
var loopDigits = sync.OnceValue(func() []int {
	n := new(big.Int).SetBytes(qOctets)
	n.Sub(n, big.NewInt(1))
	triple := new(big.Int).Mul(n, big.NewInt(3))
	var form []int
	for i := triple.BitLen() - 2; i > 0; i-- {
		form = append(form, int(triple.Bit(i))-int(n.Bit(i)))
	}
	return form
})

// line is one factor of Miller's loop. At a point Q it has the value
// slope·Qx + offset + scale·Qy·i.
type line struct {
	tangent              bool // The product so far is squared first.
	slope, offset, scale element
}

// jacobian is the point (x/z², y/z³).
type jacobian struct{ x, y, z element }

// double doubles the point, and returns the tangent at where it was.
func (c *jacobian) double() line {
	zz, yy2 := c.z.square(), c.y.square().twice()
	m := c.x.sub(zz).mul(c.x.add(zz))
	m = m.twice().add(m)
	s, offset := c.x.mul(yy2).twice(), m.mul(c.x).sub(yy2)
	c.z = c.y.mul(c.z).twice()
	c.x = m.square().sub(s.twice())
	c.y = m.mul(s.sub(c.x)).sub(yy2.square().twice())
	return line{tangent: true, slope: m.mul(zz), offset: offset, scale: c.z.mul(zz)}
}

// add adds a, and returns the line through the two. For a point of order q,
// the loop never adds a point to itself or to its opposite.
func (c *jacobian) add(a point) line {
	zz := c.z.square()
	h, r := a.x.mul(zz).sub(c.x), a.y.mul(zz).mul(c.z).sub(c.y)
	hh := h.square()
	hhh, v := hh.mul(h), hh.mul(c.x)
	c.z = c.z.mul(h)
	c.x = r.square().sub(hhh).sub(v.twice())
	c.y = r.mul(v.sub(c.x)).sub(c.y.mul(hhh))
	return line{slope: r, offset: r.mul(a.x).sub(a.y.mul(c.z)), scale: c.z}
}

// lines yields the factors of Miller's loop for a (RFC 6508 §3.2).
func (a point) lines() iter.Seq[line] {
	return func(yield func(line) bool) {
		c, opposite := jacobian{a.x, a.y, one}, point{a.x, a.y.negate()}
		for _, digit := range loopDigits() {
			if !yield(c.double()) || digit > 0 && !yield(c.add(a)) || digit < 0 && !yield(c.add(opposite)) {
				return
			}
		}
	}
}

// pair is the Tate-Lichtenbaum pairing, which is symmetric for points of order q.
func pair(a, b point) element {
	v := quadratic{re: one}
	for l := range a.lines() {
		if l.tangent {
			v = v.doubled()
		}
		v = v.plus(quadratic{l.slope.mul(b.x).add(l.offset), l.scale.mul(b.y)})
	}
	return v.doubled().doubled().ratio()
}

// prepared is the lines of one point, scaled to 1. It takes about 350 KiB, and
// makes a pairing three times as fast.
type prepared []struct {
	tangent       bool
	slope, offset element
}

func prepare(a point) prepared {
	lines := slices.Collect(a.lines())
	inverses := make([]element, len(lines))
	for i := range lines {
		inverses[i] = lines[i].scale
	}
	invertAll(inverses)
	scaled := make(prepared, len(lines))
	for i, l := range lines {
		scaled[i].tangent, scaled[i].slope, scaled[i].offset = l.tangent, l.slope.mul(inverses[i]), l.offset.mul(inverses[i])
	}
	return scaled
}

func (lines prepared) pair(b point) element {
	v := quadratic{re: one}
	for i := range lines {
		l := &lines[i]
		if l.tangent {
			v = v.doubled()
		}
		v = v.plus(quadratic{l.slope.mul(b.x).add(l.offset), b.y})
	}
	return v.doubled().doubled().ratio()
}
