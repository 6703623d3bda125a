package stack

import (
	"fmt"
	"net"
	"net/netip"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/dialog"
)

// ackFor returns the ACK for a 2xx, which has a branch of its own.
func (p *peer) ackFor(ok *sip.Response) string {
	return edit(p.request(sip.ACK, ok.CallID().Value()),
		"z9hG4bK", "z9hG4bKack",
		"To: <sip:bob@example.org>", ok.To().String())
}

func TestRetransmissionGetsTheFirstFinalResponse(t *testing.T) {
	n := startNode(t, Config{})
	p := n.connect(t, UDP)
	p.write(p.request(sip.MESSAGE, "m"))
	p.write(p.request(sip.MESSAGE, "m"))
	req := next(t, n.requests)
	p.sync(n)

	equal(t, "first final response taken", answer(req, 403), true)
	first := p.expectResponse(403)
	equal(t, "second final response taken", answer(req, 200), false)
	equal(t, "late provisional response taken", answer(req, 180), false)
	p.write(p.request(sip.MESSAGE, "m"))
	equal(t, "the repeated response", p.read().String(), first.String())
	p.sync(n)
}

func TestReusedBranchWithNewCSeqIsANewRequest(t *testing.T) {
	n := startNode(t, Config{})
	p := n.connect(t, UDP)
	p.write(p.request(sip.REGISTER, "r"))
	answer(next(t, n.requests), 401)
	p.write(edit(p.request(sip.REGISTER, "r"), "CSeq: 1", "CSeq: 2"))
	equal(t, "CSeq", next(t, n.requests).CSeq().SeqNo, 2)
}

func TestAcceptedInvite(t *testing.T) {
	overBoth(t, func(t *testing.T, n *node, p *peer) {
		p.write(edit(p.request(sip.INVITE, "i"), "From:", "Record-Route: <sip:p1;lr>, <sip:p2;lr>\r\nFrom:"))
		req := next(t, n.requests)
		events := watch(req)
		trying := p.expectResponse(100)
		equal(t, "Record-Route in a 100", len(trying.GetHeaders("Record-Route")), 0)
		answer(req, 180)
		answer(req, 200)
		ringing, ok := p.expectResponse(180), p.expectResponse(200)
		equal(t, "tag of the 180", dialog.ToTag(ringing), req.Tag())
		equal(t, "tag of the 200", dialog.ToTag(ok), req.Tag())
		equal(t, "Record-Route in a 200", len(ok.GetHeaders("Record-Route")), 2)
		equal(t, "the 200 again, for want of an ACK", p.read().String(), ok.String())

		p.write(edit(p.ackFor(ok), req.Tag(), "guessed"))
		p.write(edit(p.ackFor(ok), "CSeq: 1", "CSeq: 2"))
		p.write(withBody(p.ackFor(ok), "answer"))
		p.write(p.ackFor(ok))
		event := next(t, events)
		equal(t, "event", event.Kind, Acknowledged)
		equal(t, "body of the ACK", string(event.Ack.Body()), "answer")
		p.write(p.request(sip.INVITE, "i"))
		p.sync(n)
		equal(t, "further events", len(events), 0)
		equal(t, "counts", n.Stats(), Stats{Stray: 2})
	})
}

func TestRefusalIsRepeatedUntilItsAck(t *testing.T) {
	n := startNode(t, Config{})
	p := n.connect(t, UDP)
	p.write(p.request(sip.INVITE, "i"))
	req := next(t, n.requests)
	events := watch(req)
	answer(req, 486)
	busy := p.expectResponse(486)
	equal(t, "the 486 again", p.read().String(), busy.String())
	p.write(p.request(sip.ACK, "i"))
	p.write(p.request(sip.ACK, "i"))
	p.sync(n)
	equal(t, "events", len(events), 0)

	// From here to the end of the transaction, the 486 is not sent again.
	clear(p.seen)
	next(t, req.transaction.machine.Done())
	p.sync(n)
}

func TestCancel(t *testing.T) {
	overBoth(t, func(t *testing.T, n *node, p *peer) {
		p.write(p.request(sip.INVITE, "i"))
		req := next(t, n.requests)

		stranger := n.connect(t, p.transport)
		stranger.write(p.request(sip.CANCEL, "i"))
		stranger.expectResponse(481)

		p.write(p.request(sip.CANCEL, "i"))
		ok, terminated := p.expectResponse(200), p.expectResponse(487)
		equal(t, "method of the 200", ok.CSeq().MethodName, sip.CANCEL)
		equal(t, "tag of the 200", dialog.ToTag(ok), req.Tag())
		equal(t, "tag of the 487", dialog.ToTag(terminated), req.Tag())
		equal(t, "event, though watched late", next(t, watch(req)).Kind, Cancelled)
		equal(t, "200 after the 487 taken", answer(req, 200), false)
		p.write(p.request(sip.CANCEL, "i"))
		equal(t, "answer to the CANCEL again", p.expectResponse(200).String(), ok.String())
	})
}

