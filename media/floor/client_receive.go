package floor

import (
	"slices"
	"time"
)

// reorderWindow is how long a Floor Taken or Floor Idle shuts out those that do
// not have a higher number. It is short because a server that takes over a call
// numbers from 1 again.
const reorderWindow = time.Second

// ordering remembers the latest Floor Taken or Floor Idle (§8.2.3.10).
type ordering struct {
	ssrc     uint32
	sequence uint16
	at       time.Time
}

// admit reports whether a message is not a copy, and has not been overtaken.
func (o *ordering) admit(now time.Time, m Message) bool {
	if m.Type != Taken && m.Type != Idle {
		return true
	}
	numbered := m.Sequence != 0 // Zero is also what a missing field gives.
	if numbered && m.SSRC == o.ssrc && now.Sub(o.at) < reorderWindow && int16(m.Sequence-o.sequence) <= 0 {
		return false
	}
	*o = ordering{ssrc: m.SSRC, sequence: m.Sequence, at: now}
	return true
}

// Receive handles a message from the server. One that overtakes the SIP answer
// is kept until Start.
func (c *Client) Receive(now time.Time, m Message) []ClientEffect {
	switch m.Type {
	case Granted, Taken, Deny, Idle, Revoke, QueuePositionInfo:
	default: // We ask for no Floor Ack, and the rest are ours to send.
		return nil
	}
	if m.AckWanted {
		c.transmit(Message{Type: Ack, Source: FromParticipant, Acked: m.Type, Track: m.Track})
	}
	switch {
	case !c.order.admit(now, m):
	case c.state == NotStarted:
		c.early = new(m)
	default:
		c.handle(now, m)
	}
	return c.flush()
}

func (c *Client) handle(now time.Time, m Message) {
	switch m.Type {
	case Granted:
		c.granted(now, m)
	case Taken:
		c.lose(Offered, HasPermission, PendingRelease)
		c.tell(Notice{Kind: NoticeTaken, Talker: m.Talker, SpeechSSRC: m.SpeechSSRC})
		c.endOfMedia.start(now, c.rules.EndOfMedia)
	case Idle:
		c.lose(Queued, Offered, HasPermission, PendingRelease)
		c.tell(Notice{Kind: NoticeIdle})
	case Deny:
		c.denied(m.DenyCause)
	case Revoke:
		c.revoked(now, m.RevokeCause)
	case QueuePositionInfo:
		c.queued(m.Position)
	default:
	}
}

// lose falls back to NoPermission from any of the given states. PendingRequest
// is never one: an announcement that crosses a request does not answer it.
func (c *Client) lose(from ...ClientState) {
	if slices.Contains(from, c.state) {
		c.wanted = false
		c.enter(NoPermission)
	}
}

// waiting reports whether the user's request has yet to be granted or refused.
func (c *Client) waiting() bool { return c.wanted && c.state != Offered && c.state != HasPermission }

func (c *Client) granted(now time.Time, m Message) {
	grant := Notice{Kind: NoticeGranted, Duration: m.Duration, SpeechSSRC: m.SpeechSSRC}
	switch {
	case c.state == Queued && c.rules.ConfirmQueuedGrant:
		grant.Kind = NoticeOffered
		c.enter(Offered)
		c.stateTimer.start(now, c.rules.AcceptWithin)
		c.tell(grant)
	case c.waiting():
		c.enter(HasPermission)
		c.tell(grant)
	case c.state == NoPermission: // Nobody will speak: hand it back rather than wait for T1.
		c.letGo(now)
	}
}

func (c *Client) denied(cause DenyCause) {
	if c.waiting() {
		c.wanted = false
		c.enter(NoPermission)
		c.emit(Notice{Kind: NoticeDenied, DenyCause: cause})
	}
}

// revoked answers with Floor Release even if we do not think that we have the
// floor, because the server repeats itself until we do (§6.3.5.7.3).
func (c *Client) revoked(now time.Time, cause RevokeCause) {
	if c.wanted {
		c.emit(Notice{Kind: NoticeRevoked, RevokeCause: cause})
	}
	if c.state != PendingRelease {
		c.letGo(now)
	}
}

func (c *Client) queued(position uint8) {
	switch {
	case position == NotQueued:
		if c.state == Queued { // Floor Deny was lost.
			c.denied(DenyOther)
		}
	case c.waiting():
		asked := c.stateTimer.running()
		if c.state != Queued || asked || position != c.position {
			c.emit(Notice{Kind: NoticeQueued, Position: position})
		}
		c.position = position
		c.enter(Queued)
	}
}
