package radio

import (
	"errors"
	"net/netip"
	"time"

	"keyup/media/floor"
)

// startFloor begins floor control, if the call has it (TS 24.380 §6.2.4.2).
func (c *call) startFloor() {
	if c.local.Floor == nil {
		return
	}
	c.floor = floor.NewClient(floor.DefaultClientRules(), c.floorSSRC)
	answer, asked := c.remote.Floor, c.options.ImplicitRequest
	c.perform(c.floor.Start(c.now, asked && answer.ImplicitRequest, asked && answer.Granted))
	if c.pressed || asked { // The server may have turned the implicit request down.
		c.perform(c.floor.Press(c.now, c.config.Priority))
	}
	c.floorSocket.listen(c.readFloor)
}

// readFloor runs on the socket's reader.
func (c *call) readFloor(packet []byte, source netip.AddrPort, fromServer bool) {
	if !fromServer {
		return
	}
	packet, authentic := c.control.openFloor(packet)
	if !authentic {
		return
	}
	messages, err := floor.Parse(packet)
	if err != nil {
		c.config.Log.Debug("malformed floor control dropped", "user", c.config.User, "error", err)
	}
	for _, m := range messages {
		c.config.traceFloor(false, m)
		c.admit(func(*handset) { c.floorMessage(source, m) })
	}
}

func (c *call) floorMessage(source netip.AddrPort, m floor.Message) {
	c.floorHeardAt = c.now
	switch {
	case c.phase != Established, source != c.relay.floor: // A former relay's word on the floor is void.
	case m.Type == floor.Revoke && c.burst.running:
		// One more frame, well within the grace, tells the listener that none is missing.
		c.burst.revoke = &m
		c.burst.shorten("the floor was revoked: " + m.RevokeCause.String())
	default:
		c.perform(c.floor.Receive(c.now, m))
	}
}

func (c *call) press() error {
	switch {
	case c.phase > Established:
		return errNoSuchCall
	case c.local.Floor == nil:
		return errors.New("it has no floor control")
	case c.holding || c.held:
		return errOnHold
	case c.phase == Established:
		c.perform(c.floor.Press(c.now, c.config.Priority))
	default:
		c.pressed = true
	}
	return nil
}

func (c *call) release() error {
	c.fallSilent("the button was released")
	return nil
}

// fallSilent lets a burst that is under way send its last frame, so that the listener misses none.
func (c *call) fallSilent(why string) {
	c.pressed = false
	if c.burst.running {
		c.burst.shorten(why)
		return
	}
	c.releaseFloor()
	c.stopTalking(why)
}

func (c *call) releaseFloor() {
	if c.floor != nil && c.phase == Established {
		c.perform(c.floor.Release(c.now))
	}
}

func (c *call) tendFloor() {
	if c.due(c.floorDeadline()) {
		_, latest := c.meter.Burst()
		c.perform(c.floor.SpeechHeard(latest))
		c.perform(c.floor.Tick(c.now))
	}
}

func (c *call) floorDeadline() time.Time {
	if c.floor == nil {
		return time.Time{}
	}
	return c.floor.Deadline()
}

func (c *call) perform(effects []floor.ClientEffect) {
	for _, effect := range effects {
		switch effect := effect.(type) {
		case floor.Transmit:
			c.sendFloor(effect.Message)
		case floor.Notice:
			c.notice(effect)
		}
	}
}

func (c *call) sendFloor(m floor.Message) {
	m.SSRC = c.floorSSRC
	if c.options.Emergency {
		m.Indicator = floor.EmergencyCall
	}
	packet, err := m.Marshal()
	if err != nil {
		c.config.Log.Warn("cannot write a floor message", "user", c.config.User, "error", err)
		return
	}
	c.config.traceFloor(true, m)
	c.transmitFloor(packet)
}

func (c *call) notice(n floor.Notice) {
	c.emit(FloorNotice{Call: c.id, Notice: n})
	c.lastNotice = n
	switch n.Kind {
	case floor.NoticeGranted:
		c.theyHoldFloor = false
		if n.SpeechSSRC != 0 {
			c.source.SSRC = n.SpeechSSRC
		}
	case floor.NoticeTaken, floor.NoticeIdle:
		c.theyHoldFloor = n.Kind == floor.NoticeTaken
	default:
	}
}
