package simulation

import (
	"slices"
	"sort"
	"time"
)

// agenda holds what is yet to happen, the soonest last. Things of one instant keep their order.
type agenda []entry

type entry struct {
	at     time.Duration // Since the start.
	happen func()
}

func (a *agenda) add(at time.Duration, happen func()) {
	*a = slices.Insert(*a, sort.Search(len(*a), func(i int) bool { return (*a)[i].at <= at }), entry{at, happen})
}

// next returns the time of the soonest entry, or the zero time.
func (a *agenda) next(start time.Time) time.Time {
	if len(*a) == 0 {
		return time.Time{}
	}
	return start.Add((*a)[len(*a)-1].at)
}

func (a *agenda) take() func() {
	soonest := (*a)[len(*a)-1]
	*a = (*a)[:len(*a)-1]
	return soonest.happen
}
