package edge_test

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"keyup/actors/host"
	"keyup/actors/message"
	"keyup/actors/signalling/stack"
	"keyup/cmd/node/wiring"
	"keyup/test/rig"
)

func (c *client) withInstance() string {
	return c.contact() + `;+sip.instance="<urn:uuid:` + c.name + `>"`
}

// disconnect closes a registered client's connection, and waits until its flow has told the user.
func (c *client) disconnect(node *wiring.Node) {
	before := node.Host.Resident(message.FlowKind)
	c.conn.Close()
	rig.Eventually(c.t, func() error {
		if flows := node.Host.Resident(message.FlowKind); flows >= before {
			return fmt.Errorf("there are still %d flows", flows)
		}
		return nil
	})
}

func TestAClientWhoseRegistrationWasLostIsMadeToRegisterAgain(t *testing.T) {
	node, _, _ := start(t)
	carol := dial(t, node, "carol", stack.TCP, "127.0.0.1").register()
	for _, flow := range node.Host.Residents(message.FlowKind) {
		node.Host.Deliver(message.ToUser("sip:carol@example.org", &message.FlowLost{Flow: message.FlowID(flow)}))
	}
	node.Host.Broadcast(message.FlowKind, host.Recount{Census: &message.Census{Died: true}})
	_ = carol.conn.SetReadDeadline(time.Now().Add(rig.Patience))
	if _, err := carol.reader.ReadByte(); !errors.Is(err, io.EOF) {
		t.Errorf("got %v, want the connection closed", err)
	}
}

// A client may send a large INVITE on a connection that it does not keep (RFC 3261 §18.1.1).
func TestDialogFallsBackToTheRegisteredFlow(t *testing.T) {
	node, alice, bob := start(t, func(o *wiring.Options) { o.MinSession = time.Second })
	large := dial(t, node, "alice", stack.TCP, "127.0.0.1")
	invite := large.invite("bob", silence, "Session-Expires: 4", "Allow: UPDATE")
	_, b := connect(large, large.answering(invite, large.ask(invite).is(407), "alice", "alice-secret"), bob, silence)
	large.conn.Close()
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

func TestRequestsAreSentAgainIfTheirConnectionCloses(t *testing.T) {
	node, _, bob := start(t, func(o *wiring.Options) { o.MinSession = time.Second })
	carol := dial(t, node, "carol", stack.TCP, "127.0.0.1").register()
	reconnect := func() {
		carol.disconnect(node)
		carol = dial(t, node, "carol", stack.TCP, "127.0.0.1").register()
	}
	connect(carol, carol.invite("bob", silence, "Session-Expires: 6", "Allow: UPDATE"), bob, silence)
	carol.gets("UPDATE")
	reconnect()
	carol.accepts("UPDATE")

	bob.ask(bob.transfer("carol", "dave")).is(200)
	bob.accepts("BYE")
	carol.gets("MESSAGE")
	reconnect()
	carol.accepts("BYE")
	carol.accepts("MESSAGE").has("transfer-private-call-request")
	carol.ask(carol.indicating("call-transfer-ind", "dave")).is(480)
	carol.ask(carol.indicating("call-transfer-ind", "dave")).is(403)
}

func (c *client) indicating(indicator, callee string) *sipText {
	return c.request("INVITE").carrying(multipart(typeSDP, silence,
		typeInfo, info(fmt.Sprintf("<anyExt><%s>true</%[1]s></anyExt>", indicator)), typeList, list(callee)))
}

func TestAnotherDeviceDoesNotAdoptTheCall(t *testing.T) {
	node, _, bob := start(t)
	desk := registered(t, node, "carol")
	carol := dial(t, node, "carol", stack.TCP, "127.0.0.1").register()
	_, b := connect(carol, carol.invite("bob", silence), bob, silence)
	carol.disconnect(node)
	desk.register()
	carol = dial(t, node, "carol", stack.TCP, "127.0.0.1").register()
	desk.register("Expires: 0").hasNoRequest("BYE")
	b.ask(b.request("BYE")).is(200)
	carol.accepts("BYE").has("hung up")
}

func TestByeIsGivenUpForAClientThatStaysAway(t *testing.T) {
	node, _, bob := start(t)
	desk := registered(t, node, "carol")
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
		alice.ask(alice.request("INFO")).is(481) // Her flow has now passed the INVITE to its leg.
		rig.Eventually(t, func() error { return rig.CallsLeft(node) })

		status := 403
		if strings.HasPrefix(final.line, "SIP/2.0 480") {
			alice.accepts("MESSAGE")
			status = 480 // Granted, but carol is not registered either.
		}
		next := alice.indicating("call-forwarding-ind", "carol")
		alice.send(next.companion("ACK").copying(alice.ask(next).is(status), "To"))
		alice.hasNoRequest("MESSAGE")
	}
}
