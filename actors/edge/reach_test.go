package edge_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"keyup/actors/signalling/stack"
	"keyup/cmd/node/wiring"
	"keyup/test/rig"
)

func (c *client) withInstance() string {
	return c.contact() + `;+sip.instance="<urn:uuid:` + c.name + `>"`
}

// disconnect closes the node's one connection, and waits until it has noticed.
func (c *client) disconnect(node *wiring.Node) {
	c.conn.Close()
	rig.Eventually(c.t, func() error {
		if open := node.SIP.Connections(); open > 0 {
			return fmt.Errorf("%d connections are open", open)
		}
		return nil
	})
}

// A client may send a large INVITE on a connection that it does not keep (RFC 3261 §18.1.1).
func TestDialogFallsBackToTheRegisteredFlow(t *testing.T) {
	node, alice, bob := start(t, func(o *wiring.Options) { o.MinSession = time.Second })
	large := dial(t, node, "alice", stack.TCP, "127.0.0.1")
	invite := large.invite("bob", silence, "Session-Expires: 4", "Allow: UPDATE")
	_, b := connect(large, large.answering(invite, large.ask(invite).is(407), "alice", "alice-secret"), bob, silence)
	large.disconnect(node)
	alice.accepts("UPDATE")
	b.ask(b.request("BYE")).is(200)
	alice.accepts("BYE")
}

func TestTransferWaitsForAClientToReconnect(t *testing.T) {
	for name, contact := range map[string]func(*client) string{"instance": (*client).withInstance, "no instance": (*client).contact} {
		t.Run(name, func(t *testing.T) {
			node, _, bob := start(t)
			carol := dial(t, node, "carol", stack.TCP, "127.0.0.1")
			connect(carol.register(contact(carol)), carol.invite("bob", silence), bob, silence)
			carol.disconnect(node)
			bob.ask(bob.transfer("carol", "alice")).is(200)
			bob.accepts("BYE")

			carol = dial(t, node, "carol", stack.TCP, "127.0.0.2")
			carol.register(contact(carol)).accepts("BYE").has("transferred")
			carol.accepts("MESSAGE").has("transfer-private-call-request")
		})
	}
}

func TestByeIsSentAgainIfItsConnectionCloses(t *testing.T) {
	node, _, bob := start(t)
	carol := dial(t, node, "carol", stack.TCP, "127.0.0.1").register()
	_, b := connect(carol, carol.invite("bob", silence), bob, silence)
	b.ask(b.request("BYE")).is(200)
	carol.gets("BYE")
	carol.disconnect(node)
	dial(t, node, "carol", stack.TCP, "127.0.0.1").register().accepts("BYE")
}

func TestByeIsGivenUpForAClientThatStaysAway(t *testing.T) {
	node, _, bob := start(t)
	desk := dial(t, node, "carol", stack.UDP, "127.0.0.2").register()
	carol := dial(t, node, "carol", stack.TCP, "127.0.0.1").register()
	_, b := connect(carol, carol.invite("bob", silence), bob, silence)
	carol.disconnect(node)
	b.ask(b.request("BYE")).is(200)
	rig.Eventually(t, func() error { return rig.CallsLeft(node) })
	desk.hasNoRequest("BYE")
}

func TestCalleeMovesWhileItRings(t *testing.T) {
	node, alice, _ := start(t)
	before, after := dial(t, node, "carol", stack.UDP, "127.0.0.1"), dial(t, node, "carol", stack.UDP, "127.0.0.1")
	before.register(before.withInstance())
	invite := alice.send(alice.invite("carol", silence))
	ringing := before.gets("INVITE")
	before.send(before.response(ringing, 180))
	b := after.register(after.withInstance()).answer(ringing, silence)
	a := alice.calling(alice.final(invite).is(200))
	a.send(a.request("ACK"))
	a.hangUp(b)
}

func TestTargetRefreshMovesTheDialog(t *testing.T) {
	node, alice, bob := start(t)
	a, b := connect(alice, alice.invite("bob", silence), bob, silence)
	a.client = dial(t, node, "alice", stack.UDP, "127.0.0.1")
	a.authenticate(a.request("UPDATE"), "alice", "alice-secret").is(200)
	b.hangUp(a)
}

// Dave is not registered, so his calls are forwarded at once. Either may win the race.
func TestACancelledCallIsNotForwarded(t *testing.T) {
	node, alice, _ := start(t)
	for delay := range 200 {
		invite := alice.send(alice.invite("dave", silence))
		for range delay % 4 {
			alice.ask(alice.request("OPTIONS"))
		}
		alice.ask(invite.companion("CANCEL"))
		final := alice.final(invite)
		alice.send(invite.companion("ACK").copying(final, "To"))
		rig.Eventually(t, func() error { return rig.CallsLeft(node) })

		status := 403
		if strings.HasPrefix(final.line, "SIP/2.0 480") {
			alice.accepts("MESSAGE")
			status = 480 // Granted, but carol is not registered either.
		}
		next := alice.request("INVITE").carrying(multipart(typeSDP, silence,
			typeInfo, info("<anyExt><call-forwarding-ind>true</call-forwarding-ind></anyExt>"), typeList, list("carol")))
		alice.send(next.companion("ACK").copying(alice.ask(next).is(status), "To"))
		alice.hasNoRequest("MESSAGE")
	}
}
