package stack

import (
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
)

func TestTimeouts(t *testing.T) {
	t.Parallel()
	// Each of these must also leave no transaction behind.
	silentPeer := func(transport Transport, test func(*testing.T, *node, *peer)) func(*testing.T) {
		return func(t *testing.T) {
			n := startNode(t, Config{})
			test(t, n, n.connect(t, transport))
			eventually(t, "no transaction is left", func() bool { return n.Transactions() == 0 })
			equal(t, "pending", n.Pending(), 0)
			n.mu.Lock()
			defer n.mu.Unlock()
			equal(t, "INVITEs kept for their ACK", len(n.accepted), 0)
		}
	}
	together(t, map[string]func(*testing.T){
		"no ACK over UDP":             silentPeer(UDP, noAck),
		"no ACK over TCP":             silentPeer(TCP, noAck),
		"no ACK for a refusal":        silentPeer(UDP, noAckForRefusal),
		"no response to INVITE":       silentPeer(UDP, noResponse(sip.INVITE)),
		"no response to BYE":          silentPeer(TCP, noResponse(sip.BYE)),
		"no 487":                      silentPeer(UDP, no487),
		"no answer from the handler":  silentPeer(UDP, noAnswerFromHandler),
		"our INVITE refused":          silentPeer(UDP, answeredWith(486)),
		"our INVITE accepted":         silentPeer(UDP, answeredWith(200)),
		"connection that never talks": stalled(Config{MessageTimeout: 50 * time.Millisecond}, ""),
		"unfinished headers":          stalled(Config{MessageTimeout: 500 * time.Millisecond}, "\r\nOPTIONS sip:"),
		"unfinished body": stalled(Config{MessageTimeout: 500 * time.Millisecond},
			edit(requestText(sip.MESSAGE, "m", "SIP/2.0/TCP a.invalid"), "Length: 0", "Length: 9")),
		"idle connection": stalled(Config{IdleTimeout: 50 * time.Millisecond, MessageTimeout: time.Hour}, "\r\n"),
	})
}

func noAck(t *testing.T, n *node, p *peer) {
	p.write(p.request(sip.INVITE, "i"))
	req := next(t, n.requests)
	events := watch(req)
	answer(req, 200)
	equal(t, "event", next(t, events).Kind, NotAcknowledged)
}

func noAckForRefusal(t *testing.T, n *node, p *peer) {
	p.write(p.request(sip.INVITE, "i"))
	answer(next(t, n.requests), 486)
	equal(t, "transactions", n.Transactions(), 1)
}

func noResponse(method sip.RequestMethod) func(*testing.T, *node, *peer) {
	return func(t *testing.T, n *node, p *peer) {
		_, results := n.send(p.sync(n), newRequest(method))
		equal(t, "result", next(t, results), Result{Err: ErrTimeout})
	}
}

func no487(t *testing.T, n *node, p *peer) {
	out, results := n.send(p.sync(n), newRequest(sip.INVITE))
	p.respond(p.expectRequest(sip.INVITE), 180)
	equal(t, "status", nextStatus(t, results), 180)
	out.Cancel()
	p.respond(p.expectRequest(sip.CANCEL), 200)
	equal(t, "result", next(t, results), Result{Err: ErrTimeout})
}

func noAnswerFromHandler(t *testing.T, n *node, p *peer) {
	p.write(p.request(sip.MESSAGE, "m"))
	req := next(t, n.requests)
	eventually(t, "the request is given up", func() bool { return n.Transactions() == 0 })
	equal(t, "late response taken", answer(req, 200), false)
}

func answeredWith(status int) func(*testing.T, *node, *peer) {
	return func(t *testing.T, n *node, p *peer) {
		_, results := n.send(p.sync(n), newRequest(sip.INVITE))
		p.respond(p.expectRequest(sip.INVITE), status)
		equal(t, "status", nextStatus(t, results), status)
	}
}

func stalled(config Config, sent string) func(*testing.T) {
	return func(t *testing.T) {
		n := startNode(t, config)
		p := n.connect(t, TCP)
		if sent != "" {
			p.write(sent)
		}
		next(t, n.ended)
		p.expectClosed()
		equal(t, "counts", n.Stats(), Stats{StalledConnections: 1})
	}
}
