package sakke

import (
	"bytes"
	"crypto/rand"
	"errors"
	"slices"
	"strings"
	"testing"
)

// torsion returns points of order 2 and 4.
func torsion() map[string]edwards {
	return map[string]edwards{"order 2": {y: one.negate(), z: one}, "order 4": {x: one, z: one}}
}

// shifted gives a point that is on the curve, but outside the group of order q.
func shifted(t *testing.T, octets []byte, by edwards) []byte {
	t.Helper()
	a, err := parsePoint(octets)
	if err != nil {
		t.Fatal(err)
	}
	moved := a.edwards().plus(by).point().bytes()
	if _, err := parsePoint(moved); err != nil {
		t.Fatal(err)
	}
	return moved
}

func TestCombsAgreeWithDoubleAndAdd(t *testing.T) {
	t.Parallel()
	random := make([]byte, elementSize)
	rand.Read(random)
	for _, octets := range [][]byte{{0}, {1}, {2}, qMinusTwo, q.Nat().SubOne(q).Bytes(q), random} {
		base, sum, power := basePoint.edwards(), neutral, quadratic{re: one}
		for _, octet := range octets {
			for bit := 7; bit >= 0; bit-- {
				if sum, power = sum.doubled(), power.doubled(); octet>>bit&1 == 1 {
					sum, power = sum.plus(base), power.plus(quadratic{one, g})
				}
			}
		}
		k := signsOf(reduce(octets))
		if got := sumOf(multiple{k, baseTable()}); got.z == zero || !got.equal(sum) || got.equal(sum.plus(base)) {
			t.Errorf("wrong multiple %x of P", octets)
		}
		if powerOfG(k).ratio() != power.ratio() {
			t.Errorf("wrong power %x of g", octets)
		}
	}
}

func TestDecapsulateRefuses(t *testing.T) {
	t.Parallel()
	key := rfcKey(t)
	sent, hint := rfcData[:pointSize], rfcData[pointSize:]
	flipped := func(at int) []byte {
		data := bytes.Clone(rfcData)
		data[at] ^= 1
		return data
	}
	forAnother, err := key.kms.Encapsulate([]byte("another"), rfcSecret)
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		data []byte
		want string
	}{
		"short":            {sent, "257 octets, not 273"},
		"compressed":       {flipped(0), "begins with 04"},
		"off the curve":    {flipped(9), "not on the curve"},
		"x is p":           {slices.Concat([]byte{4}, pOctets, zero.bytes(), hint), "not on the curve"},
		"the point (0, 0)": {slices.Concat(point{}.bytes(), hint), errOrder.Error()},
		"another hint":     {flipped(pointSize), ErrNotForKey.Error()},
		"another receiver": {forAnother, ErrNotForKey.Error()},
		// The pairing alone does not see these two changes.
		"R + order 2": {slices.Concat(shifted(t, sent, torsion()["order 2"]), hint), ErrNotForKey.Error()},
		"R + order 4": {slices.Concat(shifted(t, sent, torsion()["order 4"]), hint), ErrNotForKey.Error()},
	} {
		if secret, err := key.Decapsulate(c.data); err == nil || !strings.Contains(err.Error(), c.want) || secret != (Secret{}) {
			t.Errorf("%s: %x, %v", name, secret, err)
		}
	}
}

func TestKeysOutsideTheGroupAreRefused(t *testing.T) {
	t.Parallel()
	public := rfcKey(t).kms
	for name, by := range torsion() {
		if _, err := ParsePublicKey(shifted(t, rfcPublic, by)); !errors.Is(err, errOrder) {
			t.Errorf("Z + %s: %v", name, err)
		}
		if _, err := ParseReceiverKey(public, rfcID, shifted(t, rfcRSK, by)); err == nil {
			t.Errorf("RSK + %s is accepted", name)
		}
	}
	if _, err := ParseReceiverKey(public, []byte("another"), rfcRSK); err == nil {
		t.Error("the RSK is accepted for another identifier")
	}
}

func TestTheOppositeOfTheMasterKeyHasNoKey(t *testing.T) {
	master := newMasterKey(reduce([]byte{2}))
	if _, err := master.Issue(qMinusTwo); err == nil {
		t.Error("a key was issued")
	}
}

func TestRecentKeepsOnlyTheLastUsed(t *testing.T) {
	var cache recent[*PublicKey]
	busy := &PublicKey{}
	cache.swap([32]byte{0}, busy)
	for i := range byte(3 * maxRecent) {
		cache.swap([32]byte{i + 1}, &PublicKey{})
		if got, known := cache.swap([32]byte{0}, nil); !known || got != busy {
			t.Fatalf("the busy key was dropped after %d others", i+1)
		}
	}
	if _, known := cache.swap([32]byte{1}, nil); known || len(cache.entries) != maxRecent {
		t.Errorf("an idle key is known: %v, and there are %d entries", known, len(cache.entries))
	}
}

func BenchmarkPairing(b *testing.B) {
	b.ReportAllocs()
	for b.Loop() {
		pair(basePoint, basePoint)
	}
}
