package radio

import (
	"slices"
	"time"

	"keyup/actors/radio/speech"
)

// pastCall is a call that has ended.
type pastCall struct {
	essence
	connected bool
	ended     time.Time
}

// remember keeps the last [MaxCalls] calls.
func (c *call) remember() *pastCall {
	past := &pastCall{essence: c.essence, connected: c.connected, ended: c.now}
	if len(c.past) == MaxCalls {
		c.past = slices.Delete(c.past, 0, 1)
	}
	c.past = append(c.past, past)
	return past
}

// findPast returns the latest that matches, or nil.
func (h *handset) findPast(matches func(*pastCall) bool) *pastCall {
	for _, past := range slices.Backward(h.past) {
		if matches(past) {
			return past
		}
	}
	return nil
}

func (h *handset) recall(id CallID) *pastCall {
	return h.findPast(func(past *pastCall) bool { return past.id == id })
}

func (h *handset) meterOf(id CallID) *speech.Meter {
	if c := h.find(func(c *call) bool { return c.id == id }); c != nil {
		return c.meter
	}
	if past := h.recall(id); past != nil {
		return past.meter
	}
	return nil
}
