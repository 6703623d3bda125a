package simulation

import (
	"math/rand/v2"
	"time"
)

// grain is the least step of time. It is coarse, so that things often coincide.
const grain = 10 * time.Millisecond

type dice struct{ *rand.Rand }

func (d dice) chance(percent int) bool { return d.IntN(100) < percent }

func (d dice) upTo(most time.Duration) time.Duration {
	return time.Duration(d.Int64N(int64(most/grain)+1)) * grain
}

// soon returns a pause that is most often far shorter than the longest, which makes for races.
func (d dice) soon(longest time.Duration) time.Duration {
	return d.upTo(longest >> (3 * d.IntN(3)))
}

// pick returns one of the items, or the zero value if there are none.
func pick[T any](d dice, items ...T) (item T) {
	if len(items) > 0 {
		item = items[d.IntN(len(items))]
	}
	return item
}

// pickWhere returns one of the items that match, or the zero value.
func pickWhere[T any](d dice, items []T, matches func(T) bool) (picked T) {
	seen := 0
	for _, item := range items {
		if matches(item) {
			if seen++; d.IntN(seen) == 0 {
				picked = item
			}
		}
	}
	return picked
}

// some returns each of the items with the given chance.
func some[T any](d dice, percent int, items []T) (picked []T) {
	for _, item := range items {
		if d.chance(percent) {
			picked = append(picked, item)
		}
	}
	return picked
}
