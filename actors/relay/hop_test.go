package relay

import (
	"bytes"
	"testing"

	"keyup/media/floor"
	"keyup/media/keys"
)

func TestHopTakesOnlyItsPeersPackets(t *testing.T) {
	key, err := keys.NewSPK(0x30000001, bytes.Repeat([]byte{1}, 16), bytes.Repeat([]byte{2}, 16))
	if err != nil {
		t.Fatal(err)
	}
	protected := func(own, peer uint32) *hop {
		h := &hop{}
		if err := h.protect(Protect{Key: key, Own: own, Peer: peer}); err != nil {
			t.Fatal(err)
		}
		return h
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

	// A new offer must not begin the indexes again.
	sender := protected(2, 1)
	first := from(sender)
	if err := sender.protect(Protect{Key: key, Own: 2, Peer: 1}); err != nil || bytes.Equal(first, from(sender)) {
		t.Errorf("the same packet was sent twice (%v)", err)
	}
}
