package token

import (
	"bytes"
	"context"
	"encoding/base64"
	"errors"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	idp "keyup/test/provider"
)

const alice = "sip:alice@example.org"

// bench is a verifier whose clock the test can put forward, and which need not wait between fetches.
type bench struct {
	*Verifier
	t     *testing.T
	ahead atomic.Int64
	log   bytes.Buffer
}

func newBench(t *testing.T, c Config) *bench {
	b := &bench{t: t}
	c.Audience, c.Log = idp.Audience, slog.New(slog.NewTextHandler(&b.log, nil))
	b.Verifier = New(c)
	b.keys.gap = 0
	b.keys.now = func() time.Time { return time.Now().Add(time.Duration(b.ahead.Load())) }
	return b
}

func (b *bench) pass(d time.Duration) { b.ahead.Add(int64(d)) }

func (b *bench) accepts(token string) {
	b.t.Helper()
	if id, err := b.Verify(b.t.Context(), token); id != alice || err != nil {
		b.t.Errorf("got %q, %v", id, err)
	}
}

func (b *bench) refuses(token, cause string) {
	b.t.Helper()
	id, err := b.Verify(b.t.Context(), token)
	if id != "" || err == nil || !strings.Contains(err.Error(), cause) || errors.Is(err, ErrUnavailable) != (cause == unavailable) {
		b.t.Errorf("got %q, %v; want an error about %s", id, err, cause)
		return
	}
	for piece := range strings.SplitSeq(token, ".") {
		if piece != "" && strings.Contains(err.Error(), piece) {
			b.t.Errorf("the error shows the token: %v", err)
		}
	}
}

const unavailable, badSignature = "not available", "not signed with a key of"

func encode(text string) string { return base64.RawURLEncoding.EncodeToString([]byte(text)) }

func TestWhatATokenMustBe(t *testing.T) {
	t.Parallel()
	p := idp.New(t)
	b := newBench(t, Config{Issuer: p.Issuer()})
	good := p.Token(t, "sip:alice@EXAMPLE.org")
	b.accepts(good)
	b.accepts(p.Token(t, alice, idp.WithLifetime(-time.Second)))

	pieces, mallory := strings.Split(good, "."), strings.Split(p.Token(t, "sip:mallory@example.org"), ".")
	for token, cause := range map[string]string{
		p.Token(t, alice, idp.WithAudience("other")):         "audience",
		p.Token(t, alice, idp.WithLifetime(-31*time.Second)): "expired",
		p.Token(t, alice, idp.WithScope("openid")):           "scope lacks",
		p.Token(t, alice, idp.WithScope(Scope+"_but_not")):   "scope lacks",
		p.Token(t, ""):                                          "no mcptt_id",
		p.Token(t, "alice"):                                     "not an MCPTT ID",
		idp.New(t).Token(t, alice):                              badSignature,
		mallory[0] + "." + pieces[1] + "." + mallory[2]:         badSignature,
		encode(`{"alg":"none"}`) + "." + pieces[1] + ".":        "not a JWT",
		encode(`{"alg":"HS256"}`) + "." + pieces[1] + ".c2lnbg": "not a JWT",
		"":                                  "not a JWT",
		"opaque-secret":                     "not a JWT",
		good + strings.Repeat("A", MaxSize): "8192 octets",
	} {
		b.refuses(token, cause)
	}
}

func TestKeyRotation(t *testing.T) {
	t.Parallel()
	p := idp.New(t)
	b := newBench(t, Config{Issuer: p.Issuer()})
	b.keys.gap = FetchGap
	old := p.Token(t, alice)
	b.accepts(old)
	p.Rotate()
	fresh := p.Token(t, alice)
	b.accepts(fresh)
	b.accepts(old)
	if p.KeyFetches() != 2 {
		t.Errorf("%d fetches for two keys", p.KeyFetches())
	}

	p.Withdraw()
	b.pass(MaxKeyAge)
	b.refuses(old, badSignature)
	b.accepts(fresh)
}

func TestKeysInUseAreRefreshedWithNoTokenWaiting(t *testing.T) {
	t.Parallel()
	p := idp.New(t)
	b := newBench(t, Config{Issuer: p.Issuer()})
	old := p.Token(t, alice)
	b.accepts(old)
	first := b.keys.last
	p.Rotate()
	p.Withdraw()
	b.pass(2 * refreshAge)
	b.accepts(old)
	b.keys.mu.Lock()
	begun := b.keys.pending != nil || b.keys.started > 1
	b.keys.mu.Unlock()
	if !begun {
		t.Fatal("no fetch has begun")
	}
	b.keys.await(t.Context(), first)
	b.refuses(old, badSignature)
}

func TestUnknownKeysDoNotHammerTheProvider(t *testing.T) {
	t.Parallel()
	p := idp.New(t)
	b := newBench(t, Config{Issuer: p.Issuer()})
	b.keys.gap = time.Hour
	good, forged := p.Token(t, alice), idp.New(t).Token(t, alice)
	b.accepts(good)
	ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	defer cancel()
	var flood sync.WaitGroup
	for range 200 {
		flood.Go(func() {
			if _, err := b.Verify(ctx, forged); !errors.Is(err, ErrUnavailable) {
				t.Error(err)
			}
		})
	}
	b.accepts(good)
	flood.Wait()
	if p.KeyFetches() != 1 {
		t.Errorf("%d fetches within one gap", p.KeyFetches())
	}
}

func TestProviderThatIsDownOrHangs(t *testing.T) {
	t.Parallel()
	for name, fail := range map[string]func(*idp.Provider){"down": (*idp.Provider).Stop, "hangs": (*idp.Provider).Hang} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := idp.New(t)
			known := p.Token(t, alice)
			fail(p)
			b := newBench(t, Config{Issuer: p.Issuer()})
			b.keys.provider.timeout = time.Second
			b.refuses(known, unavailable)
			b.refuses("rubbish", "not a JWT")
			p.Start()
			b.accepts(known)

			p.Rotate()
			unknown := p.Token(t, alice)
			fail(p)
			b.pass(2 * MaxKeyAge)
			b.accepts(known)
			b.refuses(unknown, unavailable)
			p.Start()
			b.accepts(unknown)
			if log := b.log.String(); strings.Count(log, "cannot get") != 2 || strings.Count(log, "answers again") != 2 {
				t.Errorf("two outages were logged as:\n%s", log)
			}
		})
	}
}

func TestCallerMayGiveUp(t *testing.T) {
	t.Parallel()
	p := idp.New(t)
	token := p.Token(t, alice)
	p.Hang()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := New(Config{Issuer: p.Issuer(), Audience: idp.Audience}).Verify(ctx, token); !errors.Is(err, ErrUnavailable) {
		t.Error(err)
	}
}

func TestProviderMustHaveATrustedCertificate(t *testing.T) {
	t.Parallel()
	p := idp.NewTLS(t)
	token := p.Token(t, alice)
	newBench(t, Config{Issuer: p.Issuer(), RootCAs: p.RootCAs()}).accepts(token)
	b := newBench(t, Config{Issuer: p.Issuer()})
	if b.refuses(token, unavailable); !strings.Contains(b.log.String(), "certificate") {
		t.Errorf("logged %s", &b.log)
	}
}
