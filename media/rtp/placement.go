package rtp

import (
	"iter"
	"slices"
)

// All of this file runs under the forwarder's lock, and that of the leg's route.

const (
	// setsTried is how many of the oldest sets a leg tries, then of the newest,
	// then of the rest, before it opens another. Trying all would be quadratic
	// for a partner with thousands of legs, each of which needs its own.
	setsTried = 4
	// fewLegs is how many legs a host may have and still be given reservations
	// with no sign that it needs them.
	fewLegs = 4
	// fewSets is how many sets may be open before legs behind one NAT share any.
	// Apart, they cannot be crossed even if their SSRCs are not random.
	fewSets = 3 * setsTried
)

// place gives a leg a port set on which it cannot be confused with another,
// and takes it off the one that it had.
func (f *Forwarder) place(l *leg, s seat) error {
	set, err := f.claim(l, &s)
	if err != nil {
		return err
	}
	if l.set != nil {
		f.unplace(l)
	}
	l.set, l.seat = set, s
	set.legs++
	f.count(&s, +1)
	return nil
}

func (f *Forwarder) claim(l *leg, s *seat) (*portSet, error) {
	takes := func(set *portSet) bool { return set != l.set && set.reseat(l, nil, s) }
	now, peer := f.now(), &l.route.legs[l.side.Other()]
	for set := range f.candidates() {
		// A callee on the caller's host may answer with the caller's own address,
		// as test tools do, and would then have to move.
		besidePeer := set == peer.set && s.Source == peer.seat.Source && !s.answered()
		besideNeighbour := len(f.sets) < fewSets && s.hidden() && set.hiddenOf(s.Source) > 0
		// A server that calls us from a port may be about to answer our own call from the same.
		besideOffer := s.Server && s.answered() && set.awaitsServer()
		if !besidePeer && !besideNeighbour && !besideOffer && !f.vacated.lately(set, s, now) && takes(set) {
			return set, nil
		}
	}
	err := f.openSet()
	// A new set is the last. Without one, any set that fits is better than a refusal.
	for _, set := range slices.Backward(f.sets) {
		if takes(set) {
			return set, nil
		}
	}
	return nil, err
}

func (f *Forwarder) candidates() iter.Seq[*portSet] {
	return func(yield func(*portSet) bool) {
		n := len(f.sets)
		for i := range min(n, 3*setsTried) {
			switch {
			case i < setsTried:
			case i < 2*setsTried:
				i = n - 1 - (i - setsTried)
			default:
				f.nextSet = (f.nextSet + 1) % (n - 2*setsTried)
				i = setsTried + f.nextSet
			}
			if !yield(f.sets[i]) {
				return
			}
		}
	}
}

// keepPlace changes a leg's seat on the port set that it has, if it can.
func (f *Forwarder) keepPlace(l *leg, next seat) bool {
	// First, so that the old addresses are at no moment free to latch another leg.
	f.vacated.add(l.set, &l.seat, &next, f.now())
	if !l.set.reseat(l, &l.seat, &next) {
		return false
	}
	f.count(&l.seat, -1)
	f.count(&next, +1)
	l.seat = next
	return true
}

func (f *Forwarder) unplace(l *leg) {
	set := l.set
	f.vacated.add(set, &l.seat, &seat{}, f.now())
	set.reseat(l, &l.seat, nil)
	f.count(&l.seat, -1)
	if set.legs--; set.legs > 0 || set.index == 0 || f.sets == nil {
		return
	}
	last := len(f.sets) - 1
	f.sets[set.index], f.sets[last].index = f.sets[last], set.index
	f.sets = slices.Delete(f.sets, last, last+1)
	f.spent = append(f.spent, set)
}

// unlockAndTidy closes the sets that have lost their last leg. That waits for
// their readers, so no route may be locked.
func (f *Forwarder) unlockAndTidy() {
	spent := f.spent
	f.spent = nil
	f.mu.Unlock()
	_ = f.closeSets(spent...) // Closing a UDP socket loses nothing.
}

// tally counts a host's legs, by whether their SDP could be believed.
type tally struct {
	unanswered, strict, latching int
}

func (f *Forwarder) count(s *seat, change int) {
	t := f.hosts[s.Source]
	switch {
	case !s.answered():
		t.unanswered += change
	case s.believes(s.flows[rtpFlow].declared):
		t.strict += change
	default:
		t.latching += change
	}
	if f.hosts[s.Source] = t; t == (tally{}) {
		delete(f.hosts, s.Source)
	}
}

// likelyToLatch decides whether a callee gets a reservation. Without one it may
// have to move when it answers; but if all had one, a host with a thousand
// honest clients ringing would take a thousand port sets.
func (f *Forwarder) likelyToLatch(callee Client) bool {
	t := f.hosts[callee.Source]
	return !callee.trusted() && (callee.BehindNAT || t.latching > t.strict || t.unanswered+t.strict+t.latching < fewLegs)
}
