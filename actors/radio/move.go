package radio

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/host"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
)

const (
	// The wait between rounds of the nodes doubles between these (RFC 5626 §4.5).
	firstRetry = 200 * time.Millisecond
	lastRetry  = 30 * time.Second
	// lastRetryInCall is short because a call can be taken over only while we are registered.
	lastRetryInCall = time.Second
)

// search is how a radio looks for a node: in rounds, each of which tries them all.
type search struct {
	node    int            // The index of the one that we use, or try.
	untried int            // How many more this round tries.
	hint    netip.AddrPort // Another node that has sent us a request, and so is likely to be up.
	home    netip.AddrPort // Where we last registered.
	// moving is set during the first round after a loss, for which requests wait.
	moving  bool
	movedAt time.Time
	retry   time.Duration
	// refusals has the nodes that have said 503 to a kind of request since it last had another answer.
	refusals map[requestKind][]netip.AddrPort
}

// leaveNode gives up the node that we are registered with, or are trying.
func (h *handset) leaveNode(cause error) {
	r := &h.registration
	if r.last != nil && r.last.registers {
		h.withdraw(r.last)
	}
	h.dropAuthorisation()
	h.flow, r.busy = stack.Flow{}, false
	r.node = (r.node + 1) % len(h.nodes)
	if hinted := slices.Index(h.nodes, r.hint); hinted >= 0 && r.registered {
		r.node = hinted
	}
	switch {
	case r.registered:
		h.unregistered(cause)
		// The pause is for nodes that take us and drop us at once.
		r.renewAt = latest(h.now, r.movedAt.Add(firstRetry))
		r.moving, r.movedAt, r.untried = true, r.renewAt, len(h.nodes)-1
	case r.untried > 0:
		r.untried--
		r.renewAt = h.now
	default:
		h.registrationFailed(cause)
	}
}

// requestKind tells apart requests that a node may treat differently.
type requestKind struct {
	method sip.RequestMethod
	event  string
}

// shuns takes each final response, and reports whether it is a 503 that another
// node might not give, as that of a draining node is. If so the radio moves on.
// A 503 stands once it has led round to a node that gave it before.
func (h *handset) shuns(x *exchange, res *sip.Response) bool {
	r, node := &h.registration, x.flow.Remote
	event, _ := dialog.Value(x.request, "Event")
	kind, ours := requestKind{x.request.Method, event}, x.flow == h.flow && r.registered
	if res.StatusCode != sip.StatusServiceUnavailable || !h.clustered() || ours && slices.Contains(r.refusals[kind], node) {
		delete(r.refusals, kind)
		return false
	}
	if ours {
		if r.refusals == nil {
			r.refusals = map[requestKind][]netip.AddrPort{}
		}
		r.refusals[kind] = append(r.refusals[kind], node)
		h.leaveNode(fmt.Errorf("the node at %v refuses: %s", node, explain(outcome(stack.Result{Response: res}))))
	}
	return true
}

// registrationFailed ends a round, or follows a refusal that any node would give.
func (h *handset) registrationFailed(cause error) {
	r := &h.registration
	r.busy, r.moving, r.untried = false, false, len(h.nodes)-1
	later, asked := errors.AsType[retryLater](cause)
	if r.started != nil && asked && later.pause <= maxStartWait && r.waits < maxStartWaits {
		r.waits++
	} else if r.started != nil {
		r.started <- cause
		r.started, r.closing = nil, true
		return
	}
	h.unregistered(cause)
	if len(h.active) > 0 {
		r.retry, later.pause = min(r.retry, lastRetryInCall/2), 0
	}
	r.renewAt = h.now.Add(later.pause + backOff(&r.retry))
}

func (h *handset) unregistered(cause error) {
	r := &h.registration
	if r.registered && !r.closing {
		h.emit(RegistrationLost{Err: cause})
	}
	r.registered, r.failure = false, cause
	h.subscribeAfresh(time.Time{})
	h.repeatAliasRequest()
}

// arrived follows a registration that is not a refresh. What the server keeps
// for a client may have gone with the old one.
func (h *handset) arrived() {
	r := &h.registration
	from, to := r.home, h.flow.Remote
	r.home, r.hint = to, netip.AddrPort{}
	if r.closing {
		return
	}
	if r.started == nil {
		h.emit(Registered{})
	}
	if from.IsValid() && from != to {
		h.emit(Moved{From: from, To: to})
	}
	h.subscribeAfresh(h.now)
	h.restoreAnswerMode()
	h.recheck(h.flow)
}

func (h *handset) moveDeadline() (next time.Time) {
	for _, l := range h.links {
		next = host.Earliest(next, h.linkDeadline(l))
	}
	for _, x := range h.exchanges {
		if x.waiting() {
			next = host.Earliest(next, x.expiry, x.retryAt)
		}
	}
	return next
}

// backOff doubles a wait, and returns a random part of it: a restarted server
// would otherwise get every radio's retry at once.
func backOff(retry *time.Duration) time.Duration {
	*retry = min(max(2**retry, firstRetry), lastRetry)
	return *retry/2 + rand.N(*retry/2)
}

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