func TestCancelCrossingAnAnswerHasOneOutcome(t *testing.T) {
	n := startNode(t, Config{})
	p := n.connect(t, TCP)
	for i := range 100 {
		name := fmt.Sprint("race", i)
		p.write(p.request(sip.INVITE, name))
		req := next(t, n.requests)
		events := make(chan InviteEvent, 2)
		req.Watch(func(event InviteEvent) {
			answer(req, 500) // A watcher may use its request.
			events <- event
		})
		p.write(p.request(sip.CANCEL, name))
		if i%2 == 0 {
			p.expectResponse(200)
		}
		answered := answer(req, 200)

		var final *sip.Response
		for final == nil {
			res := p.read().(*sip.Response)
			if res.CallID().Value() == name && !res.IsCancel() && !res.IsProvisional() {
				final = res
			}
			p.seen[res.String()] = true
		}
		if answered {
			equal(t, "status", final.StatusCode, 200)
			p.write(p.ackFor(final))
			equal(t, "event", next(t, events).Kind, Acknowledged)
		} else {
			equal(t, "status", final.StatusCode, 487)
			equal(t, "event", next(t, events).Kind, Cancelled)
		}
		p.drain(n)
	}
}

// drain is sync for when the peer does not care what has been sent to it.
func (p *peer) drain(n *node) {
	p.write(p.request(sip.OPTIONS, dialog.NewTag()))
	answer(next(p.t, n.requests), 299)
	for !strings.HasPrefix(p.read().String(), "SIP/2.0 299") {
		continue
	}
}

func TestClosedConnectionCancelsItsInvite(t *testing.T) {
	n := startNode(t, Config{})
	p := n.connect(t, TCP)
	p.write(p.request(sip.INVITE, "i"))
	req := next(t, n.requests)
	events := watch(req)
	p.conn.Close()
	equal(t, "event", next(t, events).Kind, Cancelled)
	equal(t, "closed flow", next(t, n.ended), req.Flow)
	equal(t, "response taken", answer(req, 200), false)
	equal(t, "alive", n.Alive(req.Flow), false)
	equal(t, "transactions", n.Transactions(), 0)
	equal(t, "connections", n.Connections(), 0)
}

func TestTooManyTransactions(t *testing.T) {
	n := startNode(t, Config{MaxTransactions: 1})
	p := n.connect(t, UDP)
	p.write(p.request(sip.INVITE, "first"))
	p.write(p.request(sip.INVITE, "second"))
	refusal := p.expectResponse(503)
	equal(t, "refused", refusal.CallID().Value(), "second")
	equal(t, "has Retry-After", refusal.GetHeader("Retry-After") != nil, true)
	p.write(p.request(sip.CANCEL, "first"))
	p.expectResponse(200)
	equal(t, "requests handled", len(n.requests), 1)
	equal(t, "counts", n.Stats(), Stats{Overloaded: 1})
}

func TestWhereResponsesGo(t *testing.T) {
	n := startNode(t, Config{})
	source, other := n.connect(t, UDP), n.connect(t, UDP)
	port := func(p *peer) int { return p.conn.LocalAddr().(*net.UDPAddr).Port }
	ports := strings.NewReplacer("SOURCE", fmt.Sprint(port(source)), "OTHER", fmt.Sprint(port(other)))
	for i, c := range []struct {
		via, stamp string
		nat        bool
		to         *peer
	}{
		{"127.0.0.1:SOURCE", "", false, source},
		{"127.0.0.1:SOURCE;rport", "rport=SOURCE received=127.0.0.1", false, source},
		{"127.0.0.1:OTHER", "", true, source},
		{"127.0.0.9:SOURCE;received=127.0.0.8", "received=127.0.0.1", true, source},
		{"radio.invalid:OTHER;rport", "rport=SOURCE received=127.0.0.1", false, source},
		{"radio.invalid:OTHER;maddr=127.0.0.8", "received=127.0.0.1", false, other},
	} {
		source.write(requestText(sip.OPTIONS, fmt.Sprint(i), "SIP/2.0/UDP "+ports.Replace(c.via)))
		req := next(t, n.requests)
		equal(t, c.via+": behind a NAT", req.BehindNAT(), c.nat)
		answer(req, 200)
		var stamp []string
		for _, param := range c.to.expectResponse(200).Via().Params {
			if param.K == "rport" || param.K == "received" {
				stamp = append(stamp, param.K+"="+param.V)
			}
		}
		equal(t, c.via+": stamp", strings.Join(stamp, " "), ports.Replace(c.stamp))
	}

	connection := Flow{Transport: TCP, Remote: netip.AddrPortFrom(loopback, 40000), Serial: 1}
	equal(t, "another TCP port is a NAT", behindNAT(&sip.ViaHeader{Host: "127.0.0.1"}, connection), false)
	equal(t, "another TCP address is a NAT", behindNAT(&sip.ViaHeader{Host: "127.0.0.9"}, connection), true)
}

func TestReasonStaysOnItsLine(t *testing.T) {
	n := startNode(t, Config{})
	p := n.connect(t, UDP)
	p.write(p.request(sip.OPTIONS, "o"))
	req := next(t, n.requests)
	equal(t, "standard phrase", req.Response(422, "").Reason, "Session Interval Too Small")
	req.Respond(req.Response(403, "No\r\nContact: <sip:x>"))
	equal(t, "reason", p.expectResponse(403).Reason, "No  Contact: <sip:x>")
}
