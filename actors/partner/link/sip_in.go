package link

import (
	"crypto/x509"
	"fmt"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"
	"golang.org/x/time/rate"

	"keyup/actors/partner"
	"keyup/actors/signalling/dialog"
	"keyup/actors/signalling/stack"
	"keyup/config"
)

// retryAfter is in seconds, by when a partner's whole allowance has come back.
const retryAfter = "1"

// sipGuard is the guard and the handler of the partners' SIP stack. Refusals and
// the answers to probes are stateless, so neither holds a transaction.
type sipGuard struct {
	links     *Links
	strangers *rate.Limiter

	mu     sync.RWMutex
	visits map[stack.Flow]*visit
}

func newSIPGuard(l *Links) *sipGuard {
	return &sipGuard{links: l, strangers: perSecond(strangerRate), visits: map[stack.Flow]*visit{}}
}

func (g *sipGuard) Open(flow stack.Flow, dialled bool) bool {
	l := g.links
	v := &visit{source: flow.Remote, dialled: dialled, hangUp: func() { l.sip.Disconnect(flow) }}
	if !l.door.enter(v) {
		return false
	}
	if p := l.current.Load().byAddress(flow); flow.Transport == stack.TCP && p != nil && !l.door.seat(v, p.terms, time.Time{}) {
		l.door.leave(v)
		return false
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.visits[flow] = v
	return true
}

func (g *sipGuard) Secured(flow stack.Flow, chain []*x509.Certificate) bool {
	t, expires := g.links.identify(config.LinkSIPTLS, chain, flow.Remote)
	return t != nil && g.links.door.seat(g.visit(flow), t, expires)
}

func (g *sipGuard) Closed(flow stack.Flow) {
	g.links.door.leave(g.visit(flow))
	g.mu.Lock()
	defer g.mu.Unlock()
	delete(g.visits, flow)
}

func (g *sipGuard) visit(flow stack.Flow) *visit {
	g.mu.RLock()
	defer g.mu.RUnlock()
	return g.visits[flow]
}

// speaker returns the terms of the partner that a flow is from, or nil for a stranger.
func (g *sipGuard) speaker(flow stack.Flow) *terms {
	if flow.Transport == stack.TLS {
		return g.visit(flow).terms.Load()
	}
	if p := g.links.current.Load().byAddress(flow); p != nil {
		return p.terms
	}
	return nil
}

func (g *sipGuard) Hear(flow stack.Flow) bool {
	if g.links.current.Load() == nil {
		return false
	}
	switch t := g.speaker(flow); {
	case t == nil && !g.strangers.Allow():
		g.links.Refuse(stranger, partner.UnknownAddress, "a flood of messages")
		return false
	case t == nil:
	case !t.allowance.Load().messages.Allow():
		g.links.Refuse(t.name, partner.OverRate, "a flood of messages")
		return false
	case !t.revoked.Load():
		t.noteHeard()
	}
	return true
}

func (g *sipGuard) Unreadable(flow stack.Flow, oversized bool, cause string) {
	switch t, detail := g.speaker(flow), fmt.Sprintf("from %s: %s", flow.Remote, cause); {
	case t == nil:
		g.links.Refuse(stranger, partner.UnknownAddress, detail)
	case oversized:
		g.links.Refuse(t.name, partner.Oversized, detail)
	default:
		g.links.Refuse(t.name, partner.Malformed, detail)
	}
}

func (g *sipGuard) Rank(req *sip.Request) stack.Rank { return g.links.handlers.Rank(req) }

func (g *sipGuard) Screen(req *stack.Request) (int, []sip.Header) {
	t := g.admit(req.Flow, req.Request)
	if t == nil {
		return sip.StatusForbidden, nil
	}
	g.links.wakeGateways(t.name)
	var allowed bool
	excess := "more new requests than max_rate"
	switch {
	case dialog.ToTag(req) != "":
		allowed, excess = t.allowance.Load().sequels.Allow(), "too many requests within dialogs"
	case req.Method == sip.OPTIONS:
		return sip.StatusOK, nil
	default:
		allowed, req.Spared = t.allowance.Load().allowsWork(req.Rank)
	}
	if !allowed {
		g.links.Refuse(t.name, partner.OverRate, excess)
		return sip.StatusServiceUnavailable, []sip.Header{sip.NewHeader("Retry-After", retryAfter)}
	}
	return 0, nil
}

// admit returns whose a request is. If it is nobody's who may speak, it counts the offence and returns nil.
func (g *sipGuard) admit(flow stack.Flow, req *sip.Request) *terms {
	t := g.speaker(flow)
	if t != nil && !t.revoked.Load() {
		return t
	}
	refusal := Refusal{stranger, partner.UnknownAddress}
	if t != nil {
		refusal = Refusal{t.name, partner.CutOff}
	}
	g.links.refusals.add(refusal, 1, fmt.Sprintf("%.20s from %s", req.Method, flow.Remote))
	return nil
}

// Request asks again who is speaking, as a review may have followed the screening.
func (g *sipGuard) Request(req *stack.Request) {
	if t := g.admit(req.Flow, req.Request); t != nil {
		g.links.handlers.Request(t.name, req)
	} else {
		req.Respond(req.Response(sip.StatusForbidden, ""))
	}
}

func (*sipGuard) FlowClosed(stack.Flow) {}
