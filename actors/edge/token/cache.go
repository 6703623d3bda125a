package token

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/go-jose/go-jose/v4"
)

const (
	// MaxWait bounds how long a token waits for the provider.
	MaxWait = 4 * time.Second
	// MaxKeyAge is how long a key that the provider has withdrawn may go on working.
	// While the provider cannot be reached, the keys last seen go on working.
	MaxKeyAge = 5 * time.Minute
	// FetchGap is the least time between two fetches, however many tokens name unknown keys.
	FetchGap = time.Second
	// refreshAge is when keys are fetched with no token waiting for them.
	refreshAge = time.Minute
)

var errSignature = errors.New("the token is not signed with a key of the identity provider")

// keyCache holds the provider's keys. The one of go-oidc fetches once for each bad token,
// and keeps a withdrawn key until it meets an unknown one.
type keyCache struct {
	provider provider
	log      *slog.Logger
	now      func() time.Time
	gap      time.Duration

	mu      sync.Mutex
	last    outcome
	started int           // How many fetches have begun.
	pending chan struct{} // Closed when the fetch that is due or under way ends.
}

// outcome is what is known after a fetch.
type outcome struct {
	keys   []jose.JSONWebKey // From the last fetch that worked.
	number int
	ended  time.Time
	failed bool
}

func newKeyCache(p provider, log *slog.Logger) *keyCache {
	return &keyCache{provider: p, log: log, now: time.Now, gap: FetchGap}
}

// verify returns a token's payload. It calls a signature bad only by keys that were
// fetched after the token came, so a new key works from the moment it is published.
func (c *keyCache) verify(ctx context.Context, signed *jose.JSONWebSignature) ([]byte, error) {
	c.mu.Lock()
	known, before := c.last, c.started
	c.mu.Unlock()
	if age := c.now().Sub(known.ended); age < MaxKeyAge {
		if payload, ok := known.verify(signed); ok {
			if age > refreshAge {
				c.fetchAfter(known)
			}
			return payload, nil
		}
	}
	ctx, cancel := context.WithTimeout(ctx, MaxWait)
	defer cancel()
	for {
		known = c.await(ctx, known)
		switch payload, ok := known.verify(signed); {
		case ok:
			return payload, nil
		case known.failed:
			return nil, ErrUnavailable
		case known.number > before:
			return nil, errSignature
		}
	}
}

// await returns the outcome that follows a known one.
func (c *keyCache) await(ctx context.Context, known outcome) outcome {
	if ended := c.fetchAfter(known); ended != nil {
		select {
		case <-ended:
		case <-ctx.Done():
			known.failed = true
			return known
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.last
}

// fetchAfter sees to it that a fetch follows a known outcome. It returns nil if one has ended already.
func (c *keyCache) fetchAfter(known outcome) <-chan struct{} {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.last.number != known.number {
		return nil
	}
	if c.pending == nil {
		c.pending = make(chan struct{})
		time.AfterFunc(min(c.gap, known.ended.Add(c.gap).Sub(c.now())), c.fetch)
	}
	return c.pending
}

func (c *keyCache) fetch() {
	c.mu.Lock()
	c.started++
	before := c.last
	c.mu.Unlock()

	keys, err := c.provider.keys()
	if err != nil {
		keys = before.keys
	}
	if err != nil && !before.failed {
		c.log.Warn("cannot get the identity provider's keys", "error", err, "known", len(keys))
	} else if err == nil && before.failed {
		c.log.Info("the identity provider answers again", "keys", len(keys))
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	c.last = outcome{keys: keys, number: c.started, ended: c.now(), failed: err != nil}
	close(c.pending)
	c.pending = nil
}

func (o outcome) verify(signed *jose.JSONWebSignature) (payload []byte, ok bool) {
	header := signed.Signatures[0].Header
	for _, key := range o.keys {
		if header.KeyID != "" && header.KeyID != key.KeyID || key.Algorithm != "" && key.Algorithm != header.Algorithm {
			continue
		}
		if payload, err := signed.Verify(key); err == nil {
			return payload, true
		}
	}
	return nil, false
}
