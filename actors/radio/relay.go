package radio

import (
	"net/netip"

	"keyup/media/sdp"
)

// relay is the server's end of a call's media.
type relay struct{ speech, floor netip.AddrPort }

func relayIn(d sdp.Description) relay {
	r := relay{speech: d.Speech.RTP}
	if d.Floor != nil {
		r.floor = d.Floor.Address
	}
	return r
}

// replaces reports whether the relay is another than the old. No address means hold.
func (r relay) replaces(old relay) bool { return r != old && !r.speech.Addr().IsUnspecified() }

func (c *call) namesNewRelay(offer []byte) bool {
	d, err := sdp.Parse(offer)
	return err == nil && relayIn(d).replaces(relayIn(c.remote))
}

// noticeRelay follows each description of the server's. A new relay's floor is
// idle, so a burst that is under way waits until it has been granted again.
func (c *call) noticeRelay() {
	old, next := c.relay, relayIn(c.remote)
	if !next.replaces(old) {
		return
	}
	if c.relay = next; c.floor == nil || next.floor == old.floor {
		return
	}
	b := &c.burst
	if b.running && (b.revoke != nil || b.sent == b.frames) {
		c.endBurst("")
	}
	b.suspended = b.running
	c.perform(c.floor.Restart(c.now))
}
