package radio

import (
	"net/netip"
	"time"

	"keyup/actors/radio/speech"
)

// burstGap is the silence after which a burst that had no last frame is over,
// unless its talker still holds the floor.
const burstGap = time.Second

// hearPacket runs on the socket's reader. It troubles the actor only when a
// burst begins or ends.
func (c *call) hearPacket(packet []byte, _ netip.AddrPort, fromServer bool) {
	if speech.IsRTCP(packet) {
		c.control.openReport(packet)
		return
	}
	// A server that moves may send from its new port before its re-INVITE comes,
	// so speech that proves itself by the key counts wherever it is from.
	if !fromServer && c.keyID == 0 {
		return
	}
	verdict := c.listener.Check(packet)
	if !fromServer && verdict.Quality != speech.Good || !c.meter.Count(time.Now(), verdict) {
		return
	}
	open, _ := c.meter.Burst()
	tally := c.meter.Tally()
	c.admit(func(*handset) {
		if !open && c.phase == Established {
			c.reportBurst(tally)
		}
	})
}

func (c *call) listeningDeadline() time.Time {
	open, latest := c.meter.Burst()
	if !open || c.theyHoldFloor {
		return time.Time{}
	}
	return latest.Add(burstGap)
}

func (c *call) tendListening() {
	if !c.due(c.listeningDeadline()) {
		return
	}
	// It may be we who have been slow.
	if c.speechSocket.drain(); c.due(c.listeningDeadline()) {
		c.meter.GiveUp()
		c.reportBurst(c.meter.Tally())
	}
}

func (c *call) stopListening() {
	if c.speechSocket != nil {
		c.speechSocket.drain()
	}
	// Only floor control can show that a burst was over before the call was.
	if c.floor != nil && !c.theyHoldFloor && c.lastNotice.Kind != 0 {
		c.meter.GiveUp()
	}
	c.meter.Stop()
	c.reportBurst(c.meter.Tally())
}

func (c *call) reportBurst(tally Speech) {
	burst := tally.Since(c.reported)
	if burst.Arrived() > 0 {
		c.reported, burst.Sent = tally, 0
		c.emit(Heard{Call: c.id, From: c.peer, Speech: burst})
	}
}
