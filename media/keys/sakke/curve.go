package sakke

import (
	"errors"
	"fmt"
	"slices"
)

const (
	pointSize    = 1 + 2*elementSize
	uncompressed = 4
)

// point is on y² = x³ - 3x, and has y ≠ 0.
type point struct{ x, y element }

func parsePoint(octets []byte) (point, error) {
	if len(octets) != pointSize || octets[0] != uncompressed {
		return point{}, fmt.Errorf("not a point of %d octets that begins with 04", pointSize)
	}
	x, errX := parseElement(octets[1 : 1+elementSize])
	y, errY := parseElement(octets[1+elementSize:])
	if errX != nil || errY != nil || y.square().equal(x.square().sub(element{3}).mul(x)) == 0 {
		return point{}, errors.New("not on the curve")
	}
	if y.equal(zero) == 1 {
		return point{}, errOrder
	}
	return point{x, y}, nil
}

var errOrder = errors.New("not in the group of order q")

func (a point) bytes() []byte { return slices.Concat([]byte{uncompressed}, a.x.bytes(), a.y.bytes()) }

// edwards is a point of the same curve in the form u² + v² = 1 - u²v², with
// u = x/z, v = y/z and uv = t/z. As -1 is no square modulo p, one formula adds
// any two points, so no secret can lead to a special case.
type edwards struct{ x, y, z, t element }

var neutral = edwards{y: one, z: one}

// edwards maps the point to u = kx/y, v = (x-s)/(x+s).
func (a point) edwards() edwards {
	kx, below, above := mapK.mul(a.x), a.x.sub(mapS), a.x.add(mapS)
	return edwards{x: kx.mul(above), y: a.y.mul(below), z: a.y.mul(above), t: kx.mul(below)}
}

// denominator is what [edwards.pointGiven] needs the inverse of.
func (a edwards) denominator() element { return a.z.sub(a.y).mul(a.x) }

// pointGiven maps the point back. The neutral point becomes (0, 0), which parsePoint refuses.
func (a edwards) pointGiven(inverse element) point {
	factor := mapS.mul(a.z.add(a.y)).mul(inverse)
	return point{factor.mul(a.x), factor.mul(mapK).mul(a.z)}
}

func (a edwards) point() point { return a.pointGiven(a.denominator().invert()) }

// plus is the unified addition of Hisil, Wong, Carter and Dawson.
func (a edwards) plus(b edwards) edwards { return a.sum(&affine{b.x, b.y, b.t}, a.z.mul(b.z)) }

// affine is an edwards with z = 1.
type affine struct{ x, y, t element }

// sum adds b, given the product of the two points' z.
func (a edwards) sum(b *affine, zz element) edwards {
	xx, yy, tt := a.x.mul(b.x), a.y.mul(b.y), a.t.mul(b.t)
	return completed(a.x.add(a.y).mul(b.x.add(b.y)).sub(xx).sub(yy), zz.sub(tt), yy.sub(xx), zz.add(tt))
}

func (a edwards) doubled() edwards {
	xx, yy := a.x.square(), a.y.square()
	both := xx.add(yy)
	return completed(a.x.mul(a.y).twice(), both, yy.sub(xx), a.z.square().twice().sub(both))
}

// completed is the point with u = e/f and v = h/j.
func completed(e, f, h, j element) edwards {
	return edwards{x: e.mul(j), y: h.mul(f), z: f.mul(j), t: e.mul(h)}
}

func (a edwards) opposite() edwards { return edwards{a.x.negate(), a.y, a.z, a.t.negate()} }

func (a edwards) equal(b edwards) bool {
	return a.x.mul(b.z).equal(b.x.mul(a.z))&a.y.mul(b.z).equal(b.y.mul(a.z)) == 1
}

// hasOrderQ multiplies by q. The curve has 4q points.
func (a point) hasOrderQ() bool {
	base, sum := a.edwards(), neutral
	for _, octet := range qOctets {
		for bit := 7; bit >= 0; bit-- {
			if sum = sum.doubled(); octet>>bit&1 == 1 {
				sum = sum.plus(base)
			}
		}
	}
	return sum.equal(neutral)
}
