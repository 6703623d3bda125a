package radio

import (
	"fmt"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/host"
	"keyup/actors/signalling/refusal"
	"keyup/actors/signalling/stack"
)

const lostInSetUp = "the node was lost before the call connected"

// routing is where a call's requests go.
type routing struct {
	route stack.Flow // Zero until a call of ours is answered.
	// strandedAt is set while no node is known to have the call. Speech goes on
	// if it can, and changes wait.
	strandedAt time.Time
	checkAt    time.Time // When we next ask whether one has.
	// confirmedAt is when a node last showed that it has the call, or was asked to.
	confirmedAt time.Time
}

func (c *call) stranded() bool { return !c.strandedAt.IsZero() }

// checkInterval leaves the cluster time to take a call over unasked.
func (h *handset) checkInterval() time.Duration { return 4 * h.config.Probe }

// path returns the flow for a request in the dialog, or the zero flow.
func (c *call) path() stack.Flow {
	switch {
	case c.usable(c.route):
		return c.route
	case c.registration.registered:
		return c.flow
	}
	return stack.Flow{}
}

func (c *call) loseRoute(cause error) {
	e := ending{byPeer: true, reason: fmt.Sprintf("%s: %v", lostInSetUp, cause)}
	switch c.phase {
	case Alerting: // The node may only be slow, and its caller should not wait.
		c.refuse(c.incoming, refusal.Because(sip.StatusTemporarilyUnavailable, 0, lostInSetUp))
		c.finish(e)
	case Answering:
		c.strand()
		c.leave(e)
		c.finish(e)
	case Established, Ending:
		c.strand()
	case Calling, over:
	}
}

func (c *call) strand() {
	if !c.stranded() {
		c.strandedAt = c.now
	}
	c.checkAt = c.now.Add(c.checkInterval())
	c.dropOffers()
}

// dropOffers forgets the negotiations with a node that no longer has the call. A
// change of ours stays first in its queue, and so is asked for again.
func (c *call) dropOffers() {
	if c.outgoing != nil {
		c.withdraw(c.outgoing)
	}
	byeOwed := c.phase == Ending && c.incoming != nil
	c.outgoing, c.incoming, c.answerInAck, c.retryAt = nil, nil, false, time.Time{}
	if byeOwed {
		c.sendBye()
	}
}

// mayBeElsewhere reports whether a refusal in the dialog may only mean that the
// call is between two nodes.
func (c *call) mayBeElsewhere(x *exchange, res *sip.Response) bool {
	unknown, unavailable := res.StatusCode == sip.StatusCallTransactionDoesNotExists, res.StatusCode == sip.StatusServiceUnavailable
	if x.request.Method == sip.BYE {
		return unknown && c.stranded() || unavailable && c.clustered()
	}
	return (unknown || unavailable) && (c.stranded() || c.clustered() && c.attempts < maxChangeAttempts)
}

// recheck has the calls that a node had asked after at once, as it is back.
func (h *handset) recheck(flow stack.Flow) {
	for _, c := range h.active {
		if c.stranded() && c.route.Remote == flow.Remote {
			c.checkAt = h.now
		}
	}
}

// silentUntil is when the call will have been silent for long enough, if it has
// been since the given time. Speech and floor messages show that the relay lives.
func (c *call) silentUntil(since time.Time) time.Time {
	_, heard := c.meter.Burst()
	return latest(since, latest(heard, c.floorHeardAt)).Add(c.config.TakeOver)
}

func (c *call) abandonAt() time.Time { return c.silentUntil(c.strandedAt) }

// doubtAt finds a call that its node has forgotten, in a restart too quick for a keep-alive to notice.
func (c *call) doubtAt() time.Time { return c.silentUntil(c.confirmedAt) }

func (c *call) mayCheck() bool { return !c.negotiating() && c.path() != stack.Flow{} }

func (c *call) routeDeadline() time.Time {
	switch {
	case !c.stranded() && c.mayCheck():
		return c.doubtAt()
	case !c.stranded():
		return time.Time{}
	case c.mayCheck():
		return host.Earliest(c.abandonAt(), c.checkAt)
	}
	return c.abandonAt()
}

// tendRoute looks for a stranded or silent call with a session refresh, which changes nothing.
func (c *call) tendRoute() {
	switch {
	case c.phase != Established:
	case !c.stranded():
		if c.mayCheck() && c.due(c.doubtAt()) {
			c.confirmedAt = c.now
			c.refresh()
		}
	case c.due(c.abandonAt()):
		e := ending{byPeer: true, reason: fmt.Sprintf("its node was lost, and no other took it over in %v", c.config.TakeOver)}
		c.leave(e)
		c.finish(e)
	case c.due(c.checkAt) && c.mayCheck():
		c.checkAt = c.now.Add(c.checkInterval())
		c.refresh()
	}
}

// reroute takes note that the node at the end of a flow has the call.
func (c *call) reroute(flow stack.Flow) {
	c.watch(flow).silent = false
	c.routing = routing{route: flow, confirmedAt: c.now}
}

// takenOver follows a node that has claimed the call. Its request wins over any
// of ours, which the old node will never answer.
func (c *call) takenOver(flow stack.Flow) {
	c.reroute(flow)
	c.dropOffers()
	for _, t := range c.transfers {
		t.doubtful = t.doubtful || t.call == c.id
	}
	for _, x := range c.exchanges {
		if x.call == c && x.dialog != nil { // Our BYE.
			c.postpone(x)
			x.retryAt = time.Time{}
		}
	}
	if c.phase >= Ending { // The BYE should come before our refusal, or the call would seem to have failed.
		c.tendExchanges()
	}
}

// leavingCall returns the call, if any, that is over here but whose BYE no node has confirmed.
func (h *handset) leavingCall(req *stack.Request) *call {
	for _, x := range h.exchanges {
		if x.request.Method == sip.BYE && x.dialog.Matches(req.Request) {
			return x.call
		}
	}
	return nil
}
