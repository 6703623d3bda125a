package radio

import (
	"errors"
	"slices"
	"time"

	"github.com/asynkron/protoactor-go/actor"

	"keyup/actors/host"
	"keyup/actors/signalling/stack"
)

// task is the one message of a radio actor: work to do with its state.
type task func(*handset)

// post never blocks.
func (r *Radio) post(t task) {
	if r.life.Err() == nil {
		r.root.Send(r.pid, t)
	}
}

// admit posts work that the network causes, and reports whether there was room.
func (r *Radio) admit(t task) bool {
	if r.backlog.Add(1) > maxBacklog {
		r.backlog.Add(-1)
		return false
	}
	r.post(func(h *handset) {
		r.backlog.Add(-1)
		t(h)
	})
	return true
}

// ask waits for an answer from the actor, which itself waits for nothing.
func ask[T any](r *Radio, question func(*handset) T) (none T, err error) {
	answer := make(chan T, 1)
	r.post(func(h *handset) { answer <- question(h) })
	select {
	case a := <-answer:
		return a, nil
	case <-r.life.Done():
		return none, ErrClosed
	}
}

// handset is the actor. Only it may touch its fields, and those of its calls.
type handset struct {
	*Radio
	now     time.Time // Of the task in hand.
	alarm   *time.Timer
	alarmAt time.Time
	halted  bool // Nothing more is done or sent.

	flow         stack.Flow // To the node that we register with; zero while there is none.
	links        []*link
	registration registration
	nonces       nonceCounts
	exchanges    []*exchange // Our requests that await a final response.

	active    []*call     // Oldest first.
	past      []*pastCall // Oldest first.
	transfers []*transfer
	opened    openedKeys

	subscription subscription
	aliases      aliases
	position     *Position // As last reported.
	answerMode   Mode      // As last published.
}

func (h *handset) Receive(ctx actor.Context) {
	h.now = time.Now()
	switch m := ctx.Message().(type) {
	case task:
		if !h.halted {
			m(h)
			h.tick()
		}
	case *actor.Restarting: // A task has panicked, and the state cannot be trusted.
		h.halted = true
		ctx.Stop(ctx.Self())
	case *actor.Stopped:
		h.stopped()
	}
}

// tick does whatever has come due, and sets the one timer for what is next.
func (h *handset) tick() {
	h.tendLinks()
	h.tendExchanges()
	for _, c := range h.active {
		c.tick()
	}
	h.active = slices.DeleteFunc(h.active, func(c *call) bool { return c.phase == over })
	h.expireTransfers()
	h.tendAliases()
	h.tendSubscription()
	h.tendRegistration()

	next := host.Earliest(h.registration.renewAt, h.registration.publishAt, h.moveDeadline(), h.subscription.renewAt, h.aliases.giveUpAt)
	for _, c := range h.active {
		next = host.Earliest(next, c.deadline())
	}
	for _, t := range h.transfers {
		next = host.Earliest(next, t.expiry)
	}
	h.setAlarm(next)
}

// setAlarm leaves an earlier alarm be, as a tick too many is harmless.
func (h *handset) setAlarm(at time.Time) {
	if at.IsZero() || h.alarmAt.After(h.now) && !at.Before(h.alarmAt) {
		return
	}
	h.alarmAt = at
	if h.alarm == nil {
		h.alarm = time.AfterFunc(time.Until(at), func() { h.post(func(*handset) {}) })
	} else {
		h.alarm.Reset(time.Until(at))
	}
}

func (h *handset) stopped() {
	if h.life.Err() != nil {
		return
	}
	h.halted = true
	defer h.endLife()
	defer close(h.queue.events)
	if h.alarm != nil {
		h.alarm.Stop()
	}
	for _, c := range h.active {
		c.referable = false
		c.finish(ending{reason: "the radio was switched off"})
	}
}

func (h *handset) emit(e Event) {
	h.config.Log.Debug("radio event", "user", h.config.User, "event", e)
	h.queue.add(e)
}

var errNoSuchCall = errors.New("there is no such call")

func (h *handset) inCall(id CallID, do func(*call) error) error {
	if c := h.find(func(c *call) bool { return c.id == id }); c != nil {
		return do(c)
	}
	return errNoSuchCall
}

// find returns the oldest call that matches, or nil.
func (h *handset) find(matches func(*call) bool) *call {
	for _, c := range h.active {
		if c.phase != over && matches(c) {
			return c
		}
	}
	return nil
}

func (h *handset) due(deadline time.Time) bool { return host.Due(h.now, deadline) }
