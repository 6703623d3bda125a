package radio

import (
	"cmp"
	"errors"
	"time"

	"keyup/actors/radio/speech"
	"keyup/media/floor"
)

// grantPatience is how long Talk waits once floor control has fallen silent. A
// request that pre-empts may get no answer until the talker's grace is over.
const grantPatience = 5 * time.Second

// voice is who speaks in a call.
type voice struct {
	pressed       bool // Before the call connected.
	theyHoldFloor bool
	lastNotice    floor.Notice
	burst         burst
	reported      Speech // The tally at the last Heard event.
}

// burst is one [Radio.Talk], from the command to its event. It is zero between them.
type burst struct {
	frames, sent       int
	requested, running bool
	suspended          bool // It runs, but the call has moved and the floor has yet to be ours again.
	// next is when the next frame is due, or while we wait for the floor, when we give up.
	next   time.Time
	cut    string
	revoke *floor.Message // To obey when the last frame has gone.
}

func (b *burst) deadline() time.Time {
	if b.suspended {
		return time.Time{}
	}
	return b.next
}

// shorten makes the next frame the last.
func (b *burst) shorten(why string) {
	if b.frames > b.sent+1 {
		b.frames, b.cut = b.sent+1, why
	}
}

func (c *call) talk(frames int) error {
	switch {
	case c.phase > Established:
		return errNoSuchCall
	case frames < 1:
		return errors.New("a burst has at least one frame")
	case c.burst.frames > 0:
		return errors.New("another burst is under way")
	}
	c.burst.frames = frames
	return nil
}

func (c *call) tendTalking() {
	b := &c.burst
	mayTalk := c.floor == nil || c.floor.MayTalk()
	switch {
	case b.frames == 0:
	case !b.running && c.holdIsChanging():
	case c.holding || c.held:
		c.endBurst(errOnHold.Error())
	case b.suspended:
		c.resumeBurst(mayTalk)
	case !mayTalk && b.running:
		c.endBurst(c.lastNotice.String())
	case !mayTalk:
		c.awaitFloor()
	case !b.running: // A frame can be sent only once it has been spoken.
		b.running, b.next = true, c.now.Add(speech.FrameTime)
	case !c.due(b.next):
	case b.sent < b.frames:
		c.sendFrame()
	default:
		c.endBurst("")
	}
}

// resumeBurst sends the next frame as soon as the floor is back. If someone else
// has it, the rest of the burst waits as a new one does.
func (c *call) resumeBurst(mayTalk bool) {
	switch b := &c.burst; {
	case mayTalk:
		b.suspended, b.next = false, latest(b.next, c.now)
	case c.floor.State() == floor.PendingRequest:
	case b.cut != "":
		c.endBurst("")
	default:
		b.suspended, b.running, b.requested, b.next = false, false, true, time.Time{}
		c.awaitFloor()
	}
}

func (c *call) awaitFloor() {
	b := &c.burst
	switch state := c.floor.State(); {
	case !b.requested:
		b.requested, c.lastNotice = true, floor.Notice{}
		c.perform(c.floor.Press(c.now, c.config.Priority))
	case state == floor.PendingRequest, state == floor.Queued:
		b.next = time.Time{}
	case c.due(b.next):
		c.endBurst("no response from floor control" + c.controlHint())
	case b.next.IsZero() && c.lastNotice.Kind == floor.NoticeNoResponse:
		b.next = c.now.Add(grantPatience)
	case b.next.IsZero(), c.lastNotice.Kind == floor.NoticeDenied:
		c.endBurst(c.lastNotice.String())
	}
}

func (c *call) sendFrame() {
	b := &c.burst
	last := b.sent+1 == b.frames
	packet, err := c.talker.Packet(c.now, c.source, last)
	if err != nil {
		c.endBurst(err.Error())
		return
	}
	if c.config.Tamper != nil {
		packet = c.config.Tamper(packet)
	}
	b.sent++
	c.meter.CountSent()
	if packet != nil {
		c.speechSocket.send(packet)
	}
	b.next = b.next.Add(speech.FrameTime)
	if last { // However late the frame is, Floor Release must not overtake it.
		b.next = time.Now().Add(speech.FrameTime)
	}
}

func (c *call) endBurst(why string) {
	if revoke := c.burst.revoke; revoke != nil {
		c.perform(c.floor.Receive(c.now, *revoke))
	}
	c.releaseFloor()
	c.stopTalking(why)
}

// stopTalking reports the burst, if there is one.
func (c *call) stopTalking(why string) {
	b := c.burst
	if b.frames == 0 {
		return
	}
	if b.sent == b.frames {
		why = ""
	}
	c.burst = burst{}
	if c.talker != nil {
		c.talker.Pause()
	}
	c.emit(Talked{Call: c.id, Sent: b.sent, Cut: cmp.Or(b.cut, why)})
}
