package message

import (
	"slices"
	"time"
)

// MaxAskings is how many clients' latest changes a record remembers.
const MaxAskings = 16

// Order is where a request stands to those that a record has taken.
type Order int

// The orders.
const (
	Fresh Order = iota
	Repeated
	Overtaken
)

func (x *Asking) sameAsker(other *Asking) bool {
	return x.GetUser() == other.GetUser() && x.GetClient() == other.GetClient()
}

// OrderTo places a request that was made at i beside the latest that was taken.
// A time in the future shows only that a clock was wrong, and must not bar all changes.
func (i Instant) OrderTo(taken Instant, now time.Time) Order {
	switch {
	case i > taken, taken > At(now):
		return Fresh
	case i == taken:
		return Repeated
	}
	return Overtaken
}

// OrderAmong places a request among those taken. One with no time is always fresh.
func (x *Asking) OrderAmong(taken []*Asking, now time.Time) Order {
	i := slices.IndexFunc(taken, x.sameAsker)
	if i < 0 || x.GetAt() == 0 {
		return Fresh
	}
	return x.GetAt().OrderTo(taken[i].GetAt(), now)
}

// AddedTo returns those taken, with x as its client's latest.
func (x *Asking) AddedTo(taken []*Asking) []*Asking {
	if x.GetAt() == 0 {
		return taken
	}
	taken = append(slices.DeleteFunc(slices.Clone(taken), x.sameAsker), x)
	return taken[max(0, len(taken)-MaxAskings):]
}
