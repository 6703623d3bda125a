package floor

import "time"

// Client is the floor participant of one call (§6.2.4). Its host sends speech
// only while MayTalk is true. One goroutine at a time may use it.
type Client struct {
	rules    ClientRules
	ssrc     uint32
	state    ClientState
	wanted   bool   // The button is held, and nothing has refused or ended the request.
	priority uint8  // Of that request.
	position uint8  // In Queued.
	holder   Notice // Who has the floor, as last told to the user: granted, offered, taken or idle.
	order    ordering
	hurried  bool     // The request is for a floor that a restart took from us.
	early    *Message // The latest word on the floor that came before Start.

	// Each state has at most one timer of its own: T101 in PendingRequest, T104
	// in Queued, T132 in Offered, T100 in PendingRelease.
	stateTimer timer
	endOfMedia timer // T103

	effects []ClientEffect // Those of the event in hand.
}

// NewClient makes a client that puts ssrc in its messages.
func NewClient(rules ClientRules, ssrc uint32) *Client {
	return &Client{rules: rules.withDefaults(), ssrc: ssrc}
}

// State gives the present state.
func (c *Client) State() ClientState { return c.state }

// MayTalk reports whether speech may be sent.
func (c *Client) MayTalk() bool { return c.state == HasPermission }

// Start begins floor control once the call is answered (§6.2.4.2). Either flag
// means that the button is held. Press and Release do nothing before Start.
func (c *Client) Start(now time.Time, implicitRequest, grantedInAnswer bool) []ClientEffect {
	if c.state != NotStarted {
		return nil
	}
	c.wanted = implicitRequest || grantedInAnswer
	switch {
	case grantedInAnswer:
		c.enter(HasPermission)
		c.tell(Notice{Kind: NoticeGranted})
	case implicitRequest: // The INVITE counts as the first Floor Request.
		c.enter(PendingRequest)
		c.stateTimer.start(now, c.rules.RequestRepeat)
	default:
		c.enter(NoPermission)
	}
	if c.early != nil {
		c.handle(now, *c.early)
		c.early = nil
	}
	return c.flush()
}

// Press asks for the floor (§6.2.4.3), or accepts it when it is offered.
func (c *Client) Press(now time.Time, priority uint8) []ClientEffect {
	switch c.state {
	case NoPermission, PendingRelease:
		c.wanted, c.priority = true, priority
		c.enter(PendingRequest)
		c.sendRequest(now)
	case Offered:
		c.enter(HasPermission)
		c.tell(Notice{Kind: NoticeGranted, Duration: c.holder.Duration, SpeechSSRC: c.holder.SpeechSSRC})
	default:
	}
	return c.flush()
}

// Release gives up the floor, or withdraws the request for it.
func (c *Client) Release(now time.Time) []ClientEffect {
	if c.wanted {
		c.letGo(now)
	}
	return c.flush()
}

// AskQueuePosition asks where a queued request stands. The answer is a notice.
func (c *Client) AskQueuePosition(now time.Time) []ClientEffect {
	if c.state == Queued && !c.stateTimer.running() {
		c.sendPositionRequest(now)
	}
	return c.flush()
}

// SpeechHeard reports speech from the other party, which restarts T103. It does
// not show that the floor is taken: a burst's last packets may follow Floor Idle.
func (c *Client) SpeechHeard(now time.Time) []ClientEffect {
	if c.endOfMedia.running() && now.Add(c.rules.EndOfMedia).After(c.endOfMedia.expiry) {
		c.endOfMedia.start(now, c.rules.EndOfMedia)
	}
	return nil
}

// Deadline says when Tick is next due. It is the zero time if no timer runs.
func (c *Client) Deadline() time.Time { return c.nextTimer().deadline() }

func (c *Client) nextTimer() *timer { return earliest(&c.stateTimer, &c.endOfMedia) }

// Tick handles the timers that have run out by now; it is harmless if none has.
func (c *Client) Tick(now time.Time) []ClientEffect {
	for t := c.nextTimer(); t.expire(now); t = c.nextTimer() {
		if t == &c.endOfMedia { // Floor Idle was lost.
			c.tell(Notice{Kind: NoticeIdle})
		} else {
			c.retry(now)
		}
	}
	return c.flush()
}

// retry repeats the message that has had no answer, or gives up on it.
func (c *Client) retry(now time.Time) {
	sent := c.stateTimer.count
	switch {
	case c.state == PendingRequest && (sent < c.rules.RequestRepeats || c.hurried && sent < hurriedRequests):
		c.sendRequest(now)
	case c.state == PendingRelease && sent < c.rules.ReleaseRepeats:
		c.sendRelease(now)
	case c.state == Queued && sent < c.rules.PositionRepeats:
		c.sendPositionRequest(now)
	case c.state == Offered:
		c.letGo(now)
	case c.state == Queued:
		c.emit(Notice{Kind: NoticeNoResponse})
		c.letGo(now)
	default:
		// A request stays wanted while the button is held: one that pre-empts
		// without queueing gets no answer until the talker's grace is over.
		c.emit(Notice{Kind: NoticeNoResponse})
		c.enter(NoPermission)
	}
}

func (c *Client) letGo(now time.Time) {
	if c.holder.Kind == NoticeGranted || c.holder.Kind == NoticeOffered {
		c.holder = Notice{}
	}
	c.wanted = false
	c.enter(PendingRelease)
	c.sendRelease(now)
}

func (c *Client) sendRequest(now time.Time) {
	c.transmit(Message{Type: Request, Priority: c.priority})
	c.stateTimer.start(now, c.requestRepeat())
}

func (c *Client) sendRelease(now time.Time) {
	c.transmit(Message{Type: Release})
	c.stateTimer.start(now, c.rules.ReleaseRepeat)
}

func (c *Client) sendPositionRequest(now time.Time) {
	c.transmit(Message{Type: QueuePositionRequest})
	c.stateTimer.start(now, c.rules.PositionRepeat)
}

func (c *Client) enter(state ClientState) {
	c.state, c.hurried = state, false
	c.stateTimer.stop()
}

// tell gives the user news of who has the floor, if it is news.
func (c *Client) tell(holder Notice) {
	c.endOfMedia.stop()
	if holder != c.holder {
		c.holder = holder
		c.emit(holder)
	}
}

func (c *Client) transmit(m Message) {
	m.SSRC = c.ssrc
	c.emit(Transmit{Message: m})
}

func (c *Client) emit(effect ClientEffect) { c.effects = append(c.effects, effect) }

func (c *Client) flush() []ClientEffect {
	effects := c.effects
	c.effects = nil
	return effects
}
