package journal

import (
	"iter"
	"slices"
	"time"
)

// A Range is a part of a journal, in one direction. The zero value is all of it, oldest first.
type Range struct {
	// Since is within the range, and Until is not. Each may be zero.
	Since, Until time.Time
	NewestFirst  bool
	// After, unless zero, is where an earlier reading stopped.
	After Key
}

// Compare orders keys in the range's direction.
func (r Range) Compare(a, b Key) int {
	if r.NewestFirst {
		return b.Compare(a)
	}
	return a.Compare(b)
}

// ends returns the keys of a segment that are read first and last.
func (r Range) ends(s segment) (near, far Key) {
	if r.NewestFirst {
		return s.last, s.first
	}
	return s.first, s.last
}

func (r Range) overlaps(s segment) bool {
	_, far := r.ends(s)
	return !s.last.Time.Before(r.Since) && (r.Until.IsZero() || s.first.Time.Before(r.Until)) && (r.After.IsZero() || r.Compare(far, r.After) > 0)
}

// Scan yields the entries of a range that were appended before it began, and ends with the
// first error. It reads a file only when it gets to it.
func (j *Journal) Scan(r Range) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		r := r
		if horizon := j.horizon(); r.Since.Before(horizon) {
			r.Since = horizon
		}
		var loaded []Entry
		for waiting := j.segmentsIn(r); len(waiting)+len(loaded) > 0; {
			if len(waiting) > 0 {
				if near, _ := r.ends(waiting[0]); len(loaded) == 0 || r.Compare(near, loaded[0].Key) <= 0 {
					more, err := waiting[0].load()
					if err != nil {
						yield(Entry{}, err)
						return
					}
					if r.NewestFirst {
						slices.Reverse(more)
					}
					loaded, waiting = append(loaded, more...), waiting[1:]
					slices.SortFunc(loaded, func(a, b Entry) int { return r.Compare(a.Key, b.Key) })
					continue
				}
			}
			entry := loaded[0]
			if loaded = loaded[1:]; r.overlaps(segment{first: entry.Key, last: entry.Key}) {
				if r.After = entry.Key; !yield(entry, nil) {
					return
				}
			}
		}
	}
}

// segmentsIn returns the segments that overlap a range, in the order that they are needed.
func (j *Journal) segmentsIn(r Range) (found []segment) {
	_ = j.flush() // The writer reports a failing disk, and what is written can still be read.
	j.disk.Lock()
	defer j.disk.Unlock()
	for _, s := range j.segments {
		if r.overlaps(*s) {
			found = append(found, *s)
		}
	}
	slices.SortFunc(found, func(a, b segment) int {
		nearA, _ := r.ends(a)
		nearB, _ := r.ends(b)
		return r.Compare(nearA, nearB)
	})
	return found
}
