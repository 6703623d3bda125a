package floor

import "time"

// A request after a restart is repeated sooner and more often than T101 and C101
// allow: its user is in mid-sentence, and it may reach the server before the SIP
// answer that lets it in.
const (
	firstHurriedRepeat = 20 * time.Millisecond // It doubles, up to T101.
	hurriedRequests    = 10
)

// Restart follows the call to another server, whose floor is idle and whose
// messages are numbered afresh. If the button is held it asks for the floor again.
//
// The user is not told that the other party has lost the floor, as that is about
// to ask for it too. If it does not, T103 runs out.
func (c *Client) Restart(now time.Time) []ClientEffect {
	c.order, c.early = ordering{}, nil
	if c.state == NotStarted {
		return nil
	}
	theirs := c.holder.Kind == NoticeTaken
	if theirs {
		c.endOfMedia.start(now, c.rules.EndOfMedia)
	} else if c.holder.Kind != NoticeIdle {
		c.holder = Notice{}
	}
	switch {
	case !c.wanted:
		c.enter(NoPermission)
	case theirs: // Let the talker be first, or a move would jump the queue.
		c.enter(PendingRequest)
		c.stateTimer.start(now, c.rules.RequestRepeat)
	default:
		c.enter(PendingRequest)
		c.hurried = true
		c.sendRequest(now)
	}
	return c.flush()
}

func (c *Client) requestRepeat() time.Duration {
	if c.hurried {
		return min(firstHurriedRepeat<<min(c.stateTimer.count, hurriedRequests), c.rules.RequestRepeat)
	}
	return c.rules.RequestRepeat
}
