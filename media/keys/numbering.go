package keys

import (
	"crypto/rand"
	"encoding/binary"
	"sync"
)

const (
	// A new SSRC's first index is below freshIndexes, which leaves room for later calls above it.
	freshIndexes = firstIndexes / 2
	// goldenStep is that range over the golden ratio, which spreads successive hops most evenly.
	goldenStep = 331_804_471
	// reuseStep parts two calls with one key and SSRC: by eight epochs, and by a little more, so
	// that even a ninth does not begin where the next call does.
	reuseStep = 8*IndexesPerEpoch + 1<<12
	// maxRemembered bounds each of the two generations of sources. Those least lately used are forgotten.
	maxRemembered = 1 << 17
)

// Numbers are what one hop sends with.
type Numbers struct{ SSRC, FirstIndex uint32 }

// Numbering is one run's memory of the SSRCs and indexes that have been used under keys which
// outlive calls and serve both directions. It keeps GCM nonces apart, and old packets out. Two
// runs share a nonce only if they send with one SSRC, and their random indexes fall close
// together. Any goroutine may use it.
type Numbering struct {
	mu                  sync.Mutex
	lastSSRC, lastIndex uint32
	newer, older        map[source]usage
}

// source is an SSRC under a key. The key's ID would not do: a client chooses its own.
type source struct {
	key  fingerprint
	ssrc uint32
}

type usage struct {
	// ours is set if we have sent with it, and latest is then where the last such hop began.
	ours   bool
	latest uint32
	heard  [channels]window
}

func (u usage) theirs() bool { return u.heard != [channels]window{} }

// NewNumbering returns one that begins at random.
func NewNumbering() *Numbering { return &Numbering{lastSSRC: random32(), lastIndex: random32()} }

func random32() uint32 {
	var octets [4]byte
	rand.Read(octets[:])
	return binary.BigEndian.Uint32(octets[:])
}

// Name returns an SSRC for a peer to send with, which no other call of this run has.
func (n *Numbering) Name() uint32 {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.next()
}

func (n *Numbering) next() uint32 {
	if n.lastSSRC++; n.lastSSRC == 0 { // That would read as none.
		n.lastSSRC++
	}
	return n.lastSSRC
}

// Claim returns what a new hop is to send with. The SSRC is the one that the peer has named,
// unless it has named none, sends with it itself, or has named it too often. Under an SSRC
// that is named again the indexes go on upwards, as the peer may remember the earlier ones.
func (n *Numbering) Claim(key HopKey, named uint32) Numbers {
	s := source{key.fingerprint(), named}
	n.mu.Lock()
	defer n.mu.Unlock()
	u := n.recall(s)
	for s.ssrc == 0 || u.theirs() || u.latest+reuseStep >= firstIndexes {
		s.ssrc = n.next()
		u = n.recall(s)
	}
	if u.latest += reuseStep; !u.ours {
		n.lastIndex = (n.lastIndex + goldenStep) % freshIndexes
		u.ours, u.latest = true, n.lastIndex
	}
	n.remember(s, u)
	return Numbers{SSRC: s.ssrc, FirstIndex: u.latest}
}

// adopt notes that a hop sends from an index that was claimed elsewhere, or under another key.
func (n *Numbering) adopt(s source, index uint32) {
	n.mu.Lock()
	defer n.mu.Unlock()
	u := n.recall(s)
	u.ours, u.latest = true, max(u.latest, index)
	n.remember(s, u)
}

// admit notes an authentic packet, unless it is old, or one of our own sent back. An SSRC that
// we have named for the peer is not taken for ours.
func (n *Numbering) admit(s source, named bool, on channel, index uint32) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	u := n.recall(s)
	if u.ours && !named || !u.heard[on].admits(uint64(index)) {
		return false
	}
	u.heard[on].note(uint64(index))
	n.remember(s, u)
	return true
}

func (n *Numbering) recall(s source) usage {
	if u, found := n.newer[s]; found {
		return u
	}
	return n.older[s]
}

func (n *Numbering) remember(s source, u usage) {
	if n.newer == nil || len(n.newer) == maxRemembered {
		n.newer, n.older = map[source]usage{}, n.newer
	}
	n.newer[s] = u
}
