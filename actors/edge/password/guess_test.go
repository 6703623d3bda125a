package password

import (
	"encoding/binary"
	"net/netip"
	"strconv"
	"testing"
	"time"

	"keyup/actors/signalling/stack"
)

var dawn = time.Unix(1_800_000_000, 0)

func TestAGuesserHasSixTriesAMinute(t *testing.T) {
	g, who, tries := newGuesses(), Guesser{Username: "alice", Network: stack.NetworkOf(netip.MustParseAddr("192.0.2.1"))}, 0
	for second := range 600 {
		for range 10 {
			g.try(dawn.Add(time.Duration(second)*time.Second), who, func() bool { tries++; return false })
		}
	}
	if want := freeGuesses + 59; tries != want {
		t.Errorf("%d guesses were checked in ten minutes; want %d", tries, want)
	}
	if right, wait := g.try(dawn.Add(600*time.Second), who, func() bool { return true }); !right {
		t.Errorf("the right password must still wait %v", wait)
	}
}

func TestAnIPv6HostCannotGuessFromItsOtherAddresses(t *testing.T) {
	of := func(host string) netip.Addr { return stack.NetworkOf(netip.MustParseAddr(host)) }
	if of("2001:db8::1") != of("2001:db8::ffff:2") || of("2001:db8::1") == of("2001:db8:0:1::1") || of("192.0.2.1") == of("192.0.2.2") {
		t.Error("a network is not one IPv4 address, or one IPv6 /64")
	}
}

func TestGuessersAreBoundedAndForgotten(t *testing.T) {
	g := newGuesses()
	guess := func(at time.Time, n int) { g.try(at, Guesser{Username: strconv.Itoa(n)}, func() bool { return false }) }
	for n := range maxGuessers + 10 {
		guess(dawn, n)
	}
	if len(g.clearAt) != maxGuessers {
		t.Errorf("%d guessers are remembered", len(g.clearAt))
	}
	if guess(dawn.Add(time.Minute), 0); len(g.clearAt) != 1 {
		t.Errorf("%d guessers are remembered a minute later", len(g.clearAt))
	}
}

func TestACountIsSpentOnce(t *testing.T) {
	s := newNonces()
	n := s.issue(dawn, "a flow")
	for _, use := range []struct {
		count uint32
		first bool
	}{{1, true}, {1, false}, {3, true}, {2, true}, {2, false}, {3, false}, {100, true}, {36, false}, {37, true}, {1<<32 - 1, true}, {100, false}} {
		if s.spend(dawn, n, use.count) != use.first {
			t.Errorf("count %d: want first use = %v", use.count, use.first)
		}
	}
}

func TestAFloodOfLoginsBringsNoNonceBack(t *testing.T) {
	s := newNonces()
	spent := s.issue(dawn, "a flow")
	s.spend(dawn, spent, 1)
	for i := range 2*maxNoncesInUse + 1 {
		at := dawn.Add(time.Duration(i+1) * time.Microsecond)
		var n nonce
		copy(n[:], binary.BigEndian.AppendUint64(nil, uint64(at.UnixNano())))
		s.spend(at, n, 1)
	}
	if remembered := len(s.newer) + len(s.older); remembered > 2*maxNoncesInUse {
		t.Errorf("%d nonces are remembered", remembered)
	}
	if s.spend(dawn.Add(time.Second), spent, 1) {
		t.Error("a count was spent again once it had been forgotten")
	}
}

func TestANonceRunsOut(t *testing.T) {
	s := newNonces()
	text := s.issue(dawn, "a flow").String()
	_, early := s.read(dawn.Add(nonceLifetime-time.Second), "a flow", text)
	_, late := s.read(dawn.Add(nonceLifetime), "a flow", text)
	if !early || late {
		t.Errorf("fresh just before its end: %v; at its end: %v", early, late)
	}
}
