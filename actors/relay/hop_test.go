package relay

import (
	"bytes"
	"testing"

	"keyup/media/floor"
	"keyup/media/keys"
)

func TestHopTakesOnlyItsPeersPackets(t *testing.T) {
	key, err := keys.NewHopKey(0x30000001, bytes.Repeat([]byte{1}, 16), bytes.Repeat([]byte{2}, 16))
	if err != nil {
		t.Fatal(err)
	}
	protected := func(own, peer uint32) *hop {
		a := &relayActor{relays: New(nil), tell: func(Event) {}}
		a.protect(Protect{Key: key, Named: own, Peer: peer})
		return &a.hops[0]
	}
	from := func(h *hop) []byte {
		datagram, err := h.write(floor.Message{Type: floor.Request, SSRC: h.own})
		if err != nil {
			t.Fatal(err)
		}
		return datagram
	}
	for name, c := range map[string]struct {
		receiver, sender *hop
		taken            bool
	}{
		"the peer's":                     {protected(1, 2), protected(2, 1), true},
		"another call's":                 {protected(1, 2), protected(4, 3), false},
		"any, of a peer that names none": {protected(1, 0), protected(4, 0), true},
		"our own, sent back":             {protected(1, 0), protected(1, 0), false},
		"one in clear":                   {protected(1, 2), &hop{own: 2}, false},
		"one in clear, with no key":      {&hop{}, &hop{own: 2}, true},
	} {
		if _, taken := c.receiver.open(from(c.sender)); taken != c.taken {
			t.Errorf("%s: taken is %v", name, taken)
		}
	}
}

// A partner may name one SSRC in every call. A packet sealed twice with one nonce would give the key's hash away.
func TestNoTwoHopsShareANonce(t *testing.T) {
	key, err := keys.NewHopKey(0x30000001, bytes.Repeat([]byte{1}, 16), bytes.Repeat([]byte{2}, 16))
	if err != nil {
		t.Fatal(err)
	}
	first, seen := New(nil), map[string]bool{}
	send := func(relays *Relays, m Protect) (told Protected) {
		a := &relayActor{relays: relays, tell: func(event Event) { told = event.(Protected) }}
		a.protect(m)
		datagram, err := a.hops[0].write(floor.Message{Type: floor.Idle, SSRC: 1})
		if err != nil || seen[string(datagram)] {
			t.Fatalf("%x was sent before (%v)", datagram, err)
		}
		seen[string(datagram)] = true
		return told
	}
	for range 20 {
		told := send(first, Protect{Key: key, Named: 1})
		send(New(nil), Protect{Key: key, Named: 1, Inherited: told, Epoch: 1})
	}
}
