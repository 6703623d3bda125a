package sakke

import (
	"slices"
	"sync"
)

// maxRecent bounds each of the two caches, and so the memory that tables take
// however many keys a process holds.
const maxRecent = 64

// recent keeps what was made for the points used last. Goroutines may share it.
type recent[T *PublicKey | func() prepared] struct {
	mutex   sync.Mutex
	entries []recentEntry[T] // The last is the latest.
}

type recentEntry[T *PublicKey | func() prepared] struct {
	digest [32]byte
	value  T
}

// swap returns the value kept under a point's digest. If there is none, it keeps fresh.
func (r *recent[T]) swap(digest [32]byte, fresh T) (value T, known bool) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	entry := recentEntry[T]{digest, fresh}
	at := slices.IndexFunc(r.entries, func(e recentEntry[T]) bool { return e.digest == digest })
	switch {
	case at >= 0:
		entry = r.entries[at]
		r.entries = slices.Delete(r.entries, at, at+1)
	case len(r.entries) == maxRecent:
		r.entries = slices.Delete(r.entries, 0, 1)
	}
	r.entries = append(r.entries, entry)
	return entry.value, at >= 0
}
