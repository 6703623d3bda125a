package stack

import (
	"fmt"
	"net"
	"testing"

	"github.com/emiago/sipgo/sip"

	"keyup/actors/signalling/dialog"
)

func TestRequestIsRepeatedUntilAnswered(t *testing.T) {
	n := startNode(t, Config{})
	p := n.connect(t, UDP)
	flow := p.sync(n)
	req := newRequest(sip.MESSAGE)
	_, results := n.send(flow, req)
	first := p.expectRequest(sip.MESSAGE)
	equal(t, "Via", first.Via().Value(), fmt.Sprintf("SIP/2.0/UDP %s;branch=%s;rport", n.Local(UDP), branch(first)))
	equal(t, "Max-Forwards", first.MaxForwards().Val(), 70)
	equal(t, "retransmission", p.read().String(), first.String())
	equal(t, "pending", n.Pending(), 1)

	p.respond(first, 401)
	p.respond(first, 401)
	p.respond(first, 200)
	equal(t, "status", nextStatus(t, results), 401)
	p.sync(n)
	equal(t, "further results", len(results), 0)
	equal(t, "pending", n.Pending(), 0)

	n.Send(flow, dialog.Again(req), nil)
	second := p.expectRequest(sip.MESSAGE)
	equal(t, "Via headers when sent again", len(second.GetHeaders("Via")), 1)
	equal(t, "same branch", branch(second) == branch(first), false)
}

func TestResponsesKeepTheirOrder(t *testing.T) {
	overBoth(t, func(t *testing.T, n *node, p *peer) {
		_, results := n.send(p.sync(n), newRequest(sip.INVITE))
		invite := p.expectRequest(sip.INVITE)
		for status := 170; status <= 200; status++ {
			p.respond(invite, status)
		}
		p.respond(invite, 180)
		for status := 170; status <= 200; status++ {
			equal(t, "status", nextStatus(t, results), status)
		}
		p.sync(n)
		equal(t, "results after the final one", len(results), 0)
	})
}

func TestOnlyTheFlowsHostCanAnswer(t *testing.T) {
	n := startNode(t, Config{})
	p := n.connect(t, UDP)
	conn, err := net.DialUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 2)}, net.UDPAddrFromAddrPort(n.Local(UDP)))
	if err != nil {
		t.Skip("no second loopback address: ", err)
	}
	stranger := newPeer(t, UDP, conn)
	_, results := n.send(p.sync(n), newRequest(sip.MESSAGE))
	req := p.expectRequest(sip.MESSAGE)
	stranger.respond(req, 403)
	stranger.sync(n)
	p.respond(req, 200)
	equal(t, "status", nextStatus(t, results), 200)
	equal(t, "counts", n.Stats(), Stats{Stray: 1})
}

func TestRefusalIsAcknowledgedEachTimeUpToALimit(t *testing.T) {
	n := startNode(t, Config{})
	p := n.connect(t, UDP)
	_, results := n.send(p.sync(n), newRequest(sip.INVITE))
	invite := p.expectRequest(sip.INVITE)
	for range maxAcks {
		p.respond(invite, 486)
		ack := p.expectRequest(sip.ACK)
		equal(t, "branch", branch(ack), branch(invite))
		equal(t, "To tag", dialog.ToTag(ack), "b")
	}
	clear(p.seen)
	p.respond(invite, 486)
	p.sync(n)
	equal(t, "status", nextStatus(t, results), 486)
	equal(t, "further results", len(results), 0)
}

func TestAckIsRepeatedWithThe2xx(t *testing.T) {
	overBoth(t, func(t *testing.T, n *node, p *peer) {
		req := newRequest(sip.INVITE)
		sent := make(chan *Outgoing, 1)
		sent <- n.Send(p.sync(n), req, func(r Result) {
			if r.Err == nil {
				(<-sent).Ack(dialog.Establish(req, r.Response).NewAck(1)) // A callback may use its request.
			}
		})
		invite := p.expectRequest(sip.INVITE)
		p.respond(invite, 200)
		ack := p.expectRequest(sip.ACK)
		equal(t, "the INVITE's branch", branch(ack) == branch(invite), false)
		p.respond(invite, 200)
		equal(t, "the ACK again", p.read().String(), ack.String())
	})
}

func TestCancelWaitsForAProvisionalResponse(t *testing.T) {
	for _, final := range []int{487, 200} {
		t.Run(fmt.Sprint(final), func(t *testing.T) {
			overBoth(t, func(t *testing.T, n *node, p *peer) {
				out, results := n.send(p.sync(n), newRequest(sip.INVITE))
				out.Cancel()
				invite := p.expectRequest(sip.INVITE)
				p.sync(n)

				p.respond(invite, 100)
				cancel := p.expectRequest(sip.CANCEL)
				equal(t, "Via", cancel.Via().Value(), invite.Via().Value())
				equal(t, "To", cancel.To().Value(), invite.To().Value())
				equal(t, "CSeq", cancel.CSeq().Value(), "1 CANCEL")
				out.Cancel()
				p.respond(cancel, 200)
				p.respond(invite, final)
				equal(t, "status", nextStatus(t, results), 100)
				equal(t, "status", nextStatus(t, results), final)
				equal(t, "pending", n.Pending(), 0)
			})
		})
	}
}

func TestCancelAfterTheFinalResponseDoesNothing(t *testing.T) {
	n := startNode(t, Config{})
	p := n.connect(t, TCP)
	out, results := n.send(p.sync(n), newRequest(sip.INVITE))
	invite := p.expectRequest(sip.INVITE)
	p.respond(invite, 180)
	p.respond(invite, 200)
	equal(t, "final", next(t, results).Final(), false)
	equal(t, "final", next(t, results).Final(), true)
	out.Cancel()
	p.sync(n)
}

func TestRequestsThatCannotBeAnswered(t *testing.T) {
	n := startNode(t, Config{})
	p := n.connect(t, TCP)
	flow := p.sync(n)
	failure := func(flow Flow, req *sip.Request) error {
		out, results := n.send(flow, req)
		out.Cancel()
		out.Ack(newRequest(sip.ACK))
		return next(t, results).Err
	}
	large := newRequest(sip.MESSAGE)
	large.SetBody(make([]byte, MaxMessageSize))
	equal(t, "too large", failure(flow, large), ErrTooLarge)
	equal(t, "no headers", failure(flow, sip.NewRequest(sip.OPTIONS, sip.Uri{})), ErrBadRequest)
	equal(t, "no flow", failure(Flow{}, newRequest(sip.INVITE)), ErrFlowClosed)
	equal(t, "another connection from that port",
		failure(Flow{TCP, flow.Remote, flow.Serial + 1}, newRequest(sip.INVITE)), ErrFlowClosed)

	_, results := n.send(flow, newRequest(sip.INVITE))
	p.expectRequest(sip.INVITE)
	p.conn.Close()
	equal(t, "closed while pending", next(t, results).Err, ErrFlowClosed)
	equal(t, "closed before", failure(flow, newRequest(sip.INVITE)), ErrFlowClosed)
	equal(t, "pending", n.Pending(), 0)
}
