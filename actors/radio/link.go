package radio

import (
	"fmt"
	"slices"
	"time"

	"keyup/actors/signalling/stack"
)

// maxMisses is how many keep-alives in a row a node may leave unanswered. They
// are counted, not timed, so that a radio that has itself stalled blames nobody.
const maxMisses = 5

// link is a flow to a node, watched by keep-alive (RFC 5626 §4.4). Beside the one
// that it is registered on, a radio keeps those that its calls still use.
type link struct {
	flow   stack.Flow
	lastAt time.Time // Of the latest keep-alive, or sign of life.
	misses int       // Keep-alives sent since the latest sign of life.
	silent bool      // It has been given up, and has not answered since.
}

// clustered reports whether there is another node to turn to. If not, silence is
// not held against the server, which may be one that answers no keep-alives.
func (h *handset) clustered() bool { return len(h.nodes) > 1 }

func (h *handset) linkOf(flow stack.Flow) *link {
	for _, l := range h.links {
		if l.flow == flow {
			return l
		}
	}
	return nil
}

func (h *handset) watch(flow stack.Flow) *link {
	l := h.linkOf(flow)
	if l == nil {
		l = &link{flow: flow, lastAt: h.now}
		h.links = append(h.links, l)
	}
	return l
}

func (h *handset) usable(flow stack.Flow) bool {
	l := h.linkOf(flow)
	return l != nil && !l.silent
}

// heardFrom takes a pong or a response.
func (h *handset) heardFrom(flow stack.Flow) {
	l := h.linkOf(flow)
	if l == nil {
		return
	}
	if l.silent {
		h.recheck(flow)
	}
	l.lastAt, l.misses, l.silent = h.now, 0, false
}

// suspect probes our own node at once, as another has spoken in its place.
func (h *handset) suspect() {
	if l := h.linkOf(h.flow); l != nil && l.misses == 0 {
		h.ping(l)
	}
}

func (h *handset) ping(l *link) {
	l.lastAt = h.now
	l.misses++
	h.stack.KeepAlive(l.flow)
}

func (h *handset) linkDeadline(l *link) time.Time {
	interval := h.config.KeepAlive
	switch {
	case !h.clustered():
	case l.misses > 0 && !l.silent:
		interval = h.config.Probe / 2
	case len(h.active) > 0, len(h.exchanges) > 0, l.flow != h.flow:
		interval = min(interval, h.config.Probe)
	}
	return l.lastAt.Add(interval)
}

func (h *handset) tendLinks() {
	for i := len(h.links) - 1; i >= 0; i-- {
		switch l := h.links[i]; {
		case !h.due(h.linkDeadline(l)):
		case !h.needs(l.flow):
			h.links = slices.Delete(h.links, i, i+1)
			h.stack.Disconnect(l.flow)
		case h.clustered() && l.misses >= maxMisses && !l.silent:
			l.silent = true
			h.loseFlow(l.flow, fmt.Errorf("the node at %v has stopped answering", l.flow.Remote))
		default:
			h.ping(l)
		}
	}
}

func (h *handset) needs(flow stack.Flow) bool {
	return flow == h.flow || h.find(func(c *call) bool { return c.route == flow }) != nil ||
		slices.ContainsFunc(h.exchanges, func(x *exchange) bool { return x.flow == flow || x.call != nil && x.call.route == flow })
}

func (h *handset) flowClosed(flow stack.Flow) {
	h.links = slices.DeleteFunc(h.links, func(l *link) bool { return l.flow == flow })
	h.loseFlow(flow, stack.ErrFlowClosed)
}

// loseFlow deals with all that depended on a flow. To do so twice is harmless.
func (h *handset) loseFlow(flow stack.Flow, cause error) {
	if flow == h.flow {
		h.leaveNode(cause)
	}
	for _, c := range h.active {
		if c.route == flow {
			c.loseRoute(cause)
		}
	}
	for _, x := range slices.Clone(h.exchanges) {
		if x.flow == flow {
			h.interrupt(x, cause)
		}
	}
}
