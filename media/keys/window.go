package keys

import "math"

// window is a replay list (RFC 3711 §3.3.2) of [ReplayWindow] packets. Unlike pion's it is a small
// value, and refuses all that is older than its first packet, which a predecessor may have had.
type window struct {
	highest uint64
	seen    uint64 // A bit for each index, counting down from the highest. Zero until the first.
}

func (w *window) admits(index uint64) bool {
	behind := w.highest - index
	return w.seen == 0 || index > w.highest || behind < ReplayWindow && w.seen&(1<<behind) == 0
}

func (w *window) note(index uint64) {
	switch {
	case w.seen == 0:
		w.highest, w.seen = index, math.MaxUint64
	case index > w.highest:
		w.highest, w.seen = index, w.seen<<(index-w.highest)|1
	default:
		w.seen |= 1 << (w.highest - index)
	}
}
