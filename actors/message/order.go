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

// OrderAmong places a request among those taken. One with no time is always fresh.
// A time in the future shows only that a clock was wrong, and must not bar all changes.
func (x *Asking) OrderAmong(taken []*Asking, now time.Time) Order {
	i := slices.IndexFunc(taken, x.sameAsker)
	switch {
	case i < 0, x.GetAt() == 0, x.GetAt() > taken[i].GetAt(), taken[i].GetAt() > At(now):
		return Fresh
	case x.GetAt() == taken[i].GetAt():
		return Repeated
	}
	return Overtaken
}

// AddedTo returns those taken, with x as its client's latest.
func (x *Asking) AddedTo(taken []*Asking) []*Asking {
	if x.GetAt() == 0 {
		return taken
	}
	taken = append(slices.DeleteFunc(slices.Clone(taken), x.sameAsker), x)
	return taken[max(0, len(taken)-MaxAskings):]
}
