package password

import (
	"hash/maphash"
	"maps"
	"net/netip"
	"sync"
	"time"

	"keyup/actors/message"
)

const (
	// A guesser has freeGuesses at once, and then one in each guessInterval.
	freeGuesses   = 5
	guessInterval = 10 * time.Second
	// maxGuessers bounds those that are remembered. Past it one is forgotten at random.
	maxGuessers = 250_000
)

// Guesser is who is slowed down by a wrong password. It is never the user alone, nor
// the host alone: then a stranger, or a neighbour behind one NAT, could lock the user out.
type Guesser struct {
	Username string
	Network  netip.Addr // See [stack.NetworkOf].
	// One of these sets a client that the user has registered apart from the rest of its network.
	Flow     message.FlowID
	Instance message.ClientKey
}

// guesses slows guessers down. Any goroutine may use it.
type guesses struct {
	seed maphash.Seed

	mu      sync.Mutex
	clearAt map[uint64]time.Time // When each guesser has all its free guesses again.
	swept   time.Time
}

func newGuesses() *guesses {
	return &guesses{seed: maphash.MakeSeed(), clearAt: map[uint64]time.Time{}}
}

// try runs a check of a password, unless the guesser must wait: then it says how long.
// Even the right password must, or the answer would give it away.
func (g *guesses) try(now time.Time, who Guesser, check func() bool) (right bool, wait time.Duration) {
	key := maphash.Comparable(g.seed, who)
	g.mu.Lock()
	defer g.mu.Unlock()
	debt := max(g.clearAt[key].Sub(now), 0)
	if wait := debt - (freeGuesses-1)*guessInterval; wait > 0 {
		return false, wait
	}
	if check() {
		return true, 0
	}
	g.makeRoom(now)
	g.clearAt[key] = now.Add(debt + guessInterval)
	return false, 0
}

func (g *guesses) makeRoom(now time.Time) {
	if now.Sub(g.swept) > freeGuesses*guessInterval {
		maps.DeleteFunc(g.clearAt, func(_ uint64, at time.Time) bool { return at.Before(now) })
		g.swept = now
	}
	for key := range g.clearAt {
		if len(g.clearAt) < maxGuessers {
			return
		}
		delete(g.clearAt, key)
	}
}
