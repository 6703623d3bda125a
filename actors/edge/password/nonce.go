package password

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"sync"
	"time"
)

const (
	nonceLifetime = 5 * time.Minute
	// maxNoncesInUse bounds each generation of remembered nonces. Past it the older ones go stale early.
	maxNoncesInUse = 250_000
	// countWindow is how far requests that share a nonce may overtake each other.
	countWindow = 64
)

// nonce is the time of its issue, and a MAC of that and of its flow. So nothing is
// kept for a challenge, and credentials that are overheard are of no use elsewhere.
type nonce [8 + 16]byte

func (n nonce) String() string { return hex.EncodeToString(n[:]) }

func (n nonce) issued() time.Time { return time.Unix(0, int64(binary.BigEndian.Uint64(n[:]))) }

// nonces deals out nonces, and remembers those that have been answered rightly, so that
// no answer is taken twice (RFC 7616 §5.5). Any goroutine may use it.
type nonces struct {
	secret []byte

	mu             sync.Mutex
	newer, older   map[nonce]counts
	began, horizon time.Time // When newer began, and when older did.
}

func newNonces() *nonces { return &nonces{secret: []byte(rand.Text())} }

func (s *nonces) issue(at time.Time, flow string) (n nonce) {
	binary.BigEndian.PutUint64(n[:], uint64(at.UnixNano()))
	mac := hmac.New(sha256.New, s.secret)
	mac.Write(n[:8])
	mac.Write([]byte(flow))
	copy(n[8:], mac.Sum(nil))
	return n
}

// read returns the nonce in a text, if it was given to this flow and not too long ago.
func (s *nonces) read(now time.Time, flow string, text string) (n nonce, fresh bool) {
	raw, err := hex.DecodeString(text)
	if err != nil || len(raw) != len(n) {
		return n, false
	}
	n = nonce(raw)
	ours := s.issue(n.issued(), flow)
	return n, now.Sub(n.issued()) < nonceLifetime && hmac.Equal(n[:], ours[:])
}

// spend reports whether this is the first use of a nonce with this count.
func (s *nonces) spend(now time.Time, n nonce, count uint32) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.newer == nil || now.Sub(s.began) > nonceLifetime || len(s.newer) == maxNoncesInUse {
		s.newer, s.older, s.began, s.horizon = map[nonce]counts{}, s.newer, now, s.began
	}
	used, known := s.newer[n]
	if !known {
		used, known = s.older[n]
	}
	if !known && n.issued().Before(s.horizon) { // Its uses may have been forgotten.
		return false
	}
	first := used.add(count)
	s.newer[n] = used
	return first
}

// counts are those with which a nonce has been used. Bit i of seen stands for highest - i.
type counts struct {
	highest uint32
	seen    uint64
}

func (c *counts) add(count uint32) (first bool) {
	if count > c.highest {
		c.highest, c.seen = count, c.seen<<(count-c.highest)
	}
	behind := c.highest - count
	first = behind < countWindow && c.seen&(1<<behind) == 0
	c.seen |= 1 << behind
	return first
}
