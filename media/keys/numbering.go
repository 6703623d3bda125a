package keys

import (
	"crypto/rand"
	"encoding/binary"
	"sync"
)

const (
	// usesOfSSRC is how many calls may send with one SSRC, each from an index of its own.
	// That allows for chance, and for a peer that has restarted its count.
	usesOfSSRC = 4
	// maxRemembered bounds the SSRCs whose uses are counted. Past it the indexes are drawn afresh.
	maxRemembered = 1 << 18
)

// Numbering keeps apart the GCM nonces of one run of a node, under keys that outlive
// calls and serve both directions: it never deals out an SSRC with the same first
// index twice. Two runs share a nonce only if their random indexes, of 30 bits, fall
// close together and they use the same SSRC. Any goroutine may use it.
type Numbering struct {
	mu      sync.Mutex
	last    uint32
	indexes [usesOfSSRC]uint32
	uses    map[uint32]uint8
}

// NewNumbering returns one that begins at random.
func NewNumbering() *Numbering { return &Numbering{last: random32()} }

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
	if n.last++; n.last == 0 { // That would read as none.
		n.last++
	}
	return n.last
}

// Claim returns what a new hop is to send with. The SSRC is the one that the peer has
// named, unless it has named none, or has named that one too often.
func (n *Numbering) Claim(named uint32) (ssrc, firstIndex uint32) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.uses == nil || len(n.uses) == maxRemembered {
		n.uses = map[uint32]uint8{}
		for i := range n.indexes {
			n.indexes[i] = random32() % firstIndexes
		}
	}
	for ssrc = named; ssrc == 0 || n.uses[ssrc] == usesOfSSRC; {
		ssrc = n.next()
	}
	n.uses[ssrc]++
	return ssrc, n.indexes[n.uses[ssrc]-1]
}
