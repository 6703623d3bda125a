package user

import (
	"cmp"
	"slices"

	"keyup/actors/message"
	"keyup/cluster"
)

// maxWriters bounds a history. Past it the writer that has been silent longest is dropped.
const maxWriters = 4

// history is a version vector: the latest write of each node's run that a state
// has taken in, newest first. It is never changed in place.
type history []*message.Write

// covers reports whether h has taken in all that other has.
func (h history) covers(other history) bool {
	return !slices.ContainsFunc(other, func(theirs *message.Write) bool {
		if i := h.indexOf(theirs.GetRun()); i >= 0 {
			return h[i].GetAt() < theirs.GetAt()
		}
		return len(h) < maxWriters || h[len(h)-1].GetAt() < theirs.GetAt()
	})
}

func (h history) indexOf(run cluster.Run) int {
	return slices.IndexFunc(h, func(w *message.Write) bool { return w.GetRun() == run })
}

func (h history) with(other history) history {
	all := union(h, other, (*message.Write).GetRun, func(a, b *message.Write) bool { return a.GetAt() > b.GetAt() })
	slices.SortFunc(all, func(a, b *message.Write) int { return cmp.Compare(b.GetAt(), a.GetAt()) })
	return all[:min(len(all), maxWriters)]
}

// then adds a write, which comes after all the rest whatever the clocks say.
func (h history) then(run cluster.Run, now message.Instant) history {
	if len(h) > 0 {
		now = max(now, h[0].GetAt()+1)
	}
	return h.with(history{{Run: run, At: now}})
}
